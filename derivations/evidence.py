"""What the figures and tables of a report take from the solvers and the simulator."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING

from exactq import Model, Result
from exactq.formats import query
from exactq.formats.questions import expand
from exactq.simulation.effort import Effort

from .steps import CheckFailed
from .typeset.picture import Trace

if TYPE_CHECKING:
    from exactq.simulation.estimates import Estimate

# More digits than any report shows, so that the way in which a solver rounds its last one cannot reach the page.
DIGITS = 18
# Another NumPy may draw other numbers, so the check must pass for any seed. With ten runs this is 11 standard errors.
_WIDENING = 5


def require(holds: bool, claim: str) -> None:
    if not holds:
        raise CheckFailed(f"the report says that {claim}, but the numbers do not bear it out")


def certified(model: Model, text: str, digits: int = DIGITS) -> list[Result]:
    results = [row.result for row in query.answer(model, text, digits=digits)]
    require(all(result.guarantee == "certified" for result in results), f"{text} is certified")
    return results


def simulated(model: Model, texts: Sequence[str], effort: Effort) -> "list[Estimate]":
    from exactq.simulation.estimates import estimates  # It loads NumPy, which a formula does not need.

    return estimates(model, [question for text in texts for question in expand(type(model), text)], effort)


def require_agreement(estimates: "Sequence[Estimate]", values: Sequence[Result]) -> None:
    for estimate, value in zip(estimates, values, strict=True):
        bound = estimate.upper if value > estimate.value else estimate.lower
        allowed = 0 if bound is None else _WIDENING * abs(bound - estimate.value)
        require(abs(float(value) - estimate.value) <= allowed, f"the simulated {estimate.query} agrees with theory")


def with_intervals(label: str, x: Sequence[float], estimates: "Sequence[Estimate]", color: int) -> Trace:
    values, lower, upper = zip(*((each.value, each.lower, each.upper) for each in estimates), strict=True)
    return Trace(label, x, values, "points", lower, upper, color, is_solid=True, varies_with=release_of("numpy"))


def release_of(library: str) -> str:
    return f"{library} {version(library)}"


def runs_of(effort: Effort, steps: str) -> str:
    """The size of a simulation, in the words of a caption."""
    count = effort.paths if steps == "paths" else effort.length
    return f"{effort.runs} short seeded runs of {count:,} {steps}"
