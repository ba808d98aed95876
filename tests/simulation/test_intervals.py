import math

import numpy as np
import pytest

import exactq
from exactq.formats.questions import expand
from exactq.simulation.effort import Effort
from exactq.simulation.estimates import estimates
from exactq.simulation.intervals import Distribution, student_quantile
from exactq.simulation.tally import Bins, Sample, Tally


def distribution(runs, edges=(), is_time=False):
    tallies = [Tally(Bins(np.array(edges, float), 13, {0, 1, 2})) for _ in runs]
    for tally, values in zip(tallies, runs, strict=True):
        for piece in np.array_split(values, 3):
            tally.add(Sample(piece))
    return Distribution(tallies, True, is_time)


def test_students_quantile_has_its_closed_forms():
    assert student_quantile(1) == pytest.approx(math.tan(0.475 * math.pi))
    assert student_quantile(2) == pytest.approx(0.95 * math.sqrt(2 / (1 - 0.95**2)))
    assert student_quantile(999) == pytest.approx(1.96, abs=0.003)


def test_a_mean_gets_students_interval():
    runs = np.random.default_rng(0).poisson(3, (10, 50))
    means = runs.mean(axis=1)
    half = student_quantile(9) * means.std(ddof=1) / math.sqrt(10)
    assert distribution(runs).moment(1) == pytest.approx((means.mean(), means.mean() - half, means.mean() + half))
    assert distribution(runs).variance().value == pytest.approx(runs.var())


def test_large_values_are_counted_exactly_where_they_are_asked_about():
    runs = 10**9 + np.random.default_rng(0).integers(0, 5, (4, 100))
    found = distribution(runs, [10**9 + 1, 10**9 + 2])
    assert found.probabilities("pmf", [10**9 + 2])[0].value == np.mean(runs == 10**9 + 2)
    assert found.probabilities("sf", [10**9 + 2])[0].value == np.mean(runs > 10**9 + 2)


def test_a_rounding_error_does_not_carry_an_atom_past_its_place():
    assert distribution(np.full((2, 9), 0.1 + 0.2), [0.3], is_time=True).probabilities("sf", [0.3])[0].value == 0


def test_the_quantile_of_a_time():
    value, lower, upper = distribution(np.random.default_rng(0).exponential(1, (10, 10_000)), is_time=True).quantile(
        0.1
    )
    assert lower < value < upper < lower + 0.1
    assert lower < math.log(10) < upper


def test_an_event_that_was_never_seen_gets_a_bound():
    (never,), (always,) = (
        distribution(np.zeros((10, 100), int), [5]).probabilities(verb, [5]) for verb in ("sf", "cdf")
    )
    exact = 1 - 0.025 ** (1 / 1000)  # Clopper and Pearson's.
    assert never == pytest.approx((0, 0, exact), rel=0.01)
    assert always == pytest.approx((1, 1 - never.upper, 1))


@pytest.mark.parametrize(("example", "points"), [("onoff", range(4, 14)), ("onoff-heavy", range(20, 90, 7))])
def test_rare_events_that_come_in_clusters_are_covered(example, points):
    """From events that every run sees to those that none does. A bound of 3.7 / slots would fail here."""
    model = exactq.load(example)
    truths = [float(tail) for tail in model.queue.sf(points, digits=6)]
    questions = expand(type(model), f"queue.sf({list(points)})")
    found = [estimates(model, questions, Effort(length=5_000, seed=seed)) for seed in range(60)]
    covered = [[each.lower <= truth <= each.upper for each, truth in zip(row, truths, strict=True)] for row in found]
    assert np.mean(covered, axis=0).min() >= 0.85
    assert np.mean(covered) >= 0.94
    assert 0.1 < np.mean([[each.value == 0 for each in row] for row in found]) < 0.9
