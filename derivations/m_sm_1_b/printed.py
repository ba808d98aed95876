"""Rusek and Papir's formulas, entered as printed."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ..algebra import unrolled
from ..errata import Comparison, Example
from ..matrices import Substitution
from ..report import Draft
from .equations import chain_values
from .model import ERLANG, A, Abar, B, M, R, T, U, V, b, delta, g, k, lam, lb, level, n, ones, phi, r, s, x
from .theorem import definitions

i, t = sp.symbols("i t")


def compare_with_paper(draft: Draft) -> None:
    draft.compare(
        _comparisons(draft),
        r"Its $\varphi_n$ is our $\mathbf x_n$. Our copy never defines the $\mathbf l_b$ of the theorem, which is in "
        r"\eqref{theorem}.",
    )


def _comparisons(draft: Draft) -> Iterator[Comparison]:
    value = Substitution(chain_values(draft, 3, 2) | definitions(draft) | {x: lambda index: phi(3 - index)})
    example = Example("the example with $b = 3$, $l = 2$, $n = 1$", lambda formula: value(formula.subs(n, 1)))

    def spelled_out(formula: Expr) -> list[Expr]:
        families = Substitution({family: definitions(draft)[family] for family in (U, V)})
        return [families(formula.subs({b: size, n: start})) for size in range(1, 6) for start in range(size + 1)]

    def agreeing(where: str, left: str, printed: Expr, name: str) -> Comparison:
        return Comparison(where, left, printed, draft[name], example, instances=spelled_out, sizes=r"$b \le 5$")

    def first_entry_of_sum(total: Expr) -> Expr:
        """A sum of equal positive terms diverges, and the sum of all A_i is known."""
        return sp.oo * value(A(0))[0] if not total.function.has(i) else value(Abar(0))[0]

    yield Comparison(
        r"\S3",
        r"\bar{\mathbf A}_k",
        sp.Sum(A(k), (i, k, sp.oo)),
        sp.Sum(A(i), (i, k, sp.oo)),
        Example("the first entry in the example, with $k = 0$", first_entry_of_sum),
        "The summand must depend on $i$.",
    )
    recursion = R(1) * (R(n) - sp.Sum(A(i + 1) * R(n - i), (i, 0, n)))
    yield Comparison(
        r"\S3",
        r"\mathbf R_{n+1}",
        recursion,
        draft["potential"],
        example,
        instances=lambda formula: [unrolled(formula.subs(n, size)).subs(R(1), A(0) ** -1) for size in range(1, 6)],
        sizes=r"$n \le 5$",
    )
    yield Comparison(r"\S3", r"\mathbf B_n", A(n + 1) - Abar(n + 1) * Abar(0) ** -1, draft["boundary_matrix"], example)

    def homogeneous(index: Expr) -> Expr:
        return R(index + 1) * A(0) + sp.Sum(R(index - k) * B(k), (k, 0, index))

    yield agreeing(r"\S3", r"\mathbf M_b", homogeneous(b) - lam / (s + lam) * homogeneous(b - 1), "closing_matrix")
    yield from _determinant(value)
    theorem = homogeneous(b - n) * M**-1 * lb + sp.Sum(R(b - n - k) * g(k), (k, 0, b - n))
    yield agreeing("Theorem 1", r"\boldsymbol\phi_n", theorem, "solution")
    vector = Abar(n + 1) * Abar(0) ** -1 * r(b) - r(b - n)
    yield Comparison("Theorem 1", r"\mathbf g_n", vector, draft["boundary_vector"], example)

    yield Comparison(
        "(3)",
        "",
        delta(i) * sp.exp(-lam * t),
        sp.inverse_laplace_transform(draft["idle_equation"].coeff(ones), s, t).subs(sp.Heaviside(t), 1),
        Example("$l = 0$, $i = 1$ and $t = 0$", lambda formula: value(formula.subs({level: 0, i: 1, t: 0}))),
        "This is the term for no arrival. It tests the level $l$, not the state $i$.",
    )

    def with_rows(formula: Expr) -> Expr:
        """A column can stand to the left of a matrix only as a row."""
        total = sp.zeros(2, 1)
        for term in sp.Add.make_args(unrolled(formula.subs({n: 1, b: 3}))):
            first, *rest = sp.Mul.make_args(term)
            total += (value(first).T * value(*rest)).T if first.func == phi else value(term)
        return total

    yield Comparison(
        "(4)",
        r"\boldsymbol\phi_n",
        sp.Sum(phi(n + k - 1) * A(k), (k, 0, b - n - 1)) + phi(b - 1) * Abar(b - n) + r(n),
        draft["busy_equation"],
        Example(rf"{example.description}, and $\boldsymbol\phi$ read as a row", with_rows),
        r"The matrices multiply from the left. The paper also writes $\mathbf r_k$ for $\mathbf r_n$.",
    )
    idle = lam / (s + lam) * phi(1) + delta(level) / (s + lam) * ones
    yield Comparison("(4)", r"\boldsymbol\phi_0", idle, draft["idle_equation"], example)
    forcing = A(n + 1) * x(0) - Abar(n + 1) * x(1) + r(b - n)
    yield Comparison(
        "(7)",
        r"\boldsymbol\psi_n",
        forcing,
        draft["forcing"],
        example,
        r"The sign of $\mathbf r$ is wrong. The $\mathbf g_n$ of the theorem has the right one.",
    )
    yield Comparison("(10)", r"\mathbf x_1", Abar(0) ** -1 * (x(0) - r(b)), draft["second_level"], example)


def _determinant(value: Substitution) -> Iterator[Comparison]:
    f_1, f_2, det_T = sp.symbols("f_1 f_2 det_T")
    moves = sp.Matrix(2, 2, sp.symbols("T_:2:2"))
    determinant = sp.cancel((sp.diag(f_1, f_2) * moves).det() / moves.det()) * det_T
    point = {det_T: ERLANG.transitions.det()} | {
        symbol: law.subs(s, ERLANG.frequency) for symbol, law in zip((f_1, f_2), ERLANG.transforms, strict=True)
    }
    example = Example("the example", lambda formula: value(formula.subs(point)))
    yield Comparison(
        r"\S3",
        r"\bar{\mathbf A}_0",
        det_T * f_1 * f_2,
        sp.Symbol("diag_f", commutative=False) * T,
        Example("the example", lambda formula: value(Abar(0)) if formula.has(T) else example.evaluate(formula)),
        r"A ``$\det$'' is missing on the left.",
    )
    yield Comparison(
        r"\S3, mended", r"\det\bar{\mathbf A}_0", det_T * f_1 * f_2, determinant, example, sizes="2 states"
    )
