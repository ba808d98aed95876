"""A customer may arrive at the start of a slot, and the service under way ends with the slot if a coin says so."""

from fractions import Fraction

import numpy as np
from numpy.random import Generator

from exactq.formats.questions import Question
from exactq.models.gi_geo_1 import GIGeo1
from exactq.simulation import sampling
from exactq.simulation.stories.base import Reading, Story, Stretch, Subject
from exactq.simulation.stories.slots import Cycles, reflected, require_room
from exactq.simulation.tally import Sample


class GIGeo1Story(Story):
    seconds_per_step = 6e-8
    counts = ("system", "queue", "sojourn")

    def __init__(self, model: GIGeo1, rng: Generator) -> None:
        self._rng = rng
        self._cycles = Cycles(sampling.counts(model._interarrival, rng))
        self._chance = float(model._service_probability)
        self._arrived = np.empty(0, np.int64)  # The slots in which those present came, counted back from now.

    def advance(self, steps: int) -> Stretch:
        arrives = self._cycles.countdown(steps) == 0
        could_end = self._rng.random(steps) < self._chance
        levels = reflected(len(self._arrived), arrives.astype(np.int64) - could_end)
        present = levels[:-1] + arrives
        arrived = np.concatenate([self._arrived, np.flatnonzero(arrives)])
        left = np.flatnonzero(could_end & (present > 0))
        self._arrived = arrived[len(left) :] - steps
        require_room(len(self._arrived))
        return {
            "system": lambda: Sample(present),
            "queue": lambda: Sample(levels[1:]),
            "sojourn": lambda: Sample(left - arrived[: len(left)] + 1),
            "found": lambda: Sample(levels[:-1][arrives]),
            "load": lambda: np.array([arrives.sum(), could_end.sum()], float),
        }

    @classmethod
    def reading(cls, model: GIGeo1, question: Question) -> Reading:
        if question.name == "root":  # An arrival finds a geometric number present, and the root is its ratio.
            return Reading(Subject("found"), "sf", Fraction(0))
        return super().reading(model, question)


STORY = GIGeo1Story
