"""The M^X/D/1 derivation, for a user's arrivals."""

import sympy as sp
from sympy import Expr

from exactq.errors import Refusal

from ..laws import CountingLaw, counting_law
from ..report import Draft, Report
from ..series import about, coefficients, polynomial
from ..special import FIRST_LEVELS, fraction, is_unstable, joined, listed, neat, result, same, with_moments
from ..steps import Claims, Formula
from .model import A2, A, Instance, d1, lam, z

_CUSTOMERS, _CUSTOMERS_IF_IRRATIONAL = 6, 3  # Exact forms in exponentials and zeta values grow quickly.
_HIGHEST_CANCELLED_DEGREE = 60


def specialise(draft: Draft, general: Report, *, arrivals: object, first_delay: object = (1,)) -> None:
    counts, first = counting_law(arrivals, "arrivals", first=0), counting_law(first_delay, "first_delay", first=1)
    if counts(sp.S.Zero) in (0, 1):
        raise Refusal("the transform needs a chance of an empty slot between 0 and 1 in arrivals. Use `exactq query`.")
    if first.moment(1) == sp.oo:
        raise Refusal("first_delay has an infinite mean, and so has every delay. Give it a lighter tail.")
    draft.section("The model")

    @draft.step(
        r"""Time is slotted, and service takes one slot. The arrivals in a slot have the generating function $A$ and the
        mean $\lambda$, which is the load. The delay of customer 1 has the generating function $\Phi$:""",
        Formula("arrivals_pgf", "A(z)", counts.pgf),
        Formula("first_delay_pgf", r"\Phi(z)", first.pgf),
        result("load", r"\lambda", counts.moment(1)),
        evidence="Both laws sum to 1, and the load is the slope of the first.",
    )
    def laws(arrivals: Expr, start: Expr, load: Expr) -> Claims:
        yield same(arrivals.subs(z, 1), 1) and same(start.subs(z, 1), 1)
        yield load == counts.moment(1) == sp.oo or same(load, sp.diff(arrivals, z).subs(z, 1))

    draft.section("The delays")
    customers = _CUSTOMERS if (counts.pgf * first.pgf).is_rational_function(z) else _CUSTOMERS_IF_IRRATIONAL
    means = Instance(counts.pgf, first.pgf).by_customer(general["mean_transform"].subs(d1, first.moment(1)), customers)

    @draft.step(
        r"With the series $V = A(xV)$, the transform of the mean delays gives for the first customers",
        *listed("mean_delay", r"\E[d_{#}]", means, first=1),
        evidence="Equal to the delay recursion, carried from each customer to the next.",
    )
    def transient(*means: Expr) -> Claims:
        for mean, expected in zip(means, _means_by_recursion(counts, first, customers), strict=True):
            yield same(mean, expected)

    if is_unstable(draft["load"]):
        draft.text("The load is not below 1, so the delays have no stationary limit.")
    else:
        _stationary(draft, general, counts)


def _means_by_recursion(counts: CountingLaw, first: CountingLaw, customers: int) -> list[Expr]:
    """Each place in a batch carries its chance, its share of the mean delay, and its pgf as a series about a0."""
    pmf, step = coefficients(counts.pgf, z, customers + 1), sp.Dummy()
    a0 = pmf[0]
    places = [(sp.S.One, first.moment(1), polynomial(coefficients(first(a0 + step), step, customers), step))]
    means = [first.moment(1)]
    for _ in range(1, customers):
        head, rest = sp.zeros(3, 1), []
        for place, (chance, mean, pgf) in enumerate(places, start=1):
            ends = neat(pmf[place] / (1 - sum(pmf[:place])))
            if ends != 1:
                rest.append(((1 - ends) * chance, (1 - ends) * (mean + chance), (1 - ends) * (a0 + step) * pgf))
            at_a0, *higher = coefficients(pgf, step, customers)
            after = (a0 + step) * ((1 - a0) * polynomial(higher, step) + at_a0)
            head += ends * sp.Matrix([chance, mean + chance - (chance - at_a0) / (1 - a0), after])
        places = [(head[0], head[1], head[2]), *rest]
        means.append(sum(mean for _, mean, _ in places))
    return means


def _stationary(draft: Draft, general: Report, counts: CountingLaw) -> None:
    load = draft["load"]
    moments = {lam: load, A2: counts.moment(2) - load}
    pgf = general["stationary_pgf"].subs(lam, load)
    if (
        counts.pgf.is_rational_function(z)
        and sp.degree(sp.numer(sp.together(counts.pgf)), z) <= _HIGHEST_CANCELLED_DEGREE
    ):
        shown = fraction("pgf", r"\E[z^d]", sp.cancel(pgf.replace(A, counts)), z)
    else:
        shown = [Formula("pgf", r"\E[z^d]", pgf, where={A(z): counts.pgf})]

    @draft.step(
        "In the long run the delay $d$ of a customer has",
        result("mean", r"\E[d]", with_moments(general["stationary_mean"], moments)),
        *shown,
        evidence="Equal to the law of the queue that a customer finds, plus its place in its batch.",
    )
    def stationary(mean: Expr, *parts: Expr) -> Claims:
        def queue_and_place(arrivals: Expr) -> Expr:
            return (1 - lam) * (z - 1) / (z - arrivals) * z * (1 - arrivals) / (lam * (1 - z))

        for form in joined(parts):
            yield same(form.subs(z, sp.S.Half), queue_and_place(counts.pgf).xreplace({lam: load}).subs(z, sp.S.Half))
        near_one = queue_and_place(1 + lam * (z - 1) + A2 * (z - 1) ** 2 / 2)
        yield same(mean, with_moments(about(near_one, z, 1, 2)[1], moments))

    @draft.step(
        "Its first probabilities are",
        *listed("probability", r"\Prob[d = #]", coefficients(draft["pgf"], z, FIRST_LEVELS + 1)[1:], first=1),
        evidence=r"They satisfy the recursion that clearing the denominator $A(z) - z$ gives.",
    )
    def probabilities(*pmf: Expr) -> Claims:
        arriving = coefficients(counts.pgf, z, len(pmf))
        for k, chance in enumerate(pmf):
            known = (1 - load) / load * (int(k == 0) - arriving[k]) + (pmf[k - 1] if k else 0)
            yield same(chance, (known - sum(pmf[i] * arriving[k - i] for i in range(k))) / arriving[0])
