"""Kinds of failure that show only along a series: a floor and a drift."""

import math
from collections.abc import Sequence
from statistics import median

from exactq.check.digits import Score

_NOISE_DECADES = 2


def diagnose(scores: Sequence[Score]) -> float | None:
    """Sharpen the verdict "wrong", given the rows in the order of their index. Gives log10 of the floor, if any."""
    failing = [row for row in scores if row.verdict in ("wrong", "negative") and math.isfinite(row.error_size)]
    if len(failing) < 2:
        return None
    # Values that are all a little off have not sunk to anything.
    has_sunk = failing[-1].digits == 0 or any(row.verdict == "right" for row in scores)
    floor = _floor(failing) if has_sunk else None
    is_drifting = _is_drifting(scores, failing)
    for row in failing:
        if row.verdict == "wrong" and floor is not None and row.error_size <= floor + _NOISE_DECADES:
            row.verdict = "floor"
        elif row.verdict == "wrong" and is_drifting:
            row.verdict = "drift"
    return floor


def _floor(failing: Sequence[Score]) -> float | None:
    """The level at which the error, or the value itself, stays while the truth falls away."""
    last = failing[-1]
    stuck = [row for row in failing if row.entry.value[2:] == last.entry.value[2:]]
    if len(stuck) > 1 and stuck[0].truth_size > last.truth_size and last.entry.value.size > last.truth_size + 0.1:
        return last.entry.value.size
    tail = failing[len(failing) // 2 :] if len(failing) >= 8 else failing
    early, late = tail[: len(tail) // 2], tail[len(tail) // 2 :]
    fall = median(row.truth_size for row in early) - median(row.truth_size for row in late)
    level = median(row.error_size for row in late)
    if fall >= 0.5 and abs(median(row.error_size for row in early) - level) < min(fall / 4, _NOISE_DECADES):
        return level
    return None


def _is_drifting(scores: Sequence[Score], failing: Sequence[Score]) -> bool:
    """Whether the relative error starts small and grows, and the values never recover."""
    first, last = failing[0], failing[-1]
    start = next(place for place, row in enumerate(scores) if row is first)
    after = scores[start:]
    if not first.digits or sum(row.verdict == "right" for row in after) > len(after) / 4:
        return False
    growth = (last.error_size - last.truth_size) - (first.error_size - first.truth_size)
    return growth > (0.01 if start else 1)
