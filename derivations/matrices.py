"""Algebra on matrices of any size, written as symbols that do not commute."""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add, mul
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from exactq.errors import Refusal

from .algebra import by_word


def split_left(expression: Expr, vector: Expr) -> tuple[Expr, Expr]:
    """The matrix C and the vector c with expression = C vector + c."""
    matrix, rest = sp.S.Zero, sp.S.Zero
    for word, factor in by_word(expression).items():
        *front, last = sp.Mul.make_args(word)
        if last == vector:
            matrix += factor * sp.Mul(*front)
        else:
            rest += factor * word
    return matrix, rest


def solve_left(vector: Expr, zero: Expr) -> Expr:
    """The column vector that solves the linear equation `zero` = 0."""
    return split_left(zero, vector)[0] ** -1 * split_left(-zero, vector)[1]


def solve_exactly(matrix: Expr, right: Expr) -> Expr:
    """The solution of a linear system with explicit entries, in lowest terms."""
    system, known = DomainMatrix.from_Matrix(matrix, composite=True).unify(DomainMatrix.from_Matrix(right))
    return sp.ImmutableMatrix(system.to_field().lu_solve(known.to_field()).to_Matrix())


def stationary_row(generator: Expr) -> Expr:
    """The probability row vector that a generator with one closed class maps to zero."""
    size = generator.rows
    normalised = sp.Matrix.hstack(generator[:, : size - 1], sp.ones(size, 1))
    try:
        return solve_exactly(normalised.T, sp.eye(size)[:, -1]).T
    except DMNonInvertibleMatrixError:
        raise Refusal("the phases fall into several closed classes, so they have no one stationary law.") from None


class Substitution:
    """Evaluates formulas in non-commuting symbols, with explicit matrices or other formulas for the symbols.

    `meanings` maps a symbol to its value, and an indexed family such as A(k) to a function of the index.
    A value that is again a formula is evaluated in turn, so a family may be given by its recursion.
    """

    def __init__(self, meanings: Mapping[Any, Any]) -> None:
        self.meanings = meanings
        self.known: dict[Expr, Expr] = {}

    def __call__(self, formula: Expr) -> Expr:
        formula = sp.sympify(formula)
        if formula.is_Matrix:
            return formula
        if formula not in self.known:
            self.known[formula] = self._evaluate(formula)
        return self.known[formula]

    def _evaluate(self, formula: Expr) -> Expr:
        if formula in self.meanings:
            return self(self.meanings[formula])
        if formula.func in self.meanings:
            family: Callable[..., Expr] = self.meanings[formula.func]
            return self(family(*map(self, formula.args)))
        if isinstance(formula, sp.Sum):
            ((index, low, high),) = formula.limits
            values = range(self(low), self(high) + 1)
            return _total([self(formula.function.xreplace({index: sp.Integer(k)})) for k in values])
        if not formula.args:
            return formula
        parts = [self(argument) for argument in formula.args]
        if formula.is_Add:
            return _total(parts)
        if formula.is_Mul:
            return sp.S.Zero if any(part is sp.S.Zero for part in parts) else reduce(mul, parts)
        if formula.is_Pow and parts[0].is_Matrix and parts[1] == -1:
            matrix = parts[0]
            return matrix.inv(method="LU") if matrix.has(sp.Float) else solve_exactly(matrix, sp.eye(matrix.rows))
        return parts[0] ** parts[1] if formula.is_Pow else formula.func(*parts)


def _total(terms: list[Expr]) -> Expr:
    """A sum in which a scalar among matrices stands for that multiple of the identity."""
    matrices = [term for term in terms if term.is_Matrix]
    scalar = sp.Add(*(term for term in terms if not term.is_Matrix))
    if not matrices:
        return scalar
    return reduce(add, matrices if scalar == 0 else [*matrices, scalar * sp.eye(matrices[0].rows)])
