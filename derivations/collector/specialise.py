"""The collector derivation, for a user's stop."""

import sympy as sp
from sympy import Expr

from exactq import parameters
from exactq.errors import Refusal

from ..laws import MOST_PHASES, counting_law, non_negative, z
from ..report import Draft, Report
from ..special import neat, require_stable, result, same
from ..steps import Claims, Formula
from ..time_laws import TimeLaw, s, time_law
from .bmap import derive_bmap
from .model import H, Stop, gamma, h1, lam, w
from .streams import read_stream
from .unbounded import evaluate_mean, evaluate_product, r


def specialise(
    draft: Draft,
    general: Report,
    *,
    capacity: object,
    customers: object,
    buses: object,
    service: object,
    when_full: object = "reject",
    room: object = 0,
    patience_rate: object = 0,
    refill: object = 0,
    overflow: object = (1,),
) -> None:
    streams, law = (read_stream(customers, "customers"), read_stream(buses, "buses")), time_law(service, "service")
    patience, appearing = (
        non_negative(patience_rate, "patience_rate"),
        parameters.whole(refill, "refill", 0, MOST_PHASES),
    )
    if str(capacity).strip().lower() in ("inf", "infinity", "oo"):
        if patience != 0 or appearing or any(stream.silent.rows > 1 for stream in streams):
            raise Refusal("without a capacity, the derivation needs Poisson streams and no patience_rate or refill.")
        return _unbounded(draft, general, {lam: streams[0].arriving[0], gamma: streams[1].arriving[0]}, law)
    stop = Stop(
        parameters.whole(capacity, "capacity", 1, MOST_PHASES),
        *streams,
        forced=parameters.name_of(when_full, "when_full", ("reject", "collect", "wait")) == "collect",
        room=parameters.whole(room, "room", 0, MOST_PHASES),
        patience_rate=patience,
        refill=appearing,
        overflow=_overflow(overflow),
    )
    if len(stop.states) > MOST_PHASES:
        raise Refusal(f"the stop has {len(stop.states)} states, past the limit of {MOST_PHASES}. Use `exactq query`.")
    draft.text(
        f"""A bus takes at most {stop.capacity} customers from the stop. A phase below is a state of the stop: the phase
        of the buses, the phase of the customers and the number waiting, with the last counting fastest."""
    )
    return derive_bmap(draft, general, stop.matrix(), law)


def _overflow(given: object) -> tuple[Expr, ...]:
    pgf = counting_law(given, "overflow", first=0).pgf
    if not pgf.is_polynomial(z):
        raise Refusal("overflow must have a largest value. Give it as a list or a table.")
    return tuple(reversed(sp.Poly(pgf, z).all_coeffs()))


def _unbounded(draft: Draft, general: Report, rates: dict[Expr, Expr], service: TimeLaw) -> None:
    model = rates | {h1: service.moment(1)}
    load = neat(model[lam] * model[h1])
    require_stable(load)
    draft.section("The stop without a capacity")

    def concrete(name: str) -> Expr:
        formula = general[name].xreplace(rates).subs(H(w), service(w))
        return sp.factor(formula) if formula.is_rational_function(w) else formula

    @draft.step(
        r"""Customers and buses come at the Poisson rates $\lambda$ and $\gamma$, and a service has the transform $H$.
        With $p(w) = \lambda(1 - H(w))$, the transform of the work just after a bus satisfies
        $r(w) = f(w)\,r(\gamma + p(w))$, where""",
        Formula("gathering_rate", "p(w)", concrete("gathering_rate")),
        Formula("product_factor", "f(w)", concrete("product_factor")),
        result("load", r"\rho", load),
        evidence=r"$p'(0) = \rho$, and $f(0) = 1/(1 - \rho)$.",
    )
    def functional_equation(rate: Expr, factor: Expr, load: Expr) -> Claims:
        yield same(-TimeLaw(rate.subs(w, s)).moment(1), load)
        yield same(TimeLaw(factor.subs(w, s)).moment(0), 1 / (1 - load))

    if load == 0 or concrete("product_factor").free_symbols != {w}:
        return draft.text(
            "The means follow from the product of the general derivation, given a positive load in numbers."
        )
    transform = service(w)
    # A customer whose service has length 0 starts no busy period.
    busy = general["busy_period_mean"].subs(lam, lam * (1 - sp.limit(transform, w, sp.oo)))

    @draft.step(
        r"""The infinite product for $r$ gives the mean work that a bus finds, and the mean busy period of positive
        length:""",
        result("bus_wait_mean", r"\E[W]", evaluate_mean(general, general["bus_wait_mean"], transform, model)),
        result("busy_period_mean", r"\E[B']", evaluate_mean(general, busy, transform, model)),
        evidence=r"Equal to the values of the product near $w = 0$ and for very large $w$.",
    )
    def means(wait: Expr, busy: Expr) -> Claims:
        def product(at: Expr) -> Expr:
            return evaluate_product(general, transform, model, at, general["product"])

        tiny = model[gamma] / 10**30
        found = general["bus_wait_transform"].subs(w, tiny).subs(model).replace(r, product)
        yield same(wait, (1 - found) / tiny)
        yield same(busy, load / (model[gamma] * (1 - load - product(model[gamma] * 10**4000))))

    return None
