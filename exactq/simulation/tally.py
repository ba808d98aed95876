"""What a run has seen of one random quantity, in memory that does not grow with the run."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from exactq.simulation.sampling import Array

# A sum of constant times may land a rounding error above the value that it stands for.
_TIME_SLACK = 1e-7


class Sample(NamedTuple):
    """Observed values. A weight is the time for which a value held, or how often it occurred."""

    values: Array
    weights: Array | None = None


class Bins(NamedTuple):
    """A value is rounded up to the next of the `edges`, or to `bits` significant bits if that is nearer.

    So the tail at an edge is counted exactly, and the sums of the powers in `orders` are taken before any rounding.
    """

    edges: Array
    bits: int
    orders: Collection[int]

    def round_up(self, values: Array) -> Array:
        if values.dtype.kind == "f":
            values = values * (1 - _TIME_SLACK)
        mantissas, exponents = np.frexp(values.astype(float))
        rounded: Array = np.ldexp(np.ceil(np.ldexp(mantissas, self.bits)), exponents - self.bits)
        if self.edges.size:
            rounded = np.minimum(rounded, np.append(self.edges, np.inf)[np.searchsorted(self.edges, values)])
        return rounded


class Tally:
    def __init__(self, bins: Bins) -> None:
        self.bins = bins
        self.values: Array = np.empty(0)  # Distinct and increasing.
        self.weights: Array = np.empty(0)
        self.powers = dict.fromkeys(bins.orders, 0.0)
        self.observations = 0.0
        self.lowest, self.highest = np.inf, -np.inf

    def add(self, sample: Sample) -> None:
        values, weights = sample
        if weights is not None:
            values, weights = values[weights > 0], weights[weights > 0]
        if not values.size:
            return
        self.observations += len(values) if weights is None or weights.dtype.kind == "f" else int(weights.sum())
        low, high = values.min(), values.max()
        self.lowest, self.highest = min(self.lowest, float(low)), max(self.highest, float(high))
        if values.dtype.kind == "i" and high - low < 4 * len(values):
            totals = np.bincount(values - low, weights)
            values, weights = low + np.flatnonzero(totals), totals[totals > 0]
        with np.errstate(over="ignore"):
            for order in self.powers:
                terms = values.astype(float) ** order
                self.powers[order] += float((terms if weights is None else terms * weights).sum())
        rounded = self.bins.round_up(values)
        if weights is None:
            rounded, weights = np.unique(rounded, return_counts=True)
        self.values, places = np.unique(np.concatenate([self.values, rounded]), return_inverse=True)
        self.weights = np.bincount(places, np.concatenate([self.weights, weights]))
