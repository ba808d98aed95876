"""The unknown row in a matrix transform, from the poles that the transform cannot have."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp
from flint import acb, acb_poly, fmpz_poly
from sympy import Expr

from exactq.arithmetic.ball import flint_precision

from .matrices import solve_exactly
from .special import DIGITS

_BITS = 600


def solve_boundary(kernel: Expr, x: Expr, at: Expr, is_forbidden: Callable[[acb], bool]) -> tuple[Expr, Expr, Expr]:
    """The row y for which (x - at) y / kernel has no forbidden pole, and entries that sum to 1 at x = at.

    Returns y, and that transform as a row of numerators and their denominator. The entries of the kernel are rational
    functions of x. The result is exact if the forbidden poles make up whole rational factors, and is in floats if not.
    """
    inverse = (solve_exactly(kernel, sp.eye(kernel.rows)) * (x - at)).applyfunc(sp.cancel)
    common = reduce(sp.lcm, (sp.Poly(sp.denom(entry), x, domain=sp.QQ) for entry in inverse))
    numerators = [
        [sp.Poly(sp.cancel(entry * common.as_expr()), x, domain=sp.QQ) for entry in row] for row in inverse.tolist()
    ]
    forbidden, is_exact = _forbidden_factor(common, is_forbidden)

    # Each column of y times the numerators must leave no remainder. Least squares absorbs the rounding of the roots.
    remainders = [[entry.rem(forbidden) for entry in row] for row in numerators]
    conditions = [[row[j].nth(k) for row in remainders] for j in range(kernel.rows) for k in range(forbidden.degree())]
    system = sp.Matrix([*conditions, [sum(entry.eval(at) for entry in row) / common.eval(at) for row in numerators]])
    row = solve_exactly(system.T * system, system[-1, :].T).T

    below = common.quo(forbidden)
    above = [
        sum((entry * weight for entry, weight in zip(column, row, strict=True)), 0 * common)
        for column in zip(*numerators, strict=True)
    ]
    unit = below.eval(0)
    parts = (
        row,
        sp.ImmutableMatrix([[entry.quo(forbidden).as_expr() / unit for entry in above]]),
        below.as_expr() / unit,
    )
    if is_exact:
        return parts
    first, second, third = (_rounded(part) for part in parts)
    return first, second, third


def _rounded(part: Expr) -> Expr:
    """Floats for the long fractions. What is left of a zero after the rounding of the roots becomes 0."""
    noise = sp.Rational(1, 2 ** (_BITS * 2 // 3))
    long = (number for number in part.atoms(sp.Rational) if not number.is_Integer)
    return part.xreplace({number: 0 if abs(number) < noise else sp.Float(number, 2 * DIGITS) for number in long})


def _forbidden_factor(polynomial: Expr, is_forbidden: Callable[[acb], bool]) -> tuple[Expr, bool]:
    product, is_exact = polynomial.one, True
    for factor, power in polynomial.factor_list()[1]:
        with flint_precision(_BITS):
            whole = fmpz_poly([int(entry) for entry in reversed(factor.clear_denoms()[1].all_coeffs())])
            found: Any = whole.complex_roots()  # Its stub leaves out the multiplicities.
            roots = [root for root, _ in found if is_forbidden(root)]
            parts = [entry.real.mid().man_exp() for entry in reversed(acb_poly.from_roots(roots).coeffs())]
        if 0 < len(roots) < factor.degree():
            rounded = [int(mantissa) * sp.S(2) ** int(exponent) for mantissa, exponent in parts]
            factor, is_exact = sp.Poly(rounded, polynomial.gen, domain=sp.QQ), False
        product *= factor ** (power if roots else 0)
    return product, is_exact
