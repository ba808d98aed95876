"""Combé's matrices, and the cells of his Table 4.1 that this report can reach, entered as printed."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ..errata import Cell, Comparison, Example
from ..report import Draft
from .model import CONSTANT, EXAMPLE, EXPONENTIAL, SERVICE_RATE, direct, gamma, lam, z
from .unbounded import evaluate_mean


def compare_with_paper(draft: Draft) -> None:
    draft.compare(
        [*_matrices(draft), *_finite_cells(), *_unbounded_cells(draft)],
        r"""Some cells of Table~4.1 are found here a second time, without the solver behind Tables~\ref{exponential}
        and~\ref{deterministic}: for $M = 5$ from the chain of the queue, and for $M = \infty$ from \eqref{means}. A
        cell agrees if it is within one unit of its last place.""",
    )


def _matrices(draft: Draft) -> Iterator[Comparison]:
    def joined(first: list[list[Expr]], column: list[tuple[int, Expr]]) -> Expr:
        """D_0, and each later D_k by the row and the rate of its one entry, which is in the first column."""
        matrix = sp.Matrix(first)
        for size, (row, rate) in enumerate(column, start=1):
            matrix[row, 0] += rate * z**size
        return sp.ImmutableMatrix(matrix)

    example = Example.at(r"$\lambda = \gamma = 1$, $z = 1/2$", {**EXAMPLE, z: sp.S.Half})
    both = -(lam + gamma)
    unforced = joined(
        [[-lam, lam, 0, 0], [0, both, lam, 0], [0, 0, both, lam], [0, 0, 0, -gamma]],
        [(1, gamma), (2, gamma), (3, gamma)],
    )
    yield Comparison("Figure 3.2", r"\mathbf D(z)", unforced, draft["unforced_matrix"], example)
    forced = joined([[-lam, lam, 0], [0, both, lam], [0, 0, both]], [(1, gamma), (2, gamma), (2, lam)])
    yield Comparison("Figure 3.4", r"\mathbf D(z)", forced, draft["forced_matrix"], example)


def _finite_cells() -> Iterator[Cell]:
    def found(forced: bool, customers_count: bool) -> Expr:
        """The mean work found by the buses, and by the customers who come to the last state if they count."""
        chain, last = direct(5, forced), 5 - forced

        def rate(_: int, waiting: int) -> int:
            return 1 + (customers_count and waiting == last)

        return chain.mean(lambda present, waiting: present * rate(present, waiting)) / chain.mean(rate) / SERVICE_RATE

    where = "Table 4.1, $M = 5$"
    forced = found(forced=True, customers_count=True)
    yield Cell(where, r"$\E[W]$, exponential, forced", "0.630328", forced, "Only the last digit is wrong.")
    yield Cell(
        where,
        r"$\E[W]$, exponential, unforced",
        "0.594280",
        found(forced=False, customers_count=False),
        "This is the work that a bus finds. The next entry shows where the printed value comes from.",
    )
    yield Cell(
        where,
        "the same, with each lost customer counted as an empty bus",
        "0.594280",
        found(forced=False, customers_count=True),
    )


def _unbounded_cells(draft: Draft) -> Iterator[Cell]:
    where = r"Table 4.1, $M = \infty$"
    for name, service, wait, busy in (
        ("exponential", EXPONENTIAL, "0.701155", "1.603122"),
        ("deterministic", CONSTANT, "0.490648", "1.533418"),
    ):
        yield Cell(where, rf"$\E[W]$, {name}", wait, evaluate_mean(draft, draft["bus_wait_mean"], service, EXAMPLE))
        mean = evaluate_mean(draft, draft["busy_period_mean"], service, EXAMPLE)
        yield Cell(where, rf"$\E[B']$, {name}", busy, mean, "The printed value is about $10^{-4}$ low.")
