"""Estimates as plain text, JSON or CSV."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

from exactq.formats import tables
from exactq.simulation.estimates import Estimate

_COLUMNS = ("query", "estimate", "lower", "upper", "reference", "guarantee", "covered")
_DIGITS = 6


def _text(value: float | None, rounding: str) -> str | None:
    if value is None:
        return None
    if not math.isfinite(value) or (value.is_integer() and abs(value) < 1e15):
        return f"{value:.0f}"
    return f"{float(Context(_DIGITS, rounding).create_decimal(repr(value))):#.{_DIGITS}g}".removesuffix(".")


def _record(estimate: Estimate) -> dict[str, Any]:
    """The bounds are rounded outwards."""
    reference = estimate.reference
    cells = [
        estimate.query,
        _text(estimate.value, ROUND_HALF_EVEN),
        _text(estimate.lower, ROUND_FLOOR),
        _text(estimate.upper, ROUND_CEILING),
        *((None, None) if reference is None else (reference.value, reference.guarantee)),
        estimate.covered,
    ]
    return dict(zip(_COLUMNS, cells, strict=True))


def as_json(estimates: Sequence[Estimate]) -> str:
    return tables.json_text(map(_record, estimates))


def as_csv(estimates: Sequence[Estimate]) -> str:
    records = [
        _record(each) | {"covered": {True: "true", False: "false", None: ""}[each.covered]} for each in estimates
    ]
    return tables.csv_text([_COLUMNS, *(record.values() for record in records)])


def as_plain(estimates: Sequence[Estimate]) -> str:
    lines = [["query", "estimate", "95% interval", "reference", "covered"]]
    for estimate in estimates:
        query, value, lower, upper, reference, guarantee, covered = _record(estimate).values()
        interval = "no spread seen" if lower is None else f"{lower} to {upper}"
        beside = "none" if reference is None else f"{reference} {guarantee}"
        lines.append([query, value, interval, beside, {True: "yes", False: "no", None: ""}[covered]])
    return tables.aligned(lines)
