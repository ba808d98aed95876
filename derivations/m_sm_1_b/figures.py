"""The digits that the potential method loses, against the capacity."""

import math
from collections.abc import Iterator

import sympy as sp

import exactq
from exactq.plots.chart import Style

from ..evidence import release_of, require
from ..report import Draft
from ..typeset.blocks import Block, Paragraph
from ..typeset.picture import Axis, Figure, Panel, Trace
from .instability import FORGETFUL, PERSISTENT, T_11, T_22, a_1, a_2, rows_of
from .model import Instance, f, lam, s, theta

_CAPACITIES = range(4, 41, 2)
_BITS = 300  # Enough to leave some digits in every case.
_DIGITS = _BITS * math.log10(2)
_SERVICE = [{"dist": "deterministic", "value": "1/2"}, {"dist": "erlang", "shape": 2, "rate": "3/2"}]


def digits_lost(draft: Draft) -> Iterator[Block]:
    traces, slopes = [], []
    cases: list[tuple[Instance, Style]] = [(PERSISTENT, "dashed"), (FORGETFUL, "line")]
    for color, (instance, style) in enumerate(cases, start=1):
        slope, losses = _predicted_slope(draft, instance), _losses(instance, "potential")
        lines = [slope * capacity for capacity in _CAPACITIES]
        require(max(abs(x - y) for x, y in zip(losses, lines, strict=True)) < 5, "the zeros predict the digits lost")
        label = rf"potential method, rows ${rows_of(instance)}$"
        traces += [Trace(label, [0, *_CAPACITIES], [0, *lines], style, color=color), _measured(label, losses, color)]
        slopes.append(slope)
    direct = _losses(FORGETFUL, "stable")
    require(max(direct) < 3, "a direct solution loses under three digits")
    traces += [
        _measured(r"direct solution, second $\mathbf T$", direct, 0),
        Trace("the 16 digits of a double", [0, _CAPACITIES[-1]], [53 * math.log10(2)] * 2, "dotted"),
    ]
    yield Paragraph(
        rf"""Figure~\ref{{digits-lost}} puts the estimate to the test. The zeros predict a loss of ${slopes[0]:.2f}$
        digits for each place with the first $\mathbf T$ of Table~\ref{{loss}}, and ${slopes[1]:.2f}$ with the second.
        The measured losses follow those slopes. A direct solution loses under three digits at every capacity."""
    )
    yield Figure(
        "digits-lost",
        rf"""The digits of $\phi_0$ that are lost, in the examples of Table~\ref{{loss}}. Marks are measured: a run
        with {_BITS} bits against a certified value. Lines are $b\log_{{10}}|\theta_2/\theta_1|$, with nothing fitted.
        Above the dotted line, double precision leaves no right digit.""",
        [
            Panel(
                Axis("capacity $b$", range(0, 41, 5), margin=0.02),
                Axis("digits lost", range(0, 71, 10), margin=0.02),
                traces,
            )
        ],
    )


def _measured(label: str, losses: list[float], color: int) -> Trace:
    return Trace(label, _CAPACITIES, losses, "points", color=color, varies_with=release_of("mpmath"))


def _losses(instance: Instance, method: str) -> list[float]:
    losses = []
    for capacity in _CAPACITIES:
        model = exactq.MSM1B(
            arrival_rate=str(instance.arrival_rate),
            capacity=capacity,
            service=_SERVICE,
            transitions=[[str(entry) for entry in row] for row in instance.transitions.tolist()],
        )
        frequency = str(instance.frequency)
        true = model.laplace(s=frequency, level=3, start=0, state=0, digits=math.ceil(_DIGITS) + 10)
        found = model.laplace(
            s=frequency, level=3, start=0, state=0, method=method, arithmetic="mpmath", precision=_BITS
        )
        error = abs(found.to_fraction() / true.to_fraction() - 1)
        losses.append(max(0, _DIGITS + math.log10(error)) if error else 0)
    return losses


def _predicted_slope(draft: Draft, instance: Instance) -> float:
    """log10 of the ratio of the determinant's two zeros in (0, 1). It is positive at both ends, and dips between."""
    counts = [draft["arrival_counts"].replace(f, lambda y, law=law: law.subs(s, y)) for law in instance.transforms]
    determinant = (
        draft["characteristic"]
        .subs({a_1: counts[0], a_2: counts[1], T_11: instance.transitions[0, 0], T_22: instance.transitions[1, 1]})
        .subs({lam: instance.arrival_rate, s: instance.frequency})
    )
    dip = min((sp.Rational(tenths, 10) for tenths in range(11)), key=lambda x: determinant.subs(theta, x).evalf())
    smaller, larger = (sp.nsolve(determinant, theta, ends, solver="bisect", prec=20) for ends in ((0, dip), (dip, 1)))
    return math.log10(larger / smaller)
