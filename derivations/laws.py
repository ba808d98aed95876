"""The laws of a model file as SymPy expressions. Any of their numbers may be a symbol."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr

from exactq import parameters
from exactq.errors import Refusal, quoted

from .algebra import equal

z = sp.Symbol("z")
LONGEST_LAW = 1000
MOST_PHASES = 100
_ROUNDING = sp.Rational(1, 10**12)


def number(value: object, key: str) -> Expr:
    """A parameter, read as exactly as in a model file."""
    if isinstance(value, Expr) and value.free_symbols:
        return value.xreplace({decimal: sp.Rational(str(decimal)) for decimal in value.atoms(sp.Float)})
    fraction = parameters.rational(value, key)
    return sp.Rational(fraction.numerator, fraction.denominator)


def non_negative(value: object, key: str) -> Expr:
    found = number(value, key)
    if found.is_negative:
        raise Refusal(f"{key} is negative ({quoted(found)}). It must be 0 or more.")
    return found


def positive(value: object, key: str) -> Expr:
    found = number(value, key)
    if found.is_nonpositive:
        raise Refusal(f"{key} must be above 0, not {quoted(found)}.")
    return found


def numbers(values: object, key: str, read: Callable[[object, str], Expr] = number) -> list[Expr]:
    return [read(value, f"{key}[{index}]") for index, value in enumerate(parameters.items(values, key, LONGEST_LAW))]


def probabilities(values: object, key: str) -> list[Expr]:
    masses = numbers(values, key, non_negative)
    total = sp.Add(*masses)
    if total.is_number and abs(total - 1) <= _ROUNDING:
        return [mass / total for mass in masses]
    if not equal(total, 1):
        raise Refusal(f"{key} sums to {quoted(sp.simplify(total))}, not 1. Correct its probabilities.")
    return masses


def square_matrix(value: object, key: str) -> Expr:
    rows = [numbers(row, f"{key}[{index}]") for index, row in enumerate(parameters.items(value, key, MOST_PHASES))]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise Refusal(f"{key} must be a square matrix.")
    return sp.ImmutableMatrix(rows)


def arrival_matrix(value: object, key: str, slotted: bool) -> Expr:
    """The sum of z**k times the k-th of a list of matrices. At z = 1 its rows sum to 1 in slots, and otherwise to 0."""
    listed = parameters.items(value, key, LONGEST_LAW)
    matrices = [square_matrix(matrix, f"{key}[{k}]") * z**k for k, matrix in enumerate(listed)]
    if len({matrix.shape for matrix in matrices}) != 1:
        raise Refusal(f"{key} must be a list of matrices of one size.")
    matrix = sum(matrices[1:], matrices[0])
    totals = [sp.cancel(sum(row)) for row in matrix.subs(z, 1).tolist()]
    for row, total in enumerate(totals):
        size = max([1, *(abs(entry) for entry in matrices[0].row(row) if entry.is_number)])
        if not total.is_number or abs(total - int(slotted)) > size * _ROUNDING:
            raise Refusal(f"row {row} of {key} sums to {quoted(total)}, not {int(slotted)}. Correct it.")
    # Rounded rows are mended as the model mends them.
    return sp.ImmutableMatrix(sp.diag(*totals).inv() * matrix if slotted else matrix - sp.diag(*totals))


@dataclass(frozen=True)
class CountingLaw:
    pgf: Expr  # in z
    known_moments: Callable[[int], Expr] | None = None  # for a law whose pgf is singular at 1

    def __call__(self, point: Expr) -> Expr:
        return self.pgf.xreplace({z: point})

    def moment(self, order: int) -> Expr:
        if self.known_moments:
            return self.known_moments(order)
        derivative = self.pgf
        for _ in range(order):
            derivative = z * sp.diff(derivative, z)
        return sp.factor(derivative.subs(z, 1))


def counting_law(given: Any, key: str, first: int) -> CountingLaw:
    """A list that starts at `first`, a table of values, or a family."""
    if parameters.is_list(given):
        return _finite(dict(enumerate(probabilities(given, key), start=first)))
    if not isinstance(given, Mapping):
        raise Refusal(f"{key} must be a law, not {quoted(given)}. Write a list, a table of values or a family.")
    if not any(str(name).strip()[:1].isalpha() for name in given):
        values = [parameters.whole(name, f"a value of {key}", first, LONGEST_LAW) for name in given]
        return _finite(dict(zip(values, probabilities(list(given.values()), key), strict=True)))
    dist, table = parameters.split_tag(given, "dist", key, _COUNTING_FAMILIES)
    return _COUNTING_FAMILIES[dist](table, key, first)


def _finite(masses: Mapping[int, Expr]) -> CountingLaw:
    return CountingLaw(sp.Add(*(mass * z**value for value, mass in masses.items())))


def _geometric(table: Mapping[str, Any], key: str, first: int) -> CountingLaw:
    excess = non_negative(parameters.keyed(table, key, ["mean"])["mean"], f"{key}.mean") - first
    return CountingLaw(z**first / (1 + excess - excess * z))


def _poisson(table: Mapping[str, Any], key: str, first: int) -> CountingLaw:
    if first:
        raise Refusal(f"{key} starts at {first}, but a poisson law starts at 0. Use a geometric law or a list.")
    return CountingLaw(sp.exp(non_negative(parameters.keyed(table, key, ["mean"])["mean"], f"{key}.mean") * (z - 1)))


def _zeta(table: Mapping[str, Any], key: str, first: int) -> CountingLaw:
    given = parameters.keyed(table, key, ["exponent"], ["zero"])
    exponent = number(parameters.rational(given["exponent"], f"{key}.exponent"), key)  # It decides what is finite.
    zero = non_negative(given.get("zero", 0), f"{key}.zero")
    scale = (1 - zero) / sp.zeta(exponent)
    return CountingLaw(
        zero + scale * sp.polylog(exponent, z),
        lambda order: scale * sp.zeta(exponent - order) if exponent - order > 1 else sp.oo,
    )


def _on_off(table: Mapping[str, Any], key: str, first: int) -> CountingLaw:
    given = parameters.keyed(table, key, [], ["alpha", "beta", "rate", "mean_burst"])
    if "alpha" in given:
        alpha, beta = (non_negative(x, key) for x in _in_order(given, key, "alpha", "beta"))
    else:
        rate, burst = (positive(x, key) for x in _in_order(given, key, "rate", "mean_burst"))
        alpha, beta = (1, 0) if rate == 1 else (1 - 1 / burst, 1 - rate / (burst * (1 - rate)))
    return CountingLaw(alpha * z + (1 - alpha) * (1 - beta) * z**2 / (1 - beta * z))


def _in_order(table: Mapping[str, Any], key: str, *names: str) -> list[Any]:
    given = parameters.keyed(table, key, names)
    return [given[name] for name in names]


_COUNTING_FAMILIES = {"geometric": _geometric, "poisson": _poisson, "zeta": _zeta, "onoff": _on_off}
