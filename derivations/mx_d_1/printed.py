"""Walraevens, Fiems and Bruneel's formulas, entered as printed."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ..errata import Comparison, Example
from ..report import Draft
from ..series import coefficients
from .model import FINITE, A, D, Phi, V, a0, x, z
from .transform import gap, positive_part, previous_delay

K = sp.Symbol("K")
Phi_k = sp.Function("Phi_k")


def compare_with_paper(draft: Draft) -> None:
    draft.compare(
        _comparisons(draft),
        r"The factor in front of its (3) and (4) is the $K$ of \eqref{functional-equation}, and is compared once.",
    )


def _comparisons(draft: Draft) -> Iterator[Comparison]:
    def first_mean(transform: Expr) -> Expr:
        second = FINITE.pgfs(2)[1]
        transform = transform.subs(K, draft["kernel"]).replace(Phi_k, lambda y: second.subs(z, y))
        return coefficients(sp.cancel(FINITE.by_customer(transform, 1)[0]), z, 2)[1]

    example = Example(r"$\Prob[d_1 = 1]$ in the first example, with $k = 2$", first_mean)
    yield Comparison("(1)", "d_k", positive_part(previous_delay - gap) + 1, draft["delay_recursion"], example)
    front = (A(x * z) - 1) / ((1 - a0) * (x * z - 1) * (z - A(x * z)))
    yield Comparison("(3), (4)", "K", front, draft["kernel"], example)
    boundary = z * (A(a0 * x) - a0) * (a0 * x - 1) * (z - 1) / (a0 * (A(a0 * x) - 1))
    equation = K * ((z - a0) * x * Phi(z) + D(x, a0) * boundary)
    yield Comparison("(3)", "D(x, z)", equation, draft.shown("functional_equation"), example)
    solution = x * K * ((z - a0) * Phi_k(z) - z * (z - 1) * (V - a0) / (V * (V - 1)) * Phi_k(V))
    yield Comparison(
        "(4)",
        "D(x, z)",
        solution,
        draft.shown("transform"),
        example,
        "The index $k$ is summed over in $D$, so it cannot stand on the right. It must be $1$.",
    )
    yield Comparison("(4) with $k = 1$", "D(x, z)", solution.replace(Phi_k, Phi), draft.shown("transform"), example)
