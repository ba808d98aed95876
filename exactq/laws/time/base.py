"""What every time law gives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from exactq.arithmetic.base import Arithmetic, Number

Phases: TypeAlias = tuple[tuple[Fraction, ...], tuple[tuple[Fraction, ...], ...]]
Atoms: TypeAlias = tuple[tuple[Fraction, Fraction], ...]


class Arrivals(NamedTuple):
    """The Poisson arrivals N(t) during a time S, discounted at the rate s. Each list is indexed by k."""

    counts: list[Number]  # E[exp(−sS); N(S) = k]
    tails: list[Number]  # E[exp(−sS); N(S) > k]
    time_at: list[Number]  # ∫ exp(−st) P[S > t, N(t) = k] dt
    time_from: list[Number]  # ∫ exp(−st) P[S > t, N(t) ≥ k] dt


class TimeLaw(ABC):
    """The law of a time S > 0. Its exact parameters are attributes."""

    dist: ClassVar[str]

    @classmethod
    @abstractmethod
    def read(cls, table: Mapping[str, Any], key: str) -> Self:
        """The law from its parameters in a model file."""

    @abstractmethod
    def moment(self, n: int) -> Fraction:
        """E[S^n]."""

    @cached_property
    def mean(self) -> Fraction:
        return self.moment(1)

    @abstractmethod
    def transform(self, ar: Arithmetic, s: Number) -> Number:
        """E[exp(−sS)], for a real or complex s whose real part is above −abscissa."""

    @property
    def abscissa(self) -> Fraction | None:
        """A lower bound on sup{r: E[exp(rS)] < ∞}, or None if S is bounded."""
        return None

    @property
    def shortest(self) -> Fraction:
        """Where the support starts."""
        return Fraction(0)

    @property
    def phase_type(self) -> Phases | None:
        """The initial law and the subgenerator, if S has them."""
        return None

    @property
    def atoms(self) -> Atoms | None:
        """Each value with its probability, which is above 0, if S has finitely many."""
        return None

    @abstractmethod
    def arrivals(self, ar: Arithmetic, rate: Fraction, count: int, discount: Fraction = Fraction(0)) -> Arrivals:
        """The tables for k < count, with a rate above 0. Every entry keeps its relative accuracy."""

    def arrival_counts(self, ar: Arithmetic, rate: Fraction, count: int) -> list[Number]:
        """P[N = k] for k < count, where N counts the Poisson arrivals during S."""
        return self.arrivals(ar, rate, count).counts if rate else [ar.number(int(k == 0)) for k in range(count)]

    def arrival_tails(self, ar: Arithmetic, rate: Fraction, count: int) -> list[Number]:
        """P[N > k] for k < count."""
        return self.arrivals(ar, rate, count).tails if rate else [ar.number(0)] * count
