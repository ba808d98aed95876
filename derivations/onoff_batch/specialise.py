"""The on/off derivation, for a user's laws."""

import sympy as sp
from sympy import Expr

from ..laws import CountingLaw, counting_law
from ..report import Draft, Report
from ..series import about, coefficients, polynomial
from ..special import FIRST_LEVELS, fraction, joined, listed, neat, require_stable, result, same, with_moments
from ..steps import Claims, Formula
from .model import BATCH_MOMENTS, BURST_MOMENTS, f, f1, g1, h, z

_HIGHEST_CANCELLED_DEGREE = 60


def specialise(draft: Draft, general: Report, *, burst: object, batch: object) -> None:
    bursts, batches = counting_law(burst, "burst", first=0), counting_law(batch, "batch", first=1)
    moments = {
        symbol: law.moment(order)
        for symbols, law in ((BURST_MOMENTS, bursts), (BATCH_MOMENTS, batches))
        for order, symbol in enumerate(symbols, start=1)
    }
    # With bursts of infinite mean the source is always on.
    load = moments[g1] if moments[f1] == sp.oo else with_moments(general["load"], moments)
    require_stable(load)
    draft.section("The model")

    @draft.step(
        r"""One unit is served in each slot. After each off slot comes a burst of on slots, whose number has the
        generating function $f$. Each on slot brings a batch, with the generating function $g$. The load is
        $\rho = \bar f\bar g/(1 + \bar f)$:""",
        Formula("burst_pgf", "f(z)", bursts.pgf),
        Formula("batch_pgf", "g(z)", batches.pgf),
        result("load", r"\rho", load),
        evidence="Both laws sum to 1, and the load is the work of a cycle over its length.",
    )
    def laws(burst: Expr, batch: Expr, load: Expr) -> Claims:
        yield same(burst.subs(z, 1), 1) and same(batch.subs(z, 1), 1)
        yield moments[f1] == 0 == load or same(load * (1 + moments[f1]), moments[f1] * moments[g1])

    draft.section("The queue")
    _transform(draft, general, bursts, batches)
    _moments(draft, general, moments)


def _transform(draft: Draft, general: Report, bursts: CountingLaw, batches: CountingLaw) -> None:
    idle = neat(1 - draft["load"])
    surplus = batches.pgf / z
    surplus = sp.expand(surplus) if batches.pgf.is_polynomial(z) else surplus

    def parts(surplus: Expr) -> tuple[Expr, Expr]:
        laws = {f(h(z)): bursts(surplus), h(z): surplus}
        # With single arrivals N is 0/0 as written. Its limit is (z - 1)(1 + mean burst), and that factor is 1/b0.
        above = (z - 1) / idle if surplus == 1 else general["numerator"].xreplace(laws)
        return above, general["denominator"].xreplace(laws)

    above, below = parts(surplus)
    if surplus == 1 or _degree(bursts.pgf) * _degree(surplus) <= _HIGHEST_CANCELLED_DEGREE or idle == 1:
        shown = fraction("pgf", r"\E[z^Q]", sp.cancel(idle * above / below), z)
    else:
        where = {f(h(z)): bursts(surplus), h(z): surplus}
        shown = [Formula("pgf", r"\E[z^Q]", idle * general["numerator"] / general["denominator"], where)]
    # The first probabilities need only the first terms of h, and those have no z to cancel.
    head_above, head_below = parts(polynomial(coefficients(batches.pgf, z, FIRST_LEVELS + 1)[1:], z))

    @draft.step(
        r"""With $h(z) = g(z)/z$, the stationary queue $Q$ has the generating function $b_0 N(z)/D(z)$, where
        $N = (z - 1)(1 - h f(h))/(1 - h)$, $D = z - f(h)$, and $b_0$ is the chance of an off slot with no queue:""",
        result("idle_probability", "b_0", idle),
        *shown,
        evidence=r"At $z = 1/2$ it satisfies $\E[z^Q]\,D = b_0 N$, and $b_0 + \rho = 1$.",
    )
    def generating_function(idle: Expr, *forms: Expr) -> Claims:
        yield same(idle + draft["load"], 1)
        for form in joined(forms):
            yield same((form * below).subs(z, sp.S.Half), (idle * above).subs(z, sp.S.Half))

    @draft.step(
        "Its first coefficients are",
        *listed("probability", r"\Prob[Q = #]", coefficients(idle * head_above / head_below, z, FIRST_LEVELS)),
        evidence="They satisfy the paper's recursion (11).",
    )
    def probabilities(*pmf: Expr) -> Claims:
        tops, bottoms = coefficients(head_above, z, len(pmf)), coefficients(head_below, z, len(pmf))
        for k, chance in enumerate(pmf):
            yield same(chance, (idle * tops[k] - sum(pmf[i] * bottoms[k - i] for i in range(k))) / bottoms[0])


def _degree(pgf: Expr) -> Expr:
    if not pgf.is_rational_function(z):
        return sp.oo
    return max(1, *(sp.degree(part, z) for part in sp.fraction(sp.together(pgf))))


def _moments(draft: Draft, general: Report, moments: dict[Expr, Expr]) -> None:
    names = {"mean": r"\E[Q]", "variance": r"\Var[Q]", "mean_wait": r"\E[W]"}
    if draft["load"] == 0:
        del names["mean_wait"]
    values = {name: with_moments(general[name], moments) for name in names}
    if values["mean"] == sp.oo:
        values["variance"] = sp.oo

    @draft.step(
        r"The moments of the two laws give those of the queue, and the mean wait $W$ of a unit by Little's law:",
        *(result(name, left, values[name]) for name, left in names.items()),
        evidence=r"""Equal to the expansion of $b_0 N/D$ about $z = 1$. A moment is infinite if that expansion needs
        one.""",
    )
    def queue_moments(mean: Expr, variance: Expr, *wait: Expr) -> Claims:
        finite = {name: value for name, value in moments.items() if value.is_Rational}
        burst, batch = (_about_one(*(finite.get(x, x) for x in symbols)) for symbols in (BURST_MOMENTS, BATCH_MOMENTS))
        surplus = batch / z
        if draft["load"] == 0 or moments[g1] == 1:  # Nothing ever waits.
            slope = curvature = sp.S.Zero
        else:
            pgf = (general["numerator"] / general["denominator"]).xreplace(
                {f(h(z)): burst.subs(z, surplus), h(z): surplus}
            )
            total, slope, curvature = about(pgf, z, 1, 3)
            slope, curvature = slope / total, curvature / total
        yield same(mean, with_moments(slope, moments))
        yield same(variance, sp.oo if mean == sp.oo else with_moments(2 * curvature + slope - slope**2, moments))
        yield all(same(value * draft["load"], mean) or value == mean == sp.oo for value in wait)


def _about_one(first: Expr, second: Expr, third: Expr) -> Expr:
    """The start of a generating function about 1, from the moments of its law."""
    return polynomial([1, first, (second - first) / 2, (third - 3 * second + 2 * first) / 6], z - 1)
