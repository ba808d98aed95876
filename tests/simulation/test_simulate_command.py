import csv
import io
import pickle
import tracemalloc

import pytest
from support import refusal, results, run

import exactq
from exactq import limits

QUICK = ["--length", "1e4", "--paths", "100"]


def test_the_seed_decides_the_estimates():
    first, again, other = (exactq.simulate("onoff", "queue.mean()", length=1e3, seed=seed) for seed in (5, 5, 6))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first[0].value != other[0].value
    assert exactq.simulate("onoff", ["wait.sf(3)", "queue.mean()"], length=1e3, seed=5)[1:] == first


def test_json_has_the_certified_value_beside_each_estimate():
    mean, never = results("simulate", "onoff", "queue.mean()", "queue.sf(1000)", *QUICK)
    (estimate,) = exactq.simulate("onoff", "queue.mean()", length=1e4)
    assert list(mean) == ["query", "estimate", "lower", "upper", "reference", "guarantee", "covered"]
    assert float(mean["lower"]) <= estimate.lower < estimate.upper <= float(mean["upper"]) < estimate.upper + 1e-6
    assert (mean["reference"], mean["guarantee"], mean["covered"]) == ("0.60092593", "certified", estimate.covered)
    assert (never["estimate"], never["lower"], never["reference"]) == ("0", "0", "1.5117639e-421")
    assert 3e-5 < float(never["upper"]) < 3e-3


def test_a_mean_that_never_varied_has_no_interval():
    done = run("simulate", "mx-d-1", "delay_of(1).mean()", "delay_of(1).var()", "--csv", *QUICK)
    rows = [(row["estimate"], row["upper"], row["covered"]) for row in csv.DictReader(io.StringIO(done.stdout))]
    assert rows == [("1", "", ""), ("0", "", "")]


def test_an_interval_stops_at_the_end_of_the_range():
    (row,) = results("simulate", "onoff", "queue.moment(20)", "--runs", 2, *QUICK)
    assert row["lower"] == "0"


def test_a_quantile_beyond_the_runs_has_no_upper_bound():
    (row,) = results("simulate", "onoff", "queue.isf(1e-20)", *QUICK)
    assert (row["upper"], row["reference"], row["covered"]) == ("inf", "47", True)


def test_an_infinite_mean_is_pointed_out():
    done = run("simulate", "onoff-long-range", "queue.mean()", *QUICK)
    assert "heavy tail" in done.stderr and "infinite" in done.stderr
    assert done.stdout.split()[-3:] == ["inf", "certified", "no"]


def test_memory_does_not_grow_with_the_length():
    exactq.simulate("onoff", "wait.isf(0.1)", runs=2, length=100)
    tracemalloc.start()
    exactq.simulate("onoff", "wait.isf(0.1)", runs=2, length=3e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7  # One number for each slot would take 24 MB.


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["onoff", "queue.decay_rate()"], "cannot be read off a sample path"),
        (["onoff", "queue"], "needs a verb"),
        (["onoff", "queu.mean()"], "Did you mean 'queue'"),
        (["onoff", "queue.isf(2)"], "at most 1"),
        (["onoff", "queue.sf(1e400)"], "limit of 1e30"),
        (["onoff", "queue_in(phase=9).mean()", *QUICK], "queue_in(9) never occurred"),
        (["onoff", "load()", "--runs", "1"], "runs must be a whole number from 2"),
        (["onoff", "load()", "--seed", "-1"], "seed must be"),
        (["onoff", "load()", "--length", "many"], "length must be"),
        (["onoff", "load()", "--length", "1e12"], "hours"),
        (["md1b", "system_at(time=1e9).mean()"], "hours"),
        (["md1b", "system_at(time=1, state=1).mean()"], "states count from 0"),
        (["md1b", "wait.pmf(1)"], "no pmf"),
    ],
)
def test_refusals(arguments, message):
    assert message in refusal("simulate", *arguments)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "onoff-batch", "burst": [0, 1], "batch": [0, 1]}, "the load is 1,"),
        ({"model": "onoff-batch", "burst": [1], "batch": [1]}, "wait never occurred"),
        ({"arrival_rate": "1e-400"}, "between 1e-100 and 1e100"),
        ({"service": [{"dist": "exponential", "mean": 1}] * 2, "transitions": [[1, 0], [0, 1]]}, "reducible"),
    ],
)
def test_a_model_whose_long_run_cannot_be_simulated(keys, message):
    with pytest.raises(exactq.Refusal, match=message):
        exactq.simulate(keys if "model" in keys else exactq.load("md1b").to_dict() | keys, "wait.mean()", length=100)


def test_an_overflow_that_is_too_rare_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_OVERFLOW_EVENTS", 10**5)
    assert "too rare" in refusal("simulate", "md1b", "overflow_time().mean()", *QUICK)
