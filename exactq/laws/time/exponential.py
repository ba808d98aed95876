"""The exponential law: a gamma law of shape 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from exactq import parameters
from exactq.laws.time.gamma import Gamma
from exactq.laws.time.keys import rate_or_mean


@dataclass(frozen=True)
class Exponential(Gamma):
    dist = "exponential"

    @classmethod
    def read(cls, table: Mapping[str, Any], key: str) -> Self:
        return cls(Fraction(1), rate_or_mean(parameters.keyed(table, key, [], ["rate", "mean"]), key, Fraction(1)))
