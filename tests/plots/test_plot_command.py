import math

import pytest
from support import refusal, run

import exactq
from exactq.formats import query
from exactq.formats.questions import expand
from exactq.plots.chart import sign_and_log
from exactq.plots.queries import chart_of
from exactq.simulation.effort import Effort

ONOFF = exactq.load("onoff")


@pytest.mark.parametrize(
    "text", ["load()", " queue.SF( 1e1 ) ", "queue_in(phase=[2, 1]).pmf(k=range(3))", "queue_in(range(2)).mean()"]
)
def test_questions_are_the_rows_of_the_answer(text):
    assert [each.query for each in expand(type(ONOFF), text)] == [row.query for row in query.answer(ONOFF, text)]


def test_the_longest_list_is_the_x_axis():
    chart = chart_of(ONOFF, ["queue_in(phase=[2, 1]).sf([5, 0, 3])"], [{}])
    assert (chart.x_label, chart.y_label) == ("k", "P[queue_in(phase) > k]")
    assert [curve.label for curve in chart.curves] == ["phase = 2", "phase = 1"]
    assert (chart.curves[0].x, chart.curves[0].y) == ([0, 3, 5], ONOFF.queue_in(2).sf([0, 3, 5]))
    chart = chart_of(ONOFF, ["queue_in(phase=range(4)).sf([0, 1])"], [{}])
    assert (chart.x_label, chart.curves[1].y) == ("phase", ONOFF.queue_in(range(4)).sf(1))


def test_overlays_say_where_they_come_from():
    ways = [{}, {"method": "paper", "arithmetic": "float64"}]
    certified, doubles, simulated = chart_of(ONOFF, ["queue.pmf([1, 100])"], ways, Effort(length=10_000)).curves
    assert (certified.label, doubles.label) == ("certified", "paper method in float64, unchecked")
    assert certified.y[1] < 1e-40 and abs(float(doubles.y[1])) > 1e-20
    assert simulated.lower[0] < certified.y[0] < simulated.upper[0]
    assert simulated.y[1] == 0 < simulated.upper[1]


def test_a_value_with_no_proved_digit_is_a_gap():
    with pytest.warns(exactq.Note, match="no proved digit"):
        (curve,) = chart_of(ONOFF, ["queue.pmf([1, 90])"], [{"method": "paper", "precision": 30}]).curves
    assert [math.isnan(sign_and_log(value)[1]) for value in curve.y] == [False, True]


def test_several_queries_keep_their_own_simulation():
    curves = chart_of(ONOFF, ["queue.sf([0, 1])", "wait.sf([0, 1])"], [{}], Effort(length=20_000)).curves
    for computed, simulated in (curves[:2], curves[2:]):
        assert simulated.y == pytest.approx([float(value) for value in computed.y], rel=0.05)
        assert simulated.color == computed.color


def test_the_command_draws_every_overlay(tmp_path):
    path = tmp_path / "tail.SVG"
    overlays = ["--compare", "paper,mpmath,100", "--simulate", "--length", "1e3", "--title", "Link $1"]
    assert run("plot", "onoff", "queue.pmf(range(90))", *overlays, "--out", path).exit_code == 0
    for text in ("Link $1", "P[queue = k]", "paper method in mpmath at 100 bits", "simulated, 95% interval"):
        assert text in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["queue.mean()"], "Give a list"),
        (["queue.sf([1, 2])", "--out", "tail.jpg"], ".png, .svg or .pdf"),
        (["queue.sf([1, 2])", "--out", "missing/tail.png"], "folder does not exist"),
        (["queue.sf([1, 2])", "--compare", "float"], "Did you mean 'float64'"),
        (["queue.sf([1, 2])", "--compare", "mpmath,gmpy2"], "Repeat --compare"),
        (["queue.sf([1, 2])", "--runs", "5"], "Add --simulate"),
        (["queue_in(phase=range(30)).sf(range(40))"], "limit of 24 curves"),
        (["queue.decay_rate([1, 2])"], "wrong arguments"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal("plot", "onoff", "--out", "tail.png", *arguments)
    assert list(tmp_path.iterdir()) == []
