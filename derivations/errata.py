"""Printed formulas against derived ones, with the verdict left to SymPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from .algebra import equal
from .steps import CheckFailed
from .typeset.blocks import reflowed
from .typeset.printer import Printer, decimal

_DIFFERS = r"\textbf{Differs.}"


@dataclass(frozen=True)
class Example:
    """A model at which a formula becomes a number, or a matrix of numbers."""

    description: str
    evaluate: Callable[[Expr], Expr]

    @staticmethod
    def at(description: str, point: Mapping[Expr, Expr]) -> "Example":
        return Example(description, lambda formula: formula.subs(point))


@dataclass(frozen=True)
class Verdict:
    agrees: bool
    text: str


@dataclass(frozen=True)
class Comparison:
    """A formula as the paper prints it, beside ours. `remark` explains a difference.

    `instances` spells out a formula that has sums of general length, at the sizes that `sizes` names.
    """

    where: str
    left: str
    printed: Expr
    derived: Expr
    example: Example
    remark: str = ""
    instances: Callable[[Expr], Sequence[Expr]] = lambda formula: [formula]
    sizes: str = ""

    def verdict(self) -> Verdict:
        pairs = zip(self.instances(self.printed), self.instances(self.derived), strict=True)
        if all(equal(printed, derived) for printed, derived in pairs):
            return Verdict(True, f"Agrees, for {self.sizes}." if self.sizes else "Agrees.")
        printed, derived = self.example.evaluate(self.printed), self.example.evaluate(self.derived)
        if printed.free_symbols or derived.free_symbols or equal(printed, derived):
            raise CheckFailed(f"the printed {self.where} is neither proved nor refuted by its example")
        counterexample = f"For {self.example.description}: printed {_number(printed)}, derived {_number(derived)}."
        return Verdict(False, f"{_DIFFERS} {counterexample}")

    def sides(self, printer: Printer, verdict: Verdict) -> list[str]:
        left = f"{self.left} = " if self.left else ""
        shown = [self.printed] if verdict.agrees else [self.printed, self.derived]
        return [rf"$\flow{{{left}{printer(formula)}}}$" for formula in shown]


@dataclass(frozen=True)
class Cell:
    """A decimal in one of the paper's tables. It agrees if it is within a unit of its last place."""

    where: str
    description: str
    printed: str
    derived: Expr
    remark: str = ""

    @property
    def places(self) -> int:
        return len(self.printed.partition(".")[2])

    def verdict(self) -> Verdict:
        agrees = bool(abs(sp.Rational(self.printed) - self.derived) <= sp.Rational(1, 10**self.places))
        return Verdict(agrees, "Agrees." if agrees else _DIFFERS)

    def sides(self, printer: Printer, verdict: Verdict) -> list[str]:
        return [rf"${self.printed}$ \quad ({self.description})", f"${sp.N(self.derived, 30):.{self.places + 3}f}$"]


@dataclass(frozen=True)
class Errata:
    """The table of printed against derived."""

    entries: tuple[tuple[Comparison | Cell, Verdict], ...]

    @staticmethod
    def judge(comparisons: Sequence[Comparison | Cell]) -> "Errata":
        """A remark is prose, so it must be there exactly when the computed verdict is that the two differ."""
        entries = tuple((comparison, comparison.verdict()) for comparison in comparisons)
        for comparison, verdict in entries:
            if verdict.agrees == bool(comparison.remark):
                found = "agrees with" if verdict.agrees else "differs from"
                raise CheckFailed(f"the printed {comparison.where} {found} ours, against what the report says")
        return Errata(entries)

    def latex(self, printer: Printer) -> str:
        rows = "\n\\midrule\n".join(_rows(comparison, verdict, printer) for comparison, verdict in self.entries)
        return "\n".join(
            [
                r"{\small",
                r"\begin{longtable}{@{}P{0.115}@{\ \ }P{0.08}@{\ \ }P{0.775}@{}}",
                r"\toprule Where & & Formula and verdict \\ \midrule \endhead",
                rows,
                r"\bottomrule",
                r"\end{longtable}}",
            ]
        )


def _rows(comparison: Comparison | Cell, verdict: Verdict, printer: Printer) -> str:
    sides = zip(("printed", "derived"), comparison.sides(printer, verdict), strict=False)
    rows = [*sides, ("verdict", f"{verdict.text} {reflowed(comparison.remark)}".rstrip())]
    where = rf"\smash{{\parbox[t]{{\linewidth}}{{\raggedright {comparison.where}}}}}"
    between = r" \\* \noalign{\nobreak\vskip4pt}" + "\n"
    return where + between.join(f" & {label} & {text}" for label, text in rows) + r" \\"


def _number(value: Expr) -> str:
    if value in (sp.true, sp.false):
        return str(value).lower()
    if value.is_Matrix:
        return "$(" + r";\ ".join(r",\ ".join(_number(x).strip("$") for x in row) for row in value.tolist()) + ")$"
    return f"${value}$" if value.is_Rational and value.q < 10**4 else f"${decimal(value, 6)}$"
