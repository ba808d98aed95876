"""The time laws of a model file, by their Laplace transforms. Any of their numbers may be a symbol."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr

from exactq import parameters
from exactq.errors import Refusal, quoted
from exactq.laws.time.keys import one_of, with_synonyms

from .laws import MOST_PHASES, non_negative, numbers, positive, probabilities, square_matrix
from .matrices import solve_exactly
from .series import about

s = sp.Symbol("s")
Table = Mapping[str, Any]


@dataclass(frozen=True)
class TimeLaw:
    transform: Expr  # in s
    phases: tuple[Expr, Expr] | None = None  # the starting row and the generator, for a law of phase type

    def __call__(self, point: Expr) -> Expr:
        return self.transform.xreplace({s: point})

    def moment(self, order: int) -> Expr:
        return sp.factor((-1) ** order * sp.factorial(order) * about(self.transform, s, 0, order + 1)[order])


def time_law(given: Any, key: str) -> TimeLaw:
    if not isinstance(given, Mapping):
        raise Refusal(f'{key} must be a time law, not {quoted(given)}. Write {{dist = "exponential", rate = 1}}.')
    dist, table = parameters.split_tag(given, "dist", key, _FAMILIES)
    return _FAMILIES[dist](table, key)


def _deterministic(table: Table, key: str) -> TimeLaw:
    return TimeLaw(sp.exp(-s * non_negative(parameters.keyed(table, key, ["value"])["value"], f"{key}.value")))


def _exponential(table: Table, key: str) -> TimeLaw:
    return _gamma({**parameters.keyed(table, key, [], ["rate", "mean"]), "shape": 1}, key)


def _gamma(table: Table, key: str) -> TimeLaw:
    given = parameters.keyed(table, key, ["shape"], ["rate", "mean"])
    name = one_of(given, key, "rate", "mean")
    shape = positive(given["shape"], f"{key}.shape")
    value = positive(given[name], f"{key}.{name}")
    rate = value if name == "rate" else shape / value
    transform = (rate / (rate + s)) ** shape
    if not shape.is_Integer or shape > MOST_PHASES:
        return TimeLaw(transform)
    stages = sp.ImmutableMatrix(shape, shape, lambda old, new: {0: -rate, 1: rate}.get(new - old, 0))
    return TimeLaw(transform, (sp.ImmutableMatrix(sp.eye(shape)[0, :]), stages))


def _uniform(table: Table, key: str) -> TimeLaw:
    given = parameters.keyed(table, key, ["low", "high"])
    low, high = (non_negative(given[name], f"{key}.{name}") for name in ("low", "high"))
    return TimeLaw(sp.exp(-low * s) if low == high else (sp.exp(-low * s) - sp.exp(-high * s)) / ((high - low) * s))


def _mixture(given: Table, key: str, name: str) -> list[tuple[Expr, Expr]]:
    weights = probabilities(given["probabilities"], f"{key}.probabilities")
    values = numbers(given[name], f"{key}.{name}", positive)
    if len(weights) != len(values):
        raise Refusal(f"{key} needs as many {name} as probabilities.")
    return list(zip(weights, values, strict=True))


def _hyperexponential(table: Table, key: str) -> TimeLaw:
    given = parameters.keyed(with_synonyms(table, key, "probabilities"), key, ["probabilities"], ["rates", "means"])
    name = one_of(given, key, "rates", "means")
    weights, values = zip(*_mixture(given, key, name), strict=True)
    rates = values if name == "rates" else [1 / mean for mean in values]
    transform = sp.Add(*(weight * rate / (rate + s) for weight, rate in zip(weights, rates, strict=True)))
    return TimeLaw(transform, (sp.ImmutableMatrix([weights]), sp.ImmutableMatrix(-sp.diag(*rates))))


def _phase_type(table: Table, key: str) -> TimeLaw:
    given = parameters.keyed(with_synonyms(table, key, "initial", "generator"), key, ["initial", "generator"])
    start = sp.ImmutableMatrix([probabilities(given["initial"], f"{key}.initial")])
    generator = square_matrix(given["generator"], f"{key}.generator")
    if start.cols != generator.rows:
        raise Refusal(f"{key}.initial needs one entry for each row of {key}.generator.")
    ends = solve_exactly(s * sp.eye(start.cols) - generator, -generator * sp.ones(start.cols, 1))
    return TimeLaw(sp.cancel((start * ends)[0]), (start, generator))


def _discrete(table: Table, key: str) -> TimeLaw:
    given = parameters.keyed(with_synonyms(table, key, "values", "probabilities"), key, ["values", "probabilities"])
    return TimeLaw(sp.Add(*(weight * sp.exp(-value * s) for weight, value in _mixture(given, key, "values"))))


_FAMILIES: dict[str, Callable[[Table, str], TimeLaw]] = {
    "deterministic": _deterministic,
    "exponential": _exponential,
    "erlang": _gamma,
    "gamma": _gamma,
    "uniform": _uniform,
    "hyperexponential": _hyperexponential,
    "phase-type": _phase_type,
    "discrete": _discrete,
}
