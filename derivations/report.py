"""A report, and the draft that collects its blocks and checks each as it comes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from sympy import Expr

from exactq.errors import unknown

from .errata import Cell, Comparison, Errata
from .steps import Check, Formula, Step
from .typeset.blocks import Block, Deferred, Paragraph, Section
from .typeset.document import document


@dataclass(frozen=True, repr=False)
class Report:
    """A checked derivation. `report[name]` is one of its results, as a SymPy object."""

    title: str
    subtitle: str
    notation: Mapping[str, str]
    blocks: tuple[Block, ...]

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(block for block in self.blocks if isinstance(block, Step))

    @property
    def results(self) -> dict[str, Expr]:
        return {formula.name: formula.value for step in self.steps for formula in step.formulas}

    def __getitem__(self, name: str) -> Expr:
        results = self.results
        if name not in results:
            raise unknown("result", name, results)
        return results[name]

    def __repr__(self) -> str:
        return f"<Report with the results {', '.join(self.results)}>"

    def latex(self) -> str:
        """The source of a document that stands alone. The first call computes its figures, and checks them."""
        return document(self.title, self.subtitle, self.blocks, self.notation)


@dataclass
class Draft:
    title: str
    subtitle: str
    notation: Mapping[str, str]
    blocks: list[Block] = field(default_factory=list)
    formulas: dict[str, Formula] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Expr:
        return self.formulas[name].value

    @property
    def results(self) -> dict[str, Expr]:
        return {name: formula.value for name, formula in self.formulas.items()}

    def shown(self, name: str) -> Expr:
        """A result as it is printed, with its abbreviations."""
        return self.formulas[name].shown

    def add(self, block: Block) -> None:
        self.blocks.append(block)

    def defer(self, make: Callable[[], Iterable[Block]]) -> None:
        """Adds figures or tables that only the document needs. They are computed and checked when it is typeset."""
        self.add(Deferred(make))

    def text(self, text: str) -> None:
        self.add(Paragraph(text))

    def section(self, title: str, text: str = "") -> None:
        self.add(Section(title))
        if text:
            self.text(text)

    def step(
        self, explanation: str, *lines: Formula | tuple[Formula, ...], evidence: str, assuming: str = ""
    ) -> Callable[[Check], Check]:
        """Decorates a check, which gives the step its name. Each of `lines` is one line of the display."""

        def add_step(check: Check) -> Check:
            rows = tuple(line if isinstance(line, tuple) else (line,) for line in lines)
            step = Step(check.__name__.replace("_", "-"), explanation, rows, assuming, evidence, check)
            step.verify()
            self.add(step)
            self.formulas.update((formula.name, formula) for formula in step.formulas)
            return check

        return add_step

    def compare(self, comparisons: Iterable[Comparison | Cell], remark: str = "") -> None:
        self.section(
            "Printed against derived",
            f"""Each formula is entered as it stands in our copy of the paper, in our notation, and SymPy gives the
            verdict. That copy is text taken from a PDF, so a lost symbol may be its fault and not the paper's.
            The numbers in the first column are the paper's. {remark}""",
        )
        self.add(Errata.judge(list(comparisons)))

    def finish(self) -> Report:
        return Report(self.title, self.subtitle, self.notation, tuple(self.blocks))


HOW_TO_READ = r"""Every numbered formula is a SymPy object that passed the check noted under it (\checkmark) when this
report was written. A check is an exact identity unless it gives a number of digits. Where it names sizes or an
example, the formula is checked for those alone."""
