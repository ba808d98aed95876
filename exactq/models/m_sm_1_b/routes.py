"""The quantities of the finite queue, from the tables that its methods give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate

from exactq.arithmetic.base import Arithmetic, Number
from exactq.errors import Refusal
from exactq.models.m_sm_1_b.potential import Potential
from exactq.models.m_sm_1_b.queue import Queue
from exactq.models.m_sm_1_b.stable import Stable
from exactq.models.quantities import Quantity
from exactq.models.route import Route


class TableRoute(Route, ABC):
    """A count whose every probability is computed. Tails and moments are sums of those."""

    @abstractmethod
    def masses(self, ar: Arithmetic, top: int) -> tuple[Sequence[Number], Number]:
        """A multiple of the law, from 0, and its total. Levels up to `top` are wanted to full relative accuracy."""

    def trusted(self, ar: Arithmetic, top: int, values: list[Number]) -> list[Number]:
        """A chance to give up on values that this precision cannot tell from 0."""
        return values

    def pmf(self, ar: Arithmetic, points: Sequence[int]) -> list[Number]:
        masses, total = self.masses(ar, points[-1])
        return self.trusted(ar, points[-1], [masses[k] / total for k in points])

    def cdf(self, ar: Arithmetic, points: Sequence[int]) -> list[Number]:
        masses, total = self.masses(ar, 0)
        sums = list(accumulate(masses[self.lowest : points[-1] + 1]))
        return self.trusted(ar, 0, [sums[k - self.lowest] / total for k in points])

    def sf(self, ar: Arithmetic, points: Sequence[int]) -> list[Number]:
        assert self.highest is not None
        masses, total = self.masses(ar, points[-1] + 1)
        sums = list(accumulate(masses[self.highest : points[0] : -1]))
        return self.trusted(ar, points[-1] + 1, [sums[self.highest - k - 1] / total for k in points])

    def moments(self, ar: Arithmetic, order: int) -> list[Number]:
        masses, total = self.masses(ar, 0)
        sums = [sum(mass * k**n for k, mass in enumerate(masses)) for n in range(1, order + 1)]
        return [1, *self.trusted(ar, 0, [moment / total for moment in sums])]


class StationaryRoute(TableRoute):
    def __init__(self, queue: Queue, method: Stable | Potential) -> None:
        self._method = method
        self.highest = queue.capacity

    def guard_bits(self, hook: str, points: Sequence[Fraction | int]) -> int:
        return self._method.guard_bits

    def masses(self, ar: Arithmetic, top: int) -> tuple[Sequence[Number], Number]:
        weights = self._method.stationary(ar)
        return weights, sum(weights)


class MeanOnly(Quantity):
    """A time of which only the mean is known."""

    _verbs = ("mean",)


class MeanRoute(Route):
    def __init__(self, mean: Callable[[Arithmetic], Number], guard_bits: int) -> None:
        self._mean, self._guard_bits = mean, guard_bits

    def guard_bits(self, hook: str, points: Sequence[Fraction | int]) -> int:
        return self._guard_bits

    def moments(self, ar: Arithmetic, order: int) -> list[Number]:
        if order > 1:
            raise Refusal("only the mean of this time is known. Ask for mean().")
        return [1, self._mean(ar)]


def wait_route(queue: Queue, method: Stable | Potential) -> MeanRoute:
    def mean(ar: Arithmetic) -> Number:
        """Little's law, for the waiting room and the customers who are admitted."""
        if queue.capacity == 1:
            return 0
        weights = method.stationary(ar)
        waiting = sum(k * weight for k, weight in enumerate(weights[2:], 1))
        return waiting / (ar.number(queue.arrival_rate) * sum(weights[:-1]))

    return MeanRoute(mean, method.guard_bits)
