"""A batch, perhaps empty, arrives in each slot. One customer is served in each slot, from the slot after its own."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from exactq import limits, parameters
from exactq.errors import Refusal
from exactq.formats.questions import Question
from exactq.models.mx_d_1 import MXD1
from exactq.simulation import sampling
from exactq.simulation.stories.base import Story, Stretch, Subject
from exactq.simulation.stories.slots import Backlog, places_in_line
from exactq.simulation.tally import Sample


class MXD1Story(Story):
    seconds_per_step = 5e-8
    counts = ("delay", "delay_of")
    transients = ("delay_of",)

    def __init__(self, model: MXD1, rng: Generator) -> None:
        self._arrivals = sampling.counts(model._arrivals, rng)
        self._backlog = Backlog()

    def advance(self, steps: int) -> Stretch:
        arrivals = self._arrivals(steps)
        ahead = self._backlog.feed(arrivals)
        return {
            "delay": lambda: places_in_line(ahead, arrivals, first=1),
            "load": lambda: np.array([arrivals.sum(), steps], float),
        }

    @classmethod
    def subject(cls, model: MXD1, question: Question) -> Subject:
        numbers = [parameters.whole(k, "customer", 1, limits.MAX_CUSTOMER) for k in question.arguments.values()]
        return Subject(question.name, tuple(numbers))

    @classmethod
    def replicate(
        cls, model: MXD1, subjects: Sequence[Subject], count: int, rng: Generator
    ) -> Iterator[tuple[Subject, Sample]]:
        """Every path follows its customers one by one, with the slots in which the latest came and will leave."""
        chance, batches = sampling.positive_counts(model._arrivals, rng)
        if chance == 0:
            raise Refusal("nothing ever arrives, so there is no customer to follow. Change arrivals.")
        gaps = sampling.trials(Fraction(chance), rng)
        wanted = {subject.arguments[0]: subject for subject in subjects}
        came, leaves = np.zeros(count, np.int64), sampling.counts(model._first_delay, rng)(count)
        rest_of_batch = batches(count)
        for customer in range(1, max(wanted) + 1):
            if customer in wanted:
                yield wanted[customer], Sample(leaves - came)
            rest_of_batch -= 1
            fresh = np.flatnonzero(rest_of_batch == 0)
            came[fresh] += gaps(len(fresh))
            rest_of_batch[fresh] = batches(len(fresh))
            leaves = np.maximum(leaves, came) + 1

    @classmethod
    def replica_seconds(cls, model: MXD1, subjects: Sequence[Subject], count: int) -> float:
        last: int = max(subject.arguments[0] for subject in subjects)
        return last * (3e-5 + 5e-8 * count)


STORY = MXD1Story
