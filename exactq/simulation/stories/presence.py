"""The number of customers present in continuous time, from the times at which they come and go."""

from functools import cached_property

import numpy as np

from exactq.simulation.sampling import Array
from exactq.simulation.tally import Sample


class Presence:
    """From time 0 to the horizon. `departures` is increasing, and starts with those who were there at time 0."""

    def __init__(self, arrivals: Array, departures: Array, horizon: float) -> None:
        gone = np.searchsorted(departures, horizon, "right")
        self._arrivals, self._departures, self._horizon = arrivals, departures[:gone], horizon
        self._at_start = len(departures) - len(arrivals)
        self.staying: Array = departures[gone:] - horizon

    @cached_property
    def _changes(self) -> tuple[Array, Array, Array]:
        """The time of each change, whether it is a departure, and the number present after it."""
        times = np.concatenate([self._arrivals, self._departures])
        order = np.argsort(times, kind="stable")
        is_departure = order >= len(self._arrivals)
        return times[order], is_departure, self._at_start + np.cumsum(1 - 2 * is_departure)

    def over_time(self) -> Sample:
        times, _, levels = self._changes
        return Sample(np.append(self._at_start, levels), np.diff(times, prepend=0, append=self._horizon))

    def left_behind(self) -> Sample:
        _, is_departure, levels = self._changes
        return Sample(levels[is_departure])
