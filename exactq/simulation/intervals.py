"""Estimates and 95% confidence intervals from independent runs."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np

from exactq.simulation.sampling import Array
from exactq.simulation.tally import Tally

_NORMAL_QUANTILE = 1.959963984540054
_FEW_CLUSTERS = 30
_NO_SPREAD = 1e-12
_EXTREMES = 3


class Interval(NamedTuple):
    """The bounds are None if the runs showed no spread to judge by."""

    value: float
    lower: float | None
    upper: float | None


@cache
def student_quantile(freedom: int) -> float:
    """The t that Student's law exceeds in size with probability 0.05."""
    context = mpmath.mp.clone()
    context.dps = 20

    def excess(t: Any) -> Any:
        return context.betainc(0.5, freedom / 2, 0, t * t / (freedom + t * t), regularized=True) - 0.95

    return float(context.findroot(excess, (1.9, 13), solver="illinois", maxsteps=200, tol=1e-24))


def jackknife(sums: Array, statistic: Callable[[Array], Array]) -> tuple[Array, Array]:
    """A function of totals over all runs, and the half-width of its interval. `sums[i][run]` is a run's total i.

    For a mean over runs of equal length this is Student's interval. It also serves ratios, variances and correlations.
    """
    runs = sums.shape[1]
    totals = sums.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        spread = np.sqrt((runs - 1) * np.var(statistic(totals - sums), axis=0))
        return statistic(totals)[0], student_quantile(runs - 1) * np.where(np.isnan(spread), np.inf, spread)


def from_sums(
    sums: Array, statistic: Callable[[Array], Array], lowest: float = 0, highest: float = math.inf
) -> Interval:
    value, half = map(float, jackknife(sums, statistic))
    if not math.isfinite(value) or half <= _NO_SPREAD * abs(value):
        return Interval(value, None, None)
    return Interval(value, max(value - half, float(lowest)), min(value + half, float(highest)))


def _poisson_bound(count: Array, side: int) -> Array:
    """Garwood's bounds on a Poisson mean, in the form of Wilson and Hilferty. Above a count of 0 it gives 3.67."""
    shape = np.maximum(count + (side > 0), 1e-9)
    bound: Array = shape * np.maximum(1 - 1 / (9 * shape) + side * _NORMAL_QUANTILE / (3 * np.sqrt(shape)), 0) ** 3
    return bound


class Distribution:
    """One quantity, as all the runs saw it."""

    def __init__(self, tallies: Sequence[Tally], is_independent: bool, is_time: bool) -> None:
        self._tallies, self._is_independent, self._is_time = tallies, is_independent, is_time
        self._values = np.unique(np.concatenate([tally.values for tally in tallies]))
        self._masses = np.zeros((len(tallies), len(self._values) + 1))  # The last column stays 0.
        for row, tally in zip(self._masses, tallies, strict=True):
            row[np.searchsorted(self._values, tally.values)] = tally.weights
        # Column i of these holds the weight of the values from the i-th up, and of those below it.
        self._above = np.cumsum(self._masses[:, ::-1], axis=1)[:, ::-1]
        self._below = np.cumsum(np.roll(self._masses, 1, axis=1), axis=1)
        self._totals = self._above[:, :1]

    @property
    def is_empty(self) -> bool:
        return not self._values.size

    def probabilities(self, verb: str, points: Sequence[float]) -> list[Interval]:
        first, after = (np.searchsorted(self._values, points, side) for side in ("left", "right"))
        below, above = self._below[:, after], self._above[:, after]
        if verb == "pmf":
            bounds = self._share(self._masses[:, first] * (after > first), self._below[:, first] + above)
        else:
            bounds = self._share(above, below) if verb == "sf" else self._share(below, above)
        return [Interval(*row) for row in np.transpose(bounds).tolist()]

    def quantile(self, tail: float) -> Interval:
        """The least value exceeded with at most this probability. The interval inverts those of the tails."""
        shares, lower, upper = self._tails

        def first(is_within: Array) -> float:
            return float(self._values[np.argmax(is_within)]) if is_within.any() else math.inf

        # Below the least value seen the tail is 1, within the same bound as any event that never failed.
        least = 0.0 if lower[0] <= tail else first(lower[1:] <= tail)
        bits = self._tallies[0].bins.bits
        if self._is_time or least > 2**bits:
            least *= 1 - 2.0 ** (1 - bits)  # It was rounded up.
        return Interval(first(shares[1:] <= tail), least, first(upper[1:] <= tail))

    def moment(self, order: int) -> Interval:
        return self._from_powers([0, order], lambda sums: sums[1] / sums[0])

    def variance(self, power: float = 1) -> Interval:
        if self._is_constant():
            return Interval(0.0, None, None)
        return self._from_powers([0, 1, 2], lambda s: np.maximum(s[2] / s[0] - (s[1] / s[0]) ** 2, 0) ** power)

    def _is_constant(self) -> bool:
        return min(tally.lowest for tally in self._tallies) == max(tally.highest for tally in self._tallies)

    def _from_powers(self, orders: list[int], statistic: Callable[[Array], Array]) -> Interval:
        return from_sums(np.array([[tally.powers[order] for tally in self._tallies] for order in orders]), statistic)

    @cached_property
    def _tails(self) -> tuple[Array, Array, Array]:
        return self._share(self._above, self._below)

    def _share(self, inside: Array, outside: Array) -> tuple[Array, Array, Array]:
        """For each column, the share of the weight that is inside, and its bounds.

        The spread between runs says little about an event that few runs saw, and nothing about one that none saw.
        So the interval of a rare event, or of a rare complement, also holds the Poisson interval of its clusters.
        """
        share, half = jackknife(np.stack([inside, inside + outside]), lambda sums: sums[0] / sums[1])
        lower, upper = share - half, share + half
        chances = self._totals.sum() / self._cluster
        seen, missed = inside.sum(axis=0) / self._cluster, outside.sum(axis=0) / self._cluster
        is_rare = (np.minimum(seen, missed) < _FEW_CLUSTERS) | (half <= _NO_SPREAD * share)
        low, high = (_poisson_bound(np.minimum(seen, missed), side) / chances for side in (-1, 1))
        low, high = np.where(seen <= missed, [low, high], [1 - high, 1 - low])
        lower, upper = np.where(is_rare, [np.minimum(lower, low), np.maximum(upper, high)], [lower, upper])
        return share, np.clip(lower, 0, 1), np.clip(upper, 0, 1)

    @cached_property
    def _cluster(self) -> float:
        """The weight that one visit to a rare state brings: a long queue lasts, so its observations come together.

        For clusters that come at random, a total's variance over its mean is at least the mean cluster. It is taken
        at the most extreme values, at either end, that half of the runs reached.
        """
        single = float(self._totals.sum()) / sum(tally.observations for tally in self._tallies)
        if self._is_independent:
            return single
        sizes = [single]
        for inwards in (self._above[:, ::-1], self._below):
            is_common = 2 * np.count_nonzero(inwards, axis=0) >= len(inwards)
            for weights in inwards[:, is_common][:, :_EXTREMES].T:
                sizes.append(float(weights.var(ddof=1) / weights.mean()))
        return max(sizes)
