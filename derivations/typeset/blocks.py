"""The parts of a document. Strings in them are LaTeX: pass other people's text through `verbatim` first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from .printer import Printer


class Block(Protocol):
    def latex(self, printer: Printer) -> str: ...


@dataclass(frozen=True)
class Section:
    title: str

    def latex(self, printer: Printer) -> str:
        return rf"\section{{{self.title}}}"


@dataclass(frozen=True)
class Paragraph:
    text: str

    def latex(self, printer: Printer) -> str:
        return reflowed(self.text)


@dataclass(frozen=True)
class Deferred:
    """Blocks that cost much to make, and so are made when they are first typeset."""

    make: Callable[[], Iterable[Block]]

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(self.make())

    def latex(self, printer: Printer) -> str:
        return "\n\n".join(block.latex(printer) for block in self.blocks)


@dataclass(frozen=True)
class Table:
    """A numbered table that stays where it is put, and breaks across pages if it is long."""

    label: str
    caption: str
    columns: str  # as for tabular, such as "rll"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]  # An empty row is a rule.
    groups: Sequence[str] = ()  # A row above the header, whose cells may span columns.
    is_compact: bool = False  # In smaller type, and never broken.

    def latex(self, printer: Printer) -> str:
        heading = [r"\toprule", *(" & ".join(row) + r" \\" for row in (self.groups, self.header) if row), r"\midrule"]
        # The braces keep a row that starts with "[" or "*" from being read as an option of the line break above.
        rows = ["{}" + " & ".join(row) + r" \\" if row else r"\midrule" for row in self.rows]
        caption = rf"\caption{{{reflowed(self.caption)}}}\label{{{self.label}}}"
        if self.is_compact or len(rows) <= _LONGEST_UNBROKEN_TABLE:
            body = [rf"\begin{{tabular}}{{{self.columns}}}", *heading, *rows, r"\bottomrule", r"\end{tabular}"]
            return "\n".join([r"\begin{heretable}" + r"\small" * self.is_compact, caption, *body, r"\end{heretable}"])
        top = [rf"\begin{{longtable}}{{{self.columns}}}", caption + r" \\", *heading, r"\endfirsthead"]
        return "\n".join([*top, *heading, r"\endhead", *rows, r"\bottomrule", r"\end{longtable}"])


_LONGEST_UNBROKEN_TABLE = 14


def reflowed(text: str) -> str:
    """The text without the indentation that it has in Python source."""
    return "\n".join(line.strip() for line in text.strip().splitlines())
