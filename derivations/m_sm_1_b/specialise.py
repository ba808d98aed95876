"""The M/SM/1/b derivation, for a user's services."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import sympy as sp
from sympy import Expr

from exactq import limits, parameters
from exactq.errors import Refusal

from ..algebra import derivative_at
from ..chains import stationary
from ..laws import positive, probabilities, z
from ..matrices import stationary_row
from ..report import Draft, Report
from ..series import about, coefficients, exact_field, polynomial
from ..special import DIGITS, FIRST_LEVELS, listed, neat, result, same
from ..steps import Claims, Formula
from ..time_laws import TimeLaw, time_law
from .model import f, lam, s, theta

_MOST_SERVICES = 12
_MOST_STATES, _MOST_SYMBOLIC_STATES = 100, 12


def specialise(
    draft: Draft,
    general: Report,
    *,
    arrival_rate: object,
    capacity: object,
    service: object,
    transitions: object = None,
) -> None:
    rate, size = positive(arrival_rate, "arrival_rate"), parameters.whole(capacity, "capacity", 1, limits.MAX_CAPACITY)
    given = [service] if isinstance(service, Mapping) else parameters.items(service, "service", _MOST_SERVICES)
    laws = [time_law(law, f"service[{state}]") for state, law in enumerate(given)]
    moves = _transitions(transitions, len(laws))
    load = neat(rate * stationary_row(moves - sp.eye(len(laws))).dot([law.moment(1) for law in laws]))
    draft.section("The model")

    @draft.step(
        rf"""Customers arrive at the Poisson rate $\lambda$, and at most $b = {size}$ are present. A service in state
        $i$ has the transform $f_i$, and when it ends the state moves by $\mathbf T$:""",
        *(Formula(f"service_transform_{i}", f"f_{{{i}}}(s)", law.transform) for i, law in enumerate(laws)),
        Formula("transitions", r"\mathbf T", moves),
        (Formula("arrival_rate", r"\lambda", rate), result("load", r"\rho", load)),
        evidence=r"Each law sums to 1, $\mathbf T$ is stochastic, and $\rho$ is $\lambda$ times the mean service.",
    )
    def services(*values: Expr) -> Claims:
        *transforms, moves, rate, load = values
        yield all(same(TimeLaw(transform).moment(0), 1) for transform in transforms)
        yield same(moves * sp.ones(moves.rows, 1), sp.ones(moves.rows, 1))
        shares = stationary_row(moves - sp.eye(moves.rows))
        yield same(load, rate * shares.dot([TimeLaw(transform).moment(1) for transform in transforms]))

    _counts(draft, general, laws)
    is_symbolic = bool(
        set().union(rate.free_symbols, moves.free_symbols, *(x.transform.free_symbols for x in laws)) - {s}
    )
    limit = _MOST_SYMBOLIC_STATES if is_symbolic else _MOST_STATES
    if size * len(laws) > limit:
        draft.text(
            rf"""The stationary law is written out only while $b$ times the number of states is at most {limit}. For
            this model use \texttt{{exactq query}}."""
        )
    else:
        _stationary_law(draft, laws, size)


def _counts(draft: Draft, general: Report, laws: list[TimeLaw]) -> None:
    rate = draft["arrival_rate"]
    counts = [general["arrival_counts"].subs(s, 0).xreplace({lam: rate}).replace(f, law) for law in laws]

    @draft.step(
        r"""The arrivals during a service in state $i$ have the generating function $a_i$. The matrices of the
        first-step equations at $s = 0$ are the coefficients of $\operatorname{diag}(a_i(\theta))\,\mathbf T$, where""",
        *(Formula(f"arrival_counts_{i}", rf"a_{{{i}}}(\theta)", series) for i, series in enumerate(counts)),
        evidence=r"Each sums to 1, and its mean is $\lambda$ times that of the service.",
    )
    def arrival_counts(*counts: Expr) -> Claims:
        for series, law in zip(counts, laws, strict=True):
            total, mean = about(series, theta, 1, 2)
            yield same(total, 1) and same(mean, rate * law.moment(1))


def _transitions(given: object, size: int) -> Expr:
    rows = parameters.items([[1]] if given is None else given, "transitions", _MOST_SERVICES)
    rows = [probabilities(row, f"row {index} of transitions") for index, row in enumerate(rows)]
    if len(rows) != size or any(len(row) != size for row in rows):
        raise Refusal(f"transitions must be a {size} by {size} matrix, with a row for each service.")
    moves = sp.ImmutableMatrix(rows)
    if len(moves.strongly_connected_components()) > 1:
        raise Refusal("transitions is reducible, so the queue has no single stationary law. Connect its states.")
    return moves


def _arithmetic(values: list[Expr], smallest: Sequence[Expr]) -> tuple[list[Any], Callable[[Any], Expr]]:
    """Exact arithmetic where there is one. Otherwise floats, with digits to spare for the tails 1 - sum."""
    if any(value.free_symbols for value in values) or all(value.is_Rational for value in values):
        return exact_field(values)[1:]
    sizes = [-sp.log(sp.N(value, 5, maxn=10**5), 10) for value in smallest if value != 0]
    digits = 2 * DIGITS + 2 * int(max(sizes, default=0))
    reals = sp.RealField(dps=digits)
    elements = [reals(sp.N(value, digits, maxn=10 * digits)) for value in values]
    return elements, lambda element: sp.Float(reals.to_sympy(element), DIGITS)


def _stationary_law(draft: Draft, laws: list[TimeLaw], size: int) -> None:
    rate, moves, states = draft["arrival_rate"], draft["transitions"], range(len(laws))

    exact: dict[Any, Expr] = {"idle": 1 / rate, "load": draft["load"]}
    for i, law in enumerate(laws):
        exact |= {
            ("a", i, k): value for k, value in enumerate(coefficients(draft[f"arrival_counts_{i}"], theta, size + 1))
        }
        exact |= {("T", i, j): moves[i, j] for j in states} | {("mean", i): law.moment(1)}
    elements, to_sympy = _arithmetic(list(exact.values()), [exact["a", i, k] for i in states for k in (0, size)])
    value = dict(zip(exact, elements, strict=True))

    # The first-step equations at s = 0 are the chain of the departures, and r(n) is the time spent at each level.
    chain: dict[tuple[int, int], dict[tuple[int, int], Any]] = {}
    for left in range(size):
        for i in states:
            chain[left, i], start = defaultdict(int), max(left, 1)
            counts = [value["a", i, k] for k in range(size - start)]
            for k, chance in enumerate([*counts, 1 - sum(counts)]):
                chain[left, i].update(
                    {(start + k - 1, j): chance * value["T", i, j] for j in states if moves[i, j] != 0}
                )
    departures = stationary(chain)
    time = [0 * value["idle"]] * (size + 1)
    for (left, i), weight in departures.items():
        start = max(left, 1)
        # At s = 0, d(k) is the chance of more than k arrivals, over the arrival rate.
        stays = [(1 - few) * value["idle"] for few in accumulate(value["a", i, k] for k in range(size - start))]
        time[0] += weight * value["idle"] * int(left == 0)
        for k, stay in enumerate([*stays, value["mean", i] - sum(stays)]):
            time[start + k] += weight * stay
    total = sum(time)
    pmf = [stay / total for stay in time]
    draft.section("The stationary law")

    @draft.step(
        r"""At $s = 0$ the first-step equations describe the chain of the departures, and their $\mathbf r_n$ the time
        that follows at each level. That gives the law of the number $L$ present, and the share of arrivals lost:""",
        Formula("pgf", r"\E[z^L]", polynomial([neat(to_sympy(chance)) for chance in pmf], z)),
        result("mean", r"\E[L]", neat(to_sympy(sum(level * chance for level, chance in enumerate(pmf))))),
        result("loss_probability", r"\Prob[L = b]", neat(to_sympy(pmf[-1]))),
        *listed("probability", r"\Prob[L = #]", map(to_sympy, pmf[:FIRST_LEVELS])),
        evidence="Equal to the law that a departure leaves behind, scaled by the share of arrivals that are admitted.",
    )
    def stationary_law(pgf: Expr, mean: Expr, loss: Expr, *first: Expr) -> Claims:
        behind = [sum(departures[left, i] for i in states) for left in range(size)]
        admitted = 1 / (behind[0] + value["load"])
        expected = [to_sympy(chance) for chance in (*(chance * admitted for chance in behind), 1 - admitted)]
        yield all(same(pgf.coeff(z, level), chance) for level, chance in enumerate(expected))
        yield same(mean, derivative_at(polynomial(expected, z), z, 1)) and same(loss, expected[-1])
        yield all(same(chance, other) for chance, other in zip(first, expected, strict=False))
