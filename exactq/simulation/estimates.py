"""Simulated values, and the solver's beside them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from exactq.arithmetic.result import Result
from exactq.errors import Refusal, note
from exactq.formats import query
from exactq.formats.model_file import Source, load
from exactq.formats.questions import Question, expand
from exactq.laws.counting.zeta import Zeta
from exactq.models.base import Model
from exactq.simulation.effort import Effort
from exactq.simulation.measure import measure
from exactq.simulation.stories import story_of
from exactq.simulation.stories.base import LOAD

_REFERENCE_DIGITS = 8
_HEAVY_EXPONENT = 5  # Up to here the law lacks the fourth moment that an interval for a mean queue relies on.


@dataclass(frozen=True)
class Estimate:
    """A simulated value, with its 95% confidence interval from `lower` to `upper`.

    An event that was never seen has the value 0 and a positive upper bound. A mean that never varied has no bounds.
    `reference` is the solver's answer to the same query, or None if the solver refuses it.
    """

    query: str
    value: float
    lower: float | None
    upper: float | None
    reference: Result | None = None

    @property
    def covered(self) -> bool | None:
        """Whether the interval holds the reference, or None if either is missing. About 1 in 20 does not, by chance."""
        if self.reference is None or self.lower is None or self.upper is None:
            return None
        return self.lower <= float(self.reference) <= self.upper


def simulate(
    model: Source,
    queries: str | Sequence[str],
    *,
    runs: int = Effort.runs,
    length: float = Effort.length,
    paths: float = Effort.paths,
    seed: int = Effort.seed,
) -> list[Estimate]:
    """Estimate queries from sample paths. There is one estimate for each query, or for each element of its lists.

    model: a model, or anything that `exactq.load` takes.
    queries: one query as text, or several. They are read off the same paths.
    runs: the number of independent runs, whose spread gives the interval.
    length: the steps of each run of a stationary query: slots, or else arrivals.
    paths: the paths of each run of a transient query.
    seed: the same seed gives the same estimates.
    """
    effort = Effort(runs, length, paths, seed)  # type: ignore[arg-type]  # It reads 1e8 as a whole number.
    texts = [queries] if isinstance(queries, str) else queries
    if not texts or not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise Refusal('a simulation needs a query as text, such as "load()".')
    return compared(load(model), texts, effort)


def compared(model: Model, texts: Sequence[str], effort: Effort) -> list[Estimate]:
    asked = [expand(type(model), text) for text in texts]
    found = estimates(model, [question for questions in asked for question in questions], effort)
    references = [
        result for text, questions in zip(texts, asked, strict=True) for result in _references(model, text, questions)
    ]
    return [replace(each, reference=result) for each, result in zip(found, references, strict=True)]


def estimates(model: Model, questions: Sequence[Question], effort: Effort) -> list[Estimate]:
    """Without the solver's values."""
    story = story_of(model)
    readings = [story.reading(model, question) for question in questions]
    if any(reading.subject.name not in (*story.transients, *story.at_any_load) for reading in readings):
        _require_stable(model, effort)
        if any(isinstance(law, Zeta) and law.exponent <= _HEAVY_EXPONENT for law in vars(model).values()):
            note("a heavy tail makes the intervals too narrow: most runs miss the rare events that count most.")
    intervals = measure(model, readings, effort)
    return [Estimate(question.query, *interval) for question, interval in zip(questions, intervals, strict=True)]


def _require_stable(model: Model, effort: Effort) -> None:
    """An overloaded queue would give estimates that only measure the length of the run."""
    try:
        model.load(digits=1)
    except Refusal:
        (found,) = measure(model, [LOAD], Effort(length=100_000, seed=effort.seed))
        if (found.upper or found.value * (1 + 1e-4)) >= 1:
            raise Refusal(
                f"the load is about {found.value:.4g}, but a stationary query needs a load clearly below 1. "
                "Lower the arrival rate or shorten the service."
            ) from None
    else:
        model._require_stable("Lower the arrival rate or shorten the service.")


def _references(model: Model, text: str, questions: Sequence[Question]) -> Sequence[Result | None]:
    try:
        results = [row.result for row in query.answer(model, text, digits=_REFERENCE_DIGITS)]
    except Refusal as refusal:
        note(f"there is no certified value to compare with: {refusal}")
        return [None] * len(questions)
    if any(result == math.inf for result in results):
        note("a true value is infinite, which no simulation can show.")
    return results
