import math
from fractions import Fraction
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import exactq
from exactq.plots.chart import Chart, Curve, sign_and_log
from exactq.plots.drawing import draw, render, save

LINE = Chart([Curve("a", [0, 1, 2], [1, 2, 4])], "x", "y")


def drawn(*curves, **looks):
    figure = Figure()
    draw(figure.subplots(), Chart(curves, "x", "y", **looks))
    figure.draw_without_rendering()
    return figure.axes[0]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("value", "sign", "log"),
    [
        ("1e-421", 1, -421),
        ("-2.5e+400", -1, 400 + math.log10(2.5)),
        (Fraction(1, 10**500), 1, -500),
        ("1/1000", 1, -3),
        ("1" + "0" * 400, 1, 400),
        (0.01, 1, -2),
        ("0e-15", 0, -math.inf),
        ("inf", 1, math.inf),
    ],
)
def test_a_value_keeps_its_exponent(value, sign, log):
    assert sign_and_log(value) == (sign, pytest.approx(log))


def test_a_logarithmic_axis_goes_below_the_doubles():
    tails = exactq.load("onoff").queue.sf([0, 500, 1000], digits=5)
    axes = drawn(Curve("tail", [0, 500, 1000], tails))
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(math.log10(1.5118) - 421)
    assert "$10^{-400}$" in [label.get_text() for label in axes.get_yticklabels()]


def test_a_narrow_range_below_the_doubles_has_ticks_that_differ():
    axes = drawn(Curve("", [0, 1], ["1.2e-400", "1.5e-400"]))
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert r"$1.3\times10^{-400}$" in labels
    assert len(set(labels)) == len(labels)


def test_values_of_one_size_get_a_linear_axis():
    assert drawn(*LINE.curves).lines[0].get_ydata() == pytest.approx([1, 2, 4])


def test_negative_values_and_unseen_events_are_marked():
    simulated = Curve("simulated", [0, 1, 2], [0.5, 1e-3, 0], "points", [0.4, 0, 0], [0.6, 1e-2, 1e-5])
    axes = drawn(Curve("floats", [0, 1, 2], [1, 1e-8, -1e-16]), simulated)
    assert legend(axes) == ["floats", "simulated", "negative, drawn at its size", "never seen: upper bound"]
    marks = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines if len(line.get_xdata())}
    assert np.allclose(marks["x"], [[2, -16]]) and np.allclose(marks["v"], [[2, -5]])
    (open_bar,) = [bar for bar in axes.collections[-1].get_segments() if len(bar)]
    assert open_bar[:, 1] == pytest.approx([axes.get_ylim()[0], -2])


def test_what_cannot_be_drawn_is_reported():
    with pytest.warns(exactq.Note, match="2 of them"):
        drawn(Curve("a", [0, 1, 2, 3, 4], [1, 0, "inf", 1e-9, None]))
    with pytest.raises(exactq.Refusal, match="nothing to draw"):
        drawn(Curve("a", [0, 1], ["inf", "inf"]))


def test_a_legend_leaves_the_axes_rather_than_hide_a_curve():
    axes = drawn(Curve("a zigzag that fills the axes", range(40), [0, 1] * 20))
    assert axes.get_legend().get_window_extent().y1 < axes.get_window_extent().y0


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_chart_gives_the_same_bytes(kind, start):
    first = render([LINE, LINE], kind)
    with matplotlib.rc_context({"lines.linewidth": 9, "font.size": 30}):
        assert render([LINE, LINE], kind) == first
        assert matplotlib.rcParams["font.size"] == 30
    assert first.startswith(start)


def test_text_is_not_read_as_mathematics():
    text = r"$\undefined{$ 5% <b>"
    assert render(Chart([Curve(text, [0, 1], [1, 2])], text, text, text), "svg").count(b"undefined{$ 5% &lt;b") == 4


def test_a_control_character_leaves_the_svg_readable():
    assert ElementTree.fromstring(render(Chart(LINE.curves, "x", "y", "a\x01b"), "svg")).tag.endswith("svg")


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "old.png"
    path.write_bytes(b"old")
    with pytest.raises(exactq.Refusal):
        save(Chart([Curve("a", [0], [None])], "x", "y"), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
