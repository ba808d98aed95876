"""The Erlang law: a gamma law whose shape is a whole number."""

from dataclasses import dataclass
from fractions import Fraction

from exactq import limits, parameters
from exactq.laws.time.gamma import Gamma


@dataclass(frozen=True)
class Erlang(Gamma):
    dist = "erlang"

    @staticmethod
    def _read_shape(value: object, key: str) -> Fraction:
        return Fraction(parameters.whole(value, key, 1, limits.MAX_INDEX))
