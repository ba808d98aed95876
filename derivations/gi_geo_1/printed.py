"""Elhanany and Sadot's formulas, entered as printed."""

from collections.abc import Iterator

from sympy import Expr

from ..algebra import tidy
from ..errata import Comparison, Example
from ..report import Draft
from .model import TYPICAL, F, alpha, beta, lam, m, mu, rho, z


def compare_with_paper(draft: Draft) -> None:
    draft.compare(_comparisons(draft), r"Its $\xi$ is $\lambda/\mu$.")


def _comparisons(draft: Draft) -> Iterator[Comparison]:
    def evaluate(formula: Expr) -> Expr:
        return formula.replace(F, lambda x: draft["bernoulli_gaps"].subs(z, x)).subs(rho, root).subs({**TYPICAL, m: 1})

    root, xi = draft["bernoulli_root"], lam / mu
    source = r"Bernoulli arrivals with $\lambda = 0.2$"
    bernoulli = Example(rf"{source} and $\mu = 0.9$", evaluate)
    on_off = Example.at(r"$\alpha = 0.6$, $\beta = 0.9$", TYPICAL)

    geometric = xi * (1 - rho) * rho ** (m - 1)
    yield Comparison("(4), (12)", r"\Prob[L = m]", geometric, draft["system_pmf"], bernoulli)
    yield Comparison(
        "(1), (4)",
        r"\Prob[Q = m]",
        geometric,
        draft["queue_pmf"],
        Example(rf"{source}, $\mu = 0.9$ and $m = 1$", evaluate),
        "The paper writes $Q$ for both instants of the slot. Its law is that of $L$, not of the $Q$ in its (1).",
    )
    yield Comparison("(5)", "z", F(mu * z + (1 - mu)), draft["root_equation"], bernoulli)
    yield Comparison(
        r"\S2",
        "F(z)",
        lam / (1 - (1 - lam) * z),
        draft["bernoulli_gaps"],
        Example(f"{source} and $z = 1/2$", evaluate),
        "A factor $z$ is missing. The slip does not reach (7).",
    )
    yield Comparison("(7)", r"\rho", lam * (1 - mu) / (mu * (1 - lam)), root, bernoulli)
    yield Comparison(
        r"\S2",
        r"\rho",
        xi,
        root,
        bernoulli,
        r"For Geo/Geo/1 the paper says that $\rho = \xi$. The root is not the load.",
    )
    gaps = alpha * z + (1 - alpha) * (1 - beta) * z**2 / (1 - beta * z)
    yield Comparison("(9)", "F(z)", gaps, draft["onoff_gaps"], on_off)
    yield Comparison("(10)", "F'(1)", (2 - alpha - beta) / (1 - beta), 1 / draft["onoff_rate"], on_off)
    printed_root = (1 - mu) / mu * (1 / (mu * (1 - alpha - beta) + beta) - 1)
    yield Comparison("(11)", r"\rho", printed_root, draft["onoff_root"], on_off)
    yield Comparison(
        r"\S3",
        r"\lambda",
        (1 - beta) * (2 - alpha - beta),
        draft["onoff_rate"],
        on_off,
        "This is in the stability condition after (11). Elsewhere the paper has the quotient.",
    )
    yield Comparison(
        r"\S3",
        "",
        mu < lam,
        next(factor > 0 for factor in draft.shown("onoff_margin").args if factor.has(lam)),
        Example(r"$\lambda = 0.2$, $\mu = 0.9$", lambda condition: condition.subs(TYPICAL)),
        r"The condition for $\rho < 1$ is reversed: see \eqref{on-off-root}.",
    )
    yield Comparison("(13)", r"\E[L]", lam / (mu * (1 - rho)), draft["system_mean"], bernoulli)
    yield Comparison("(13)", r"\E[T]", 1 / (mu * (1 - rho)), draft["sojourn_mean"], bernoulli)
    yield Comparison(
        "(13)",
        r"\E[W]",
        1 / (mu * (1 - rho)),
        tidy(draft["sojourn_mean"] - 1 / mu, TYPICAL),
        bernoulli,
        "The paper calls it the waiting time. It is the sojourn, with the customer's own service.",
    )
