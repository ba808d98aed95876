"""Counting laws, and how a model file gives one."""

from collections.abc import Mapping

from exactq import parameters
from exactq.errors import Refusal, quoted
from exactq.laws.counting.base import CountingLaw, Family
from exactq.laws.counting.geometric import Geometric
from exactq.laws.counting.onoff import OnOff
from exactq.laws.counting.poisson import Poisson
from exactq.laws.counting.table import Table
from exactq.laws.counting.zeta import Zeta

__all__ = ["CountingLaw", "read_counting_law"]

_FAMILIES: dict[str, type[Family]] = {family.dist: family for family in (Geometric, OnOff, Poisson, Zeta)}


def read_counting_law(given: object, key: str, first: int) -> CountingLaw:
    """A list that starts at `first`, a table of values, or a family."""
    if parameters.is_list(given):
        return Table.from_list(given, key, first)
    if not isinstance(given, Mapping):
        raise Refusal(
            f"{key} must be a law, not {quoted(given)}. Write a list of probabilities from {first}, "
            'a table such as {2 = 1}, or a family such as {dist = "geometric", mean = 2}.'
        )
    if not any(name.strip()[:1].isalpha() for name in given):
        return Table.from_table(given, key, first)
    dist, table = parameters.split_tag(given, "dist", key, _FAMILIES)
    return _FAMILIES[dist].read(table, key, first)
