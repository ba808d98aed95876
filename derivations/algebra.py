"""The few manipulations that every derivation needs."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import sympy as sp
from sympy import Expr

_SLOW_CONSTANT_DIGITS = 100
_MOST_WORKING_DIGITS = 5000


def equal(left: Expr, right: Expr) -> bool:
    """Whether SymPy proves the two identical. They may be scalars, matrices, or words in non-commuting symbols."""
    left, right = sp.sympify(left), sp.sympify(right)
    if left == right:
        return not left.has(sp.nan)
    if left.is_Matrix or right.is_Matrix:
        same_shape = left.is_Matrix and right.is_Matrix and left.shape == right.shape
        return same_shape and all(equal(a, b) for a, b in zip(left, right, strict=True))
    if not (isinstance(left, Expr) and isinstance(right, Expr)):
        return False
    difference = left - right
    if difference.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        return False
    if not difference.is_commutative:
        return all(equal(factor, 0) for factor in by_word(difference).values())
    numerator = difference.as_numer_denom()[0]
    atoms = sorted(_indeterminates(numerator), key=sp.default_sort_key)
    names = [sp.Dummy() for _ in atoms]
    polynomial = sp.ring(names, sp.QQ)[0].from_expr(numerator.xreplace(dict(zip(atoms, names, strict=True))))
    if polynomial == 0 or all(atom.is_Symbol for atom in atoms):
        return bool(polynomial == 0)
    return bool(sp.expand(polynomial.as_expr(*atoms)) == 0)  # Roots and powers are not independent.


def _indeterminates(polynomial: Expr) -> set[Expr]:
    if polynomial.is_Add or polynomial.is_Mul:
        return set().union(*map(_indeterminates, polynomial.args))
    if polynomial.is_Pow and polynomial.exp.is_Integer and polynomial.exp > 0:
        return _indeterminates(polynomial.base)
    return set() if polynomial.is_Rational else {polynomial}


def by_word(expression: Expr) -> dict[Expr, Expr]:
    """The scalar coefficient of each product of non-commuting symbols."""
    coefficients: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(sp.expand(expression)):
        scalars, matrices = term.args_cnc()
        word = sp.Mul(*matrices)
        coefficients[word] = coefficients.get(word, 0) + sp.Mul(*scalars)
    return coefficients


def close(left: Expr, right: Expr, digits: int) -> bool:
    """Whether two numbers share so many significant digits."""
    left, right = numeric(left, digits + 20), numeric(right, digits + 20)
    return bool(left.is_finite and right.is_finite and abs(left - right) <= abs(right) / 10**digits)


def numeric(value: Expr, digits: int) -> Expr:
    """The value in floats. SymPy alone would work out a polylogarithm or a root afresh, and slowly, wherever it
    occurs."""
    value = sp.sympify(value)
    slow = {atom: _slow_constant(atom) for atom in value.atoms(sp.polylog, sp.zeta, sp.CRootOf) if atom.is_number}
    return sp.N(value.xreplace(slow), digits, maxn=_MOST_WORKING_DIGITS)


@cache
def _slow_constant(atom: Expr) -> Expr:
    return sp.re(sp.N(atom, _SLOW_CONSTANT_DIGITS))


def solve_for(unknown: Expr, zero: Expr) -> Expr:
    """The solution of the equation `zero` = 0, which is linear in the unknown."""
    x = sp.Dummy()
    equation = zero.xreplace({unknown: x})
    slope = sp.diff(equation, x)
    if slope.has(x) or slope == 0:
        raise ValueError(f"the equation is not linear in {unknown}")
    return -equation.subs(x, 0) / slope


def tidy(expression: Expr, at: Mapping[Expr, Expr]) -> Expr:
    """The expression in factors, each with the sign that makes it positive at the given point."""
    return sp.Mul(*_positive_factors(expression, at))


def _positive_factors(expression: Expr, at: Mapping[Expr, Expr]) -> list[Expr]:
    sign, factors = 1, []
    for factor in sp.Mul.make_args(sp.factor(expression)):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and base.subs(at).is_negative:
            base, sign = -base, sign * (-1) ** exponent
        factors.append(base**exponent)
    return [sign, *factors]


def collected(expression: Expr, by: Sequence[Expr], at: Mapping[Expr, Expr]) -> Expr:
    """A polynomial in `by`, with each coefficient in factors."""
    names = [sp.Dummy() for _ in by]
    numerator, denominator = sp.fraction(sp.together(expression.xreplace(dict(zip(by, names, strict=True)))))
    terms = sp.Poly(numerator, *names).terms()
    factors = ([*map(sp.Pow, by, powers), *_positive_factors(factor / denominator, at)] for powers, factor in terms)
    return sp.Add(*(sp.Mul(*term) for term in factors))


def unrolled(expression: Expr) -> Expr:
    """The expression with its finite sums written out. A sum that ends before it starts is empty."""
    if isinstance(expression, sp.Sum):
        *inner, (index, low, high) = expression.limits
        body = sp.Sum(expression.function, *inner) if inner else expression.function
        return sp.Add(*(unrolled(body.subs(index, value)) for value in range(low, high + 1)))
    return expression.func(*map(unrolled, expression.args)) if expression.has(sp.Sum) else expression


def average_powers(expression: Expr, count: Expr, pgf: Callable[[Expr], Expr]) -> Expr:
    """The mean of a sum of terms c x**count, where the random count has the given generating function."""
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(expression)):
        factor, power = sp.factor(term).as_independent(count, as_Add=False)
        base = sp.simplify(power.subs(count, 1) / power.subs(count, 0))
        if any(not equal(power.subs(count, k), power.subs(count, 0) * base**k) for k in (2, 3)):
            raise ValueError(f"{term} is not geometric in {count}")
        total += factor * power.subs(count, 0) * (1 if base == 1 else pgf(base))
    return total


def average_polynomial(polynomial: Expr, count: Expr, moments: Sequence[Expr]) -> Expr:
    """The mean of a polynomial in a random count, given its first, second, … moments."""
    with_zeroth = [1, *moments]
    return sp.Add(*(factor * with_zeroth[power] for (power,), factor in sp.Poly(polynomial, count).terms()))


def geometric_sum(term: Expr, index: Expr, first: Expr, last: Expr = sp.oo) -> Expr:
    """The sum of a geometric progression whose ratio is not 1, and is small enough if the sum is infinite."""
    ratio = sp.simplify(term.subs(index, index + 1) / term)
    if ratio.has(index):
        raise ValueError(f"{term} is not geometric in {index}")
    beyond = 0 if last == sp.oo else term.subs(index, last + 1)
    return (term.subs(index, first) - beyond) / (1 - ratio)


def derivative_at(expression: Expr, variable: Expr, point: Expr, order: int = 1) -> Expr:
    return sp.diff(expression, variable, order).subs(variable, point)
