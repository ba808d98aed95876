"""The paper's Figure 1: the mean sojourn against the arrival rate, for three sources."""

from collections.abc import Iterator
from fractions import Fraction

import exactq
from exactq.plots.chart import Style
from exactq.simulation.effort import Effort

from ..evidence import certified, require, require_agreement, runs_of, simulated, with_intervals
from ..typeset.blocks import Block
from ..typeset.picture import Axis, Figure, Panel, Trace

_RATES = [Fraction(percent, 100) for percent in range(1, 89)]
_SIMULATED = [Fraction(percent, 100) for percent in (10, 20, 30, 40, 50, 60, 70, 80, 85)]
_EFFORT = Effort(length=100_000)
# A mean burst of None stands for Bernoulli arrivals.
_SOURCES: dict[int | None, Style] = {None: "line", 2: "dashed", 8: "dash-dotted"}


def mean_sojourns() -> Iterator[Block]:
    traces = [trace for color, source in enumerate(_SOURCES.items()) for trace in _traces(*source, color)]
    for rate in (Fraction(2, 5), Fraction(1, 2), Fraction(3, 5)):
        bernoulli, bursty = (certified(_queue(rate, burst), "sojourn.mean()")[0] for burst in (None, 2))
        require(
            (bernoulli > bursty) == (rate > 0.5) and (bernoulli < bursty) == (rate < 0.5), "two curves cross at 1/2"
        )
    yield Figure(
        "sources",
        rf"""The mean sojourn for $\mu = 0.9$, after the paper's Figure~1. Lines are certified values. The dashed one
        ends at $\lambda = 2/3$, where every off period is a single slot. Marks are simulated,
        in {runs_of(_EFFORT, "slots")}, and often hide their 95\% intervals.""",
        [
            Panel(
                Axis(r"arrival rate $\lambda$", [tenths / 10 for tenths in range(10)]),
                Axis(r"mean sojourn $\E[T]$, in slots", [halves / 2 for halves in range(2, 9)]),
                traces,
            )
        ],
    )


def _queue(rate: Fraction, burst: int | None) -> exactq.Model:
    gaps = {"dist": "onoff", "rate": rate, "mean_burst": burst} if burst else {"dist": "geometric", "mean": 1 / rate}
    return exactq.GIGeo1(interarrival=gaps, service_probability="0.9")


def _traces(burst: int | None, style: Style, color: int) -> list[Trace]:
    highest = Fraction(burst, burst + 1) if burst else _RATES[-1]
    rates = [*(rate for rate in _RATES if rate < highest), highest]
    means = {rate: certified(_queue(rate, burst), "sojourn.mean()")[0] for rate in rates}
    marked = [rate for rate in _SIMULATED if rate < highest]
    # A seed for each point keeps their errors independent.
    efforts = [Effort(length=_EFFORT.length, seed=100 * color + index) for index in range(len(marked))]
    estimates = [simulated(_queue(x, burst), ["sojourn.mean()"], e)[0] for x, e in zip(marked, efforts, strict=True)]
    require_agreement(estimates, [means[rate] for rate in marked])
    label = f"mean burst {burst}" if burst else "Bernoulli (Geo/Geo/1)"
    return [
        Trace(label, rates, list(means.values()), style, color=color),
        with_intervals(label, [float(rate) for rate in marked], estimates, color),
    ]
