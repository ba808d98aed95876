"""The chart of a check: right digits against the index."""

from collections.abc import Sequence
from fractions import Fraction

from exactq.errors import Refusal
from exactq.plots.chart import Chart, Curve
from exactq.plots.lines import require_legible

Points = Sequence[tuple[Fraction | int, int]]


def chart_of(series: Sequence[tuple[str, Points]], min_digits: int) -> Chart:
    """One curve for each labelled series of (index, right digits) that has more than one point."""
    curves = [
        Curve(label, [Fraction(index) for index, _ in points], [digits for _, digits in points])
        for label, points in series
        if len(points) > 1
    ]
    if not curves:
        raise Refusal("there is nothing to plot: no query was judged at two indices or more. Drop --plot.")
    require_legible(len(curves))
    indices = [Fraction(index) for _, points in series if len(points) > 1 for index, _ in points]
    demand = Curve(f"{min_digits} digits asked for", [min(indices), max(indices)], [min_digits] * 2, "dotted")
    return Chart([*curves, demand], "k", "right digits", log_y=False)
