"""Charts in LaTeX's picture mode. TeX sets the text, and the lines are PDF operators, so no package is needed.

Each curve differs from the others in its dashes or its marks as well as in colour, and so survives a grey print.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import wrap

from exactq.plots.chart import Coordinate, Curve

from .blocks import reflowed
from .printer import Printer

# A line of a document that ends with this, and a library's release, may differ under another release.
VARIES = "% varies with "

_WIDTH, _HEIGHT = 430, 180  # In PDF points: all the panels with their margins, and the frame of each.
_LEFT, _BELOW, _ABOVE, _RIGHT = 52, 32, 6, 10
_TITLE, _ARROW = 14, 20
_COLORS = ("0 0 0", "0 0.36 0.66", "0.80 0.33 0", "0 0.52 0.38", "0.45 0.45 0.45")
_DASHES = {"line": "[] 0 d", "dashed": "[5 2.5] 0 d", "dotted": "[1 2] 0 d", "dash-dotted": "[6 2 1 2] 0 d"}
_MARKS = (
    "2 0 m 2 1.1 1.1 2 0 2 c -1.1 2 -2 1.1 -2 0 c -2 -1.1 -1.1 -2 0 -2 c 1.1 -2 2 -1.1 2 0 c",
    "-1.8 -1.8 3.6 3.6 re",
    "0 2.6 m -2.3 -1.4 l 2.3 -1.4 l",
    "0 2.5 m 2.5 0 l 0 -2.5 l -2.5 0 l",
    "0 -2.6 m -2.3 1.4 l 2.3 1.4 l",
)
FIGURE_MACROS = "\n".join(
    [
        r"\makeatletter",
        r"\newenvironment{herefigure}",
        r"  {\par\medskip\begin{minipage}{\linewidth}\centering\def\@captype{figure}}{\end{minipage}\par\medskip}",
        r"\makeatother",
        r"% \ink draws PDF operators at the current point, and \dotA and the like draw a mark at a point.",
        r"\ifdefined\pdfliteral \def\ink#1{\pdfliteral{q #1 Q}}",
        r"\else\ifdefined\pdfextension \def\ink#1{\pdfextension literal{q #1 Q}}",
        r"\else \def\ink#1{\special{pdf:content #1}}\fi\fi",
        *(rf"\def\dot{name}#1{{q 1 0 0 1 #1 cm {mark} b Q }}" for name, mark in zip("ABCDE", _MARKS, strict=True)),
    ]
)


@dataclass(frozen=True)
class Trace(Curve):
    """A curve of a panel. Its `color` also chooses its mark, and curves with one label share an entry of the legend."""

    is_solid: bool = False  # Whether its marks are filled.
    varies_with: str = ""  # The library, with its version, whose random numbers or rounding it shows.


@dataclass(frozen=True)
class Axis:
    """It runs from its first tick to its last, whatever the data. The ticks of a logarithmic one are exponents."""

    label: str
    ticks: Sequence[float]
    is_log: bool = False
    margin: float = 0  # The share of its length that is left free at each end.

    def share(self, value: Coordinate) -> float:
        """How far along the axis a value lies: NaN for a gap, and −inf for what a logarithmic axis cannot show."""
        number = math.nan if value is None else float(value)
        if self.is_log and not math.isnan(number):
            number = math.log10(number) if number > 0 else -math.inf
        return self._share(number)

    def marks(self) -> Iterator[tuple[float, str]]:
        for tick in self.ticks:
            yield self._share(tick), f"$10^{{{tick}}}$" if self.is_log and tick else f"${self.is_log or tick:g}$"

    def _share(self, place: float) -> float:
        return self.margin + (1 - 2 * self.margin) * (place - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    traces: Sequence[Trace]
    title: str = ""

    def picture(self, outer_width: int) -> list[str]:
        width = outer_width - _LEFT - _RIGHT
        across = [(width * share, text) for share, text in self.x.marks()]
        up = [(_HEIGHT * share, text) for share, text in self.y.marks()]
        grid = [f"{_at(x, 0)} m {_at(x, _HEIGHT)} l" for x, _ in across]
        grid += [f"{_at(0, y)} m {_at(width, y)} l" for y, _ in up]
        outer_height = _BELOW + _HEIGHT + _ABOVE + _TITLE * bool(self.title)
        lines = [rf"\begin{{picture}}({outer_width},{outer_height})(-{_LEFT},-{_BELOW})"]
        lines += _ink(f"0.88 G 0.3 w {' '.join(grid)} S 0 G 0.5 w 0 0 {width} {_HEIGHT} re S")
        for trace in self.traces:
            drawn = _ink(f"0 0 {width} {_HEIGHT} re W n {_pen(trace)} {' '.join(self._strokes(trace, width))}")
            lines += [f"{line} {VARIES}{trace.varies_with}" if trace.varies_with else line for line in drawn]
        lines += [_text(x, -5, "t", text) for x, text in across] + [_text(-4, y, "r", text) for y, text in up]
        lines.append(_text(width / 2, -19, "t", self.x.label))
        lines.append(_text(-42, _HEIGHT / 2, "c", rf"\rotatebox{{90}}{{{self.y.label}}}"))
        lines += [_text(width / 2, _HEIGHT + 6, "b", rf"\strut {self.title}")] * bool(self.title)
        return [*lines, r"\end{picture}%"]

    def _strokes(self, trace: Trace, width: int) -> Iterator[str]:
        def height(value: Coordinate) -> float:
            return _HEIGHT * self.y.share(value)

        points = [(width * self.x.share(x), height(y)) for x, y in zip(trace.x, trace.y, strict=True)]
        if trace.style != "points":
            operator = "m"
            for x, y in points:
                if is_drawn := math.isfinite(x + y):
                    yield f"{_at(x, y)} {operator}"
                operator = "l" if is_drawn else "m"
            yield "S"
            return
        for (x, y), lower, upper in zip(points, trace.lower or (), trace.upper or (), strict=False):
            if math.isfinite(x + y) and lower is not None and upper is not None:
                yield from _error_bar(x, y, height(lower), height(upper))
        yield from (_mark(trace, x, y) for x, y in points if math.isfinite(x + y))


@dataclass(frozen=True)
class Figure:
    """A numbered figure: panels side by side, over one legend. It stays where it is put."""

    label: str
    caption: str
    panels: Sequence[Panel]

    def latex(self, printer: Printer) -> str:
        return "\n".join(
            [
                r"\begin{herefigure}",
                r"\footnotesize\setlength{\unitlength}{1bp}",
                *(line for panel in self.panels for line in panel.picture(_WIDTH // len(self.panels))),
                r"\par\smallskip",
                "\\hskip 1.5em\n".join(self._legend()),
                rf"\caption{{{reflowed(self.caption)}}}\label{{{self.label}}}",
                r"\end{herefigure}",
            ]
        )

    def _legend(self) -> Iterator[str]:
        samples: dict[str, list[str]] = {}
        for trace in (trace for panel in self.panels for trace in panel.traces if trace.label):
            sample = _mark(trace, 11, 2.5) if trace.style == "points" else "0 2.5 m 22 2.5 l S"
            samples.setdefault(trace.label, []).append(rf"\ink{{{_pen(trace)} {sample}}}")
        for label, inks in samples.items():
            yield rf"\mbox{{\makebox[26bp][l]{{{''.join(dict.fromkeys(inks))}}}{label}}}"


def _at(x: float, y: float) -> str:
    """A tenth of a point is finer than print, and far coarser than any difference between machines."""
    return f"{round(x, 1) + 0:g} {round(y, 1) + 0:g}"


def _error_bar(x: float, y: float, lower: float, upper: float) -> Iterator[str]:
    """A lower end that a logarithmic axis cannot show becomes an arrow."""
    bottom, barb = (lower, 0) if math.isfinite(lower) else (y - _ARROW, 3)
    yield f"{_at(x, bottom)} m {_at(x, upper)} l {_at(x - 1.5, upper)} m {_at(x + 1.5, upper)} l"
    yield f"{_at(x - 1.5, bottom + barb)} m {_at(x, bottom)} l {_at(x + 1.5, bottom + barb)} l S"


def _pen(trace: Trace) -> str:
    color = _COLORS[trace.color or 0]
    if trace.style == "points":
        return f"{color} RG {color if trace.is_solid else '1 1 1'} rg 0.6 w"
    return f"{color} RG 1 w 1 j {_DASHES[trace.style]}"


def _mark(trace: Trace, x: float, y: float) -> str:
    return rf"\dot{'ABCDE'[trace.color or 0]}{{{_at(x, y)}}}"


def _ink(operators: str) -> list[str]:
    return wrap(rf"\put(0,0){{\ink{{{operators}}}}}", 100, break_long_words=False, break_on_hyphens=False)


def _text(x: float, y: float, anchor: str, text: str) -> str:
    return rf"\put({_at(x, y).replace(' ', ',')}){{\makebox(0,0)[{anchor}]{{{text}}}}}"
