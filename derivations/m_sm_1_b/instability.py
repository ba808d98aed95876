"""Why the potential method loses digits, and how many."""

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Expr

from ..algebra import close, collected, equal
from ..matrices import Substitution
from ..report import Draft
from ..steps import CheckFailed, Claims, Formula
from ..typeset.blocks import Table
from ..typeset.printer import decimal
from .equations import meanings_of
from .model import ERLANG, A, Abar, Instance, R, f, lam, n, phi, r, s, theta
from .theorem import definitions

a_1, a_2, det_T, T_11, T_22 = sp.symbols("a_1 a_2 det_T T_11 T_22")
PERSISTENT = replace(ERLANG, transforms=(sp.exp(-s / 2), ERLANG.transforms[1]))
FORGETFUL = replace(PERSISTENT, transitions=sp.ImmutableMatrix([[11, 9], [10, 10]]) / 20)


def derive_instability(draft: Draft) -> None:
    draft.section("Why the method is unstable")
    moves = sp.Matrix([[T_11, 1 - T_11], [1 - T_22, T_22]])
    determinant = collected(
        (sp.diag(a_1, a_2) * moves - theta * sp.eye(2)).det(), [theta], dict.fromkeys((a_1, a_2, T_11, T_22), 1)
    )
    shown = determinant - determinant.subs(theta, 0) + sp.cancel(determinant.subs(theta, 0) / moves.det()) * det_T

    @draft.step(
        r"""The poles of $\mathbf R(\theta)$ are the zeros of $\det(\mathbf A(\theta) - \theta\mathbf I)$, of which
        there is one in the unit disc for each state. $\mathbf R_n$ grows like $\theta_1^{-n}$ for the smallest, and the
        part that belongs to the next, $\theta_2$, sinks below the rounding. Yet the theorem needs both, so it loses
        about $\log_{10}|\theta_2/\theta_1|$ digits for each place in the buffer. For two states, with
        $a_i(\theta) = \sum_k a_{i,k}\theta^k$,""",
        Formula("characteristic", r"\det(\mathbf A(\theta) - \theta\mathbf I)", shown, where={det_T: moves.det()}),
        evidence=r"""In the example, the trace of $\mathbf R_{40}$ over that of $\mathbf R_{41}$ equals the smallest
        zero to 6 digits.""",
    )
    def characteristic(determinant: Expr) -> Claims:
        counts = [draft["arrival_counts"].replace(f, lambda y, law=law: law.subs(s, y)) for law in ERLANG.transforms]
        concrete = determinant.subs({a_1: counts[0], a_2: counts[1]}).subs(
            {T_11: ERLANG.transitions[0, 0], T_22: ERLANG.transitions[1, 1], lam: ERLANG.arrival_rate}
        )
        smallest = min(sp.real_roots(sp.numer(sp.cancel(concrete.subs(s, ERLANG.frequency)))), key=abs)
        value = Substitution(meanings_of(draft, ERLANG, 1, 0) | definitions(draft))
        potentials = [value(R(index)) for index in range(42)]
        yield close(potentials[40].trace() / potentials[41].trace(), smallest, 6)
        yield equal(determinant.subs({T_11: 1, T_22: 1}), (a_1 - theta) * (a_2 - theta))

    draft.text(
        r"""So $\theta_1$ goes to $0$ with $\det\mathbf T$: the less the services depend on each other, the worse the
        method (Table~\ref{loss}). The equations \eqref{first-step} themselves are diagonally dominant, and can be
        solved without such a loss."""
    )
    cases = [(PERSISTENT, capacity) for capacity in (20, 40)] + [(FORGETFUL, capacity) for capacity in (5, 10)]
    draft.add(
        Table(
            "loss",
            r"""$\phi_0$ in the first state for $l = 3$, by \eqref{theorem}. The first service of the example is
            replaced by a constant $1/2$. The true values, from 400 bits, satisfy \eqref{first-step} to 30 digits.""",
            "lrrrr",
            [r"rows of $\mathbf T$", "$b$", "true", "with 53 bits", "right digits"],
            [_row(draft, model, capacity) for model, capacity in cases],
        )
    )


def _in_floats(draft: Draft, model: Instance, capacity: int, bits: int) -> Substitution:
    """The theorem, with the data rounded once and every operation after that in so many bits."""
    meanings = meanings_of(draft, model, capacity, 3)
    exact = Substitution(meanings)

    def rounded(family: Any) -> Any:
        return lambda index: exact(family(index)).applyfunc(lambda x: sp.Float(sp.N(x, bits // 3 + 5), precision=bits))

    solution = {phi: lambda start: draft["solution"].subs(n, start)}
    value = Substitution(
        meanings | definitions(draft) | solution | {family: rounded(family) for family in (A, Abar, r)}
    )
    for index in range(capacity + 2):  # In this order the recursion never nests deeply.
        value(R(index))
    return value


def rows_of(model: Instance) -> str:
    return ", ".join(f"({float(row[0])}, {float(row[1])})" for row in model.transitions.tolist())


def _row(draft: Draft, model: Instance, capacity: int) -> list[str]:
    precise = _in_floats(draft, model, capacity, 400)
    for start in range(capacity + 1):
        right = precise(draft["busy_equation"].subs(n, start) if start else draft["idle_equation"])
        if not all(close(one, other, 30) for one, other in zip(precise(phi(start)), right, strict=True)):
            raise CheckFailed(f"the potential method at 400 bits misses its equations for b = {capacity}")
    true, computed = precise(phi(0))[0], _in_floats(draft, model, capacity, 53)(phi(0))[0]
    digits = max(0, int(sp.floor(-sp.log(abs(computed / true - 1), 10))))
    return [f"${rows_of(model)}$", str(capacity), f"${decimal(true, 9)}$", f"${decimal(computed, 9)}$", str(digits)]
