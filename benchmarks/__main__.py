"""Prints the table of all rows, or of those whose topic or title holds one of the given words."""

import pkgutil
import sys
from decimal import Decimal
from importlib import import_module

from benchmarks import rows
from benchmarks.harness import Measurement, Row, measure

_HEADER = [
    "work",
    "digits",
    "time",
    "memory",
    "against",
    "its right digits",
    "its time",
    "its memory",
    "ratio",
    "target",
]


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def _ratio(speedup: float) -> str:
    factor = max(speedup, 1 / speedup)
    return f"{round(factor) if factor >= 100 else f'{factor:.3g}'}× {'faster' if speedup > 1 else 'the time'}"


def _right_digits(ours: Measurement, theirs: Measurement) -> str:
    """The fewest over the row's values, as far as ours can tell."""
    error = max(abs(Decimal(b) / Decimal(a) - 1) for a, b in zip(ours.values, theirs.values, strict=False))
    most = (ours.digits or 1) - 1
    digits = max(0, int(-error.log10())) if error else most
    return str(digits) if digits < most else f"{most}+"


def _verdict(row: Row, speedup: float) -> str:
    if row.must is None:
        return ""
    text = f"{'met' if speedup >= row.must else 'MISSED'}: {_ratio(row.must)}"
    return text if row.aim is None else f"{text}; aim {'met' if speedup >= row.aim else 'missed'}: {_ratio(row.aim)}"


def _cells(module: str, index: int, row: Row) -> list[str]:
    ours, theirs = measure(module, index, "ours"), measure(module, index, "baseline")
    if isinstance(ours, str):
        return [row.work, f"MISSED, failed: {ours}"]
    cells = [row.work, str(ours.digits or ""), _duration(ours.seconds), f"{ours.megabytes:.0f} MB", row.against]
    if isinstance(theirs, str):
        return [*cells, f"not run: {theirs}"]
    speedup = theirs.seconds / ours.seconds
    cells += [
        _right_digits(ours, theirs) if row.scored else "",
        _duration(theirs.seconds),
        f"{theirs.megabytes:.0f} MB",
    ]
    return [*cells, _ratio(speedup), _verdict(row, speedup)]


def main(words: list[str]) -> int:
    print("|", " | ".join(_HEADER), "|\n" + "|---" * len(_HEADER) + "|")
    missed = False
    for module in pkgutil.iter_modules(rows.__path__, "benchmarks.rows."):
        for index, row in enumerate(import_module(module.name).ROWS):
            if not words or any(word in f"{module.name} {row.work}" for word in words):
                line = " | ".join(_cells(module.name, index, row))
                missed |= "MISSED" in line
                print("|", line, "|", flush=True)
    return int(missed)


sys.exit(main(sys.argv[1:]))
