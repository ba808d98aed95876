"""The general Markov-modulated form of the on/off derivation, for a user's D-BMAP/D/1 queue."""

import sympy as sp
from sympy import Expr

from exactq.errors import Refusal

from ..algebra import derivative_at
from ..boundary import solve_boundary
from ..laws import arrival_matrix
from ..matrices import Substitution, stationary_row
from ..report import Draft, Report
from ..series import coefficients
from ..special import FIRST_LEVELS, LARGEST_SHOWN_MATRIX, fraction, joined, listed, neat, require_stable, result, same
from ..steps import Claims, Formula
from .model import z
from .transform import PT, B, G, Q

_MOST_POLES = 60


def specialise(draft: Draft, general: Report, *, D: object) -> None:
    arrivals = arrival_matrix(D, "D", slotted=True)
    size, ones = arrivals.rows, sp.ones(arrivals.rows, 1)
    phases = stationary_row(arrivals.subs(z, 1) - sp.eye(size))
    load = neat((phases * derivative_at(arrivals, z, 1) * ones)[0])
    require_stable(load)
    if size > LARGEST_SHOWN_MATRIX or size * max(sp.degree(entry, z) for entry in arrivals) > _MOST_POLES:
        raise Refusal(
            f"D is too large to derive: the limits are {LARGEST_SHOWN_MATRIX} phases, and {_MOST_POLES} for the phases "
            "times the largest batch. Use `exactq query`."
        )
    draft.section("The model")

    @draft.step(
        r"""One unit is served in each slot. Entry $(i, j)$ of $\mathbf D(z)$ is the generating function of the arrivals
        in a slot that takes the phase from $i$ to $j$. The load $\rho$ is their stationary mean:""",
        Formula("arrival_matrix", r"\mathbf D(z)", arrivals),
        result("load", r"\rho", load),
        evidence=r"$\mathbf D(1)$ is stochastic, and $\rho$ is the slope at $1$ of the largest eigenvalue.",
    )
    def arrival_process(matrix: Expr, load: Expr) -> Claims:
        yield same(matrix.subs(z, 1) * ones, ones)
        # Along the branch through (1, 1), the determinant of x I - D(z) has no slope.
        slope = sp.eye(size) * load - derivative_at(matrix, z, 1)
        yield same(((sp.eye(size) - matrix.subs(z, 1)).adjugate() * slope).trace(), 0)

    if arrivals.free_symbols - {z}:
        draft.text("The law of the queue rests on the zeros of a determinant, and needs a number for each symbol.")
    else:
        _queue(draft, general, arrivals)


def _queue(draft: Draft, general: Report, arrivals: Expr) -> None:
    draft.section("The queue")
    empty, above, below = solve_boundary(z * sp.eye(arrivals.rows) - arrivals, z, 1, lambda root: not abs(root) > 1)
    pgf = sp.expand(sum(above)) / below
    shown = fraction("pgf", r"\E[z^Q]", pgf if pgf.has(sp.Float) else sp.cancel(pgf), z)

    @draft.step(
        r"""The row of the $\E[z^Q; \text{phase } j]$ is $(z - 1)\,\mathbf b\,(z\mathbf I - \mathbf D(z))^{-1}$, where
        $b_j$ is the chance of an idle slot that leads to phase $j$. It has no pole in the unit disc, which fixes
        $\mathbf b$:""",
        *listed("boundary", "b_{#}", empty),
        *shown,
        evidence=r"""At $z = 1/2$ the row satisfies the balance equation, and the entries of $\mathbf b$ sum to
        $1 - \rho$.""",
    )
    def generating_function(*values: Expr) -> Claims:
        empty, parts = sp.Matrix([values[: arrivals.rows]]), values[arrivals.rows :]
        yield same(sum(empty), 1 - draft["load"])
        column = (above / below).subs(z, sp.S.Half).T
        # The general balance has P' G in place of D', and P' B in place of b'.
        balance = Substitution({z: sp.S.Half, PT: 1, G: arrivals.subs(z, sp.S.Half).T, B: empty.T, Q: column})
        yield same(balance(general["balance"]), column)
        for form in joined(parts):
            yield same(form.subs(z, sp.S.Half), sum(column))

    @draft.step(
        "Its slope at 1 and its first coefficients are",
        result("mean", r"\E[Q]", derivative_at(pgf, z, 1)),
        *listed("probability", r"\Prob[Q = #]", coefficients(pgf, z, FIRST_LEVELS)),
        evidence=r"""Equal to the same sums over the phases, whose first terms satisfy
        $\mathbf q_0\mathbf D_0 = \mathbf b$.""",
    )
    def probabilities(mean: Expr, *pmf: Expr) -> Claims:
        by_phase = sp.Matrix([coefficients(entry / below, z, len(pmf)) for entry in above]).T
        yield same(by_phase[0, :] * arrivals.subs(z, 0), empty)
        yield same(mean, sum(derivative_at(entry / below, z, 1) for entry in above))
        for level, chance in enumerate(pmf):
            yield same(chance, sum(by_phase[level, :]))
