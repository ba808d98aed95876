"""Clegg's formulas, entered as printed."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ..algebra import tidy
from ..errata import Comparison, Example
from ..report import Draft
from ..series import coefficients
from .model import PAIRS, SET_1, Instance, b0, f, f1, f2, f_, g, g1, g2, h, i, j, k, n, p_, r, rho, z
from .moments import D1, D2, N2, var_f, var_g
from .recursions import D_, G_, N_, delta, divides, tail, terms_of


def compare_with_paper(draft: Draft) -> None:
    draft.compare([*_model(draft), *_moments(draft), *_recursions(draft)])


def _set_1(draft: Draft) -> Example:
    known = {**draft.formulas["mean_limit"].where, **draft.formulas["mean"].where, b0: draft["idle_probability"]}
    return Example("set 1", lambda formula: SET_1(formula.xreplace(known)))


def _model(draft: Draft) -> Iterator[Comparison]:
    set_1 = _set_1(draft)
    two_phases = Instance((f_(0), f_(1)), ())
    yield Comparison(
        r"\S2.1",
        r"\mathbf D_0",
        sp.ImmutableMatrix([[f_(0), 0], [f_(1), 0]]),
        sp.ImmutableMatrix(sp.diag(*(two_phases.arrivals(phase)[0] for phase in (0, 1))) * two_phases.transitions),
        Example.at("$n = 1$, $f_1 = 1/5$", {f_(0): sp.Rational(4, 5), f_(1): sp.Rational(1, 5)}),
        r"""The paper defines entry $(j, k)$ as a move from $j$ to $k$, but prints the transpose. The same holds for
        its $\mathbf D_i$, which have $g_i$ above the diagonal and not below.""",
    )
    yield Comparison("(2)", r"\rho", g1 * f1 / (1 + f1), draft["load"], set_1)
    at_zero = (b0 * draft["numerator"] / draft["denominator"]).subs(z, 0).subs(b0, 1 - rho)
    yield Comparison(
        r"\S2.2",
        r"\Prob[Q > 0]",
        rho,
        1 - tidy(at_zero, {rho: 0, h(0): 0, f(h(0)): 1}),
        set_1,
        r"""The paper calls $\rho$ the share of time with a non-empty queue. It is the share of slots in which the
        server works.""",
    )
    yield Comparison(
        r"\S2.3",
        r"\Prob[Q = 0 \mid X = 0]",
        b0,
        b0 / draft["off_probability"],
        set_1,
        r"The $b_0$ of (3), (4) and (6) is the joint probability $\Prob[Q = 0, X = 0]$, not the conditional one.",
    )
    ratio = g(z) / z
    above = (z - 1) * sp.Sum(f_(i) * sp.Sum(ratio**j, (j, 0, i)), (i, 0, n))
    yield Comparison(
        "(4)",
        r"\E[z^Q]",
        b0 * above / (z - sp.Sum(f_(i) * ratio**i, (i, 0, n))),
        draft["pgf"],
        Example("set 1 and $z = 1/2$", lambda formula: set_1.evaluate(formula).subs(z, sp.S.Half)),
        instances=lambda formula: [Instance.symbolic(size, 2)(formula) for size in range(1, 5)],
        sizes="up to 5 phases and batches up to 2",
    )


def _moments(draft: Draft) -> Iterator[Comparison]:
    set_1 = _set_1(draft)

    def in_moments(formula: Expr) -> list[Expr]:
        return [formula.xreplace(draft.formulas["mean"].where)]

    yield Comparison("(5)", "D'(1)", 1 + (1 - g1) * f1, draft["denominator_slope"], set_1)
    yield Comparison("(6)", "b_0", 1 - g1 * f1 / (1 + f1), draft["idle_probability"], set_1)
    yield Comparison(
        "(7)",
        r"\E[Q]",
        b0 * (N2 - D2) / (2 * D1),
        draft.shown("mean_limit"),
        set_1,
        "The factor $b_0$ belongs to $N''$ alone. The slip does not reach (10).",
    )
    yield Comparison("(8)", "N''(1)", (g1 - 1) * (f2 + f1), draft["numerator_curvature"], set_1)
    curvature = (g1 + g1**2 - g2 - 1) * f1 - (g1 - 1) ** 2 * f2
    yield Comparison("(9)", "D''(1)", curvature, draft["denominator_curvature"], set_1)
    spread = g1 * (g1 - 1) * var_f + f1 * (1 + f1) * var_g
    mean = spread.xreplace(draft.formulas["mean"].where) / sp.Mul(2, 1 + f1, 1 + f1 - f1 * g1)
    yield Comparison("(10)", r"\E[Q]", mean, draft["mean"], set_1)
    by_variances = spread / sp.Mul(2, (1 + f1) ** 2, 1 - rho)
    yield Comparison(r"\S3.2", r"\E[Q]", by_variances, draft["mean"], set_1, instances=in_moments)
    yield Comparison(r"\S3.2", r"\E[W]", by_variances / rho, draft["mean_wait"], set_1, instances=in_moments)


def _recursions(draft: Draft) -> Iterator[Comparison]:
    set_1, pairs = terms_of(draft, SET_1), terms_of(draft, PAIRS)
    second = Example("set 1 and $k = 2$", lambda formula: set_1(formula.subs(k, 2)))
    recursion = (N_(k) * b0 - sp.Sum(p_(i) * D_(k - i), (i, 0, k - 1))) / D_(0)
    yield Comparison("(11)", "p_k", recursion, draft["recursion"], second)
    below = delta(k - 1) - sp.Sum(f_(j) * G_(k, j), (j, 0, n))
    above = sp.Sum((G_(k - 1, j) - G_(k, j)) * tail(j), (j, 0, n))
    for where, left, printed, name in (("(12)", "D_k", below, "denominator"), ("(13)", "N_k", above, "numerator")):
        yield Comparison(where, left, printed, draft[f"{name}_coefficient"], second)

    with_pairs = Example("$r = 2$ and the bursts of set 1", lambda formula: PAIRS(formula.subs(r, 2)))
    mean = r * (r - 1) * (f2 - f1**2) / sp.Mul(2, 1 + f1, 1 + f1 - r * f1)
    yield Comparison(r"\S3.4", r"\E[Q]", mean, draft["constant_batch_mean"], with_pairs)
    empty = (b0 * draft["numerator"] / draft["denominator"]).subs(h(z), 0).subs(f(0), f_(0))
    first = Example("$r = 2$ and the bursts of set 1", pairs)
    yield Comparison(r"\S3.4", "p_0", b0 / f_(0), coefficients(empty, z, 1)[0], first)
    yield Comparison(
        r"\S3.4",
        r"f_0\, p_k",
        p_(k - 1)
        - sp.Sum(divides(r - 1, i) * f_(i) * p_(i), (i, 0, k - 1))
        - b0 * divides(r - 1, k - 1) * tail((k - 1) / (r - 1))
        + b0 * divides(r - 1, k) * tail(k / (r - 1)),
        draft["constant_batch_recursion"],
        Example("$p_1$ with $r = 2$ and the bursts of set 1", lambda formula: pairs(formula.subs(k, 1) / f_(0))),
        "The test of divisibility and the index of $f$ must both be on the lag $k - i$.",
    )
