"""Keys that several time laws share."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from exactq import parameters
from exactq.errors import Refusal

_SYNONYMS = {
    "probabilities": ("probs", "weights", "p"),
    "values": ("times", "points"),
    "initial": ("alpha",),
    "generator": ("subgenerator", "t", "s"),
}


def with_synonyms(table: Mapping[str, Any], key: str, *names: str) -> dict[str, Any]:
    """The table, with every synonym of one of the names replaced by that name."""
    proper = {synonym: name for name in names for synonym in (name, *_SYNONYMS[name])}
    renamed: dict[str, Any] = {}
    for given, value in table.items():
        name = proper.get(str(given).strip().lower(), given)
        if name in renamed:
            raise Refusal(f"{key} gives {name} twice. Remove one.")
        renamed[name] = value
    return renamed


def one_of(given: Mapping[str, Any], key: str, first: str, second: str) -> str:
    """Whichever of two keys is given."""
    if (first in given) == (second in given):
        raise Refusal(f"{key} needs {first} or {second}. Give exactly one of the two.")
    return first if first in given else second


def rate_or_mean(given: Mapping[str, Any], key: str, shape: Fraction) -> Fraction:
    """The rate of a gamma law."""
    name = one_of(given, key, "rate", "mean")
    value = parameters.positive(given[name], f"{key}.{name}")
    return value if name == "rate" else shape / value


def weighted(given: Mapping[str, Any], key: str, name: str, at_most: int) -> list[tuple[Fraction, Fraction]]:
    """The positive numbers under `name`, each with its probability. Those of probability 0 are left out."""
    entries = parameters.items(given[name], f"{key}.{name}", at_most)
    values = [parameters.positive(entry, f"{key}.{name}[{i}]") for i, entry in enumerate(entries)]
    masses = parameters.probabilities(given["probabilities"], f"{key}.probabilities", at_most)
    if len(values) != len(masses):
        raise Refusal(f"{key} has {len(values)} {name} but {len(masses)} probabilities. Give one for each.")
    return [(value, mass) for value, mass in zip(values, masses, strict=True) if mass]
