"""The values that a key takes in a sweep, and where in the model they go."""

import re
import tomllib
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from exactq import limits, parameters
from exactq.errors import Refusal, quoted

_USAGE = "Write KEY=VALUES, as in capacity=10:200:10 or arrival_rate=0.5,0.8."


def read_assignments(texts: tuple[str, ...]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise Refusal(f"cannot read --set {quoted(text)}. {_USAGE}")
        if key in grid:
            raise Refusal(f"{quoted(key)} is set twice. Give all its values at once, with commas between them.")
        grid[key] = values
    return grid


def read_values(given: object, key: str) -> list[Any]:
    """A list, or text: numbers, names and ranges with commas between them, or TOML values."""
    if isinstance(given, str):
        values = _from_toml(given, key) if re.search(r"""[\[{"']""", given) else _from_text(given, key)
    else:
        values = parameters.items(given, key, limits.MAX_SWEEP_POINTS) if parameters.is_list(given) else [given]
    if not values:
        raise Refusal(f"{key} has no values. Give it at least one.")
    return [parameters.plain(value, key) for value in values]


def _from_toml(text: str, key: str) -> list[Any]:
    try:
        return list(tomllib.loads(f"values = [{text}]", parse_float=str)["values"])
    except (ValueError, RecursionError):
        raise Refusal(f"cannot read the values of {key}. Write lists and tables as in a TOML model file.") from None


def _from_text(text: str, key: str) -> list[Any]:
    values: list[Any] = []
    for part in map(str.strip, text.split(",")):
        if not part:
            raise Refusal(f"a value of {key} is empty. {_USAGE}")
        values += _steps(part, key, limits.MAX_SWEEP_POINTS - len(values)) if ":" in part else [part]
    return values


def _steps(text: str, key: str, at_most: int) -> list[Fraction]:
    """FIRST:LAST:STEP, with LAST included. The steps are exact, so 0.1:0.9:0.1 ends at 0.9."""
    if text.count(":") > 2:
        raise Refusal(f"cannot read the range {quoted(text)} of {key}. Write FIRST:LAST or FIRST:LAST:STEP.")
    first, last, step = [*(parameters.rational(part, f"a bound of {key}") for part in text.split(":")), Fraction(1)][:3]
    if step == 0 or (last - first) / step < 0:
        raise Refusal(f"the range {quoted(text)} of {key} never reaches its end. Write FIRST:LAST:STEP.")
    count = (last - first) // step + 1
    if count > at_most:
        raise Refusal(f"{key} has more than the limit of {limits.MAX_SWEEP_POINTS} values. Take longer steps.")
    return [first + i * step for i in range(count)]


def read_path(key: str, table: Mapping[str, Any], known: list[str]) -> tuple[str | int, ...]:
    """Where `service.mean` or `service[0].mean` points in a model's table. Only the last name may be new."""
    first, *rest = re.sub(r"\[\s*(\w+)\s*\]", r".\1", key).split(".")
    top = parameters.name_of(first, "key to set:", known)
    path: list[str | int] = [top]
    inner = table.get(top)
    for position, part in enumerate(rest, 1):
        while isinstance(inner, list) and len(inner) == 1 and not part.isdecimal():
            path.append(0)  # The only law of a list needs no index.
            inner = inner[0]
        owner = ".".join(map(str, path))
        if isinstance(inner, list):
            path.append(index := parameters.whole(part, f"the index in {owner}", 0, limits.MAX_INDEX))
            if index >= len(inner):
                raise Refusal(f"{owner} has no entry {part}. Its entries count from 0 to {len(inner) - 1}.")
            inner = inner[index]
        elif isinstance(inner, dict):
            is_new = position == len(rest) and part.lower() not in (name.lower() for name in inner)
            path.append(name := part if is_new else parameters.name_of(part, f"key in {owner}:", inner))
            inner = inner.get(name)
        else:
            raise Refusal(f"cannot set {quoted(key)}: {owner} is not a table or a list in this model. Set {owner}.")
    return tuple(path)


def replaced(table: Any, path: tuple[str | int, ...], value: object) -> Any:
    """A copy with the value at the path. It shares the parts that did not change."""
    head, rest = path[0], path[1:]
    copy = table.copy()
    copy[head] = replaced(table[head], rest, value) if rest else value
    return copy
