"""The derived formulas against the kernels, on random models. The two share no code beyond reading a file."""

import random
from fractions import Fraction
from functools import partial

import pytest
import sympy as sp
from support import random_law

import exactq
from exactq.derivations import derive
from exactq.derivations.m_sm_1_b.equations import meanings_of
from exactq.derivations.m_sm_1_b.model import Instance
from exactq.derivations.m_sm_1_b.theorem import definitions
from exactq.derivations.matrices import Substitution
from exactq.derivations.series import coefficients
from exactq.derivations.time_laws import time_law

z = sp.Symbol("z")
SEEDS = range(4)


def exactly(query, *arguments):
    return sp.Rational(query(*arguments, exact=True).to_fraction())


def assert_tied(derived, query, *arguments):
    """The derived value agrees with the certified one to 25 digits."""
    certified = sp.Rational(query(*arguments, digits=30).to_fraction())
    assert abs(sp.N(derived, 40) - certified) <= abs(certified) / 10**25


def light_law(rng, length, rest):
    """A law from 0 that leaves 0 with the probability `rest`."""
    return [1 - rest, *(rest * mass for mass in random_law(rng, length))]


def random_onoff(seed):
    rng = random.Random(seed)
    burst, batch = light_law(rng, rng.randint(1, 5), Fraction(1, 20)), random_law(rng, rng.randint(2, 4))
    return exactq.OnOffBatch(burst=burst, batch=batch), burst, [0, *batch]


@pytest.mark.parametrize("seed", range(10))
def test_general_onoff_formulas_equal_the_rational_kernels(seed):
    model, burst, batch = random_onoff(seed)
    report, values = derive("onoff-batch"), {}
    for letter, law in (("f", burst), ("g", batch)):
        for order in (1, 2, 3):
            values[sp.Symbol(f"{letter}_m{order}")] = sp.Rational(sum(mass * k**order for k, mass in enumerate(law)))
    for name, query in [
        ("load", model.load),
        ("idle_probability", model.idle_probability),
        ("mean", model.queue.mean),
        ("variance", model.queue.var),
        ("mean_wait", model.wait.mean),
    ]:
        assert report[name].xreplace(values) == exactly(query), name

    def pgf_of(law):
        return lambda x: sum(sp.Rational(mass) * x**k for k, mass in enumerate(law))

    pgf = report["pgf"].replace(sp.Function("g"), pgf_of(batch)).replace(sp.Function("f"), pgf_of(burst))
    pgf = sp.cancel(pgf.subs("b0", exactly(model.idle_probability)))
    assert coefficients(pgf, z, 12) == [exactly(model.queue.pmf, k) for k in range(12)]


@pytest.mark.parametrize("seed", SEEDS)
def test_onoff_batch(seed):
    model, _, _ = random_onoff(seed)
    report = derive(model)
    assert (report["mean"], report["variance"]) == (exactly(model.queue.mean), exactly(model.queue.var))
    assert [report[f"probability_{k}"] for k in range(6)] == [exactly(model.queue.pmf, k) for k in range(6)]


def test_onoff_batch_with_families():
    model = exactq.OnOffBatch(burst={"dist": "poisson", "mean": 0.2}, batch={"dist": "geometric", "mean": 2})
    report = derive(model)
    assert_tied(report["variance"], model.queue.var)
    assert_tied(report["probability_5"], model.queue.pmf, 5)


def test_onoff_batch_with_a_heavy_tail():
    model = exactq.OnOffBatch(burst={"dist": "zeta", "exponent": 4, "zero": 0.9}, batch=[0, 1])
    report = derive(model)
    assert report["variance"] == sp.oo
    assert_tied(report["mean"], model.queue.mean)
    assert_tied(report["probability_3"], model.queue.pmf, 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_gi_geo_1(seed):
    rng = random.Random(seed)
    gaps = [0, *random_law(rng, rng.choice([1, 4, 15]))] if seed else {"dist": "onoff", "rate": 0.5, "mean_burst": 8}
    model = exactq.load({"model": "gi-geo-1", "interarrival": gaps, "service_probability": rng.randint(6, 9) / 10})
    report = derive(model)
    assert_tied(report["root"], model.root)
    assert_tied(report["system_mean"], model.system.mean)
    assert_tied(report["queue_mean"], model.queue.mean)
    assert_tied(report["sojourn_mean"], model.sojourn.mean)
    for k in range(6):
        assert_tied(report[f"probability_{k}"], model.system.pmf, k)


@pytest.mark.parametrize("seed", SEEDS)
def test_mx_d_1(seed):
    rng = random.Random(seed)
    arrivals, first = light_law(rng, rng.randint(2, 4), Fraction(1, 5)), random_law(rng, rng.randint(1, 4))
    model = exactq.load({"model": "mx-d-1", "arrivals": arrivals, "first_delay": first})
    report = derive(model)
    assert report["mean"] == exactly(model.delay.mean)
    for k in range(1, 7):
        assert report[f"mean_delay_{k}"] == exactly(model.delay_of(k).mean)
        assert report[f"probability_{k}"] == exactly(model.delay.pmf, k)


TIME_LAWS = [
    {"dist": "exponential", "mean": "2/5"},
    {"dist": "erlang", "shape": 2, "rate": 5},
    {"dist": "hyperexponential", "probs": [0.25, 0.75], "means": [1, 0.2]},
    {"dist": "phase-type", "initial": [0.5, 0.5], "generator": [[-3, 1], [1, -4]]},
    {"dist": "deterministic", "value": "1/2"},
    {"dist": "gamma", "shape": "1/2", "mean": "1/3"},
    {"dist": "uniform", "low": 0, "high": "1/2"},
    {"dist": "discrete", "values": [0.2, 0.5], "probabilities": [0.5, 0.5]},
]


@pytest.mark.parametrize("seed", SEEDS)
def test_m_sm_1_b(seed):
    rng = random.Random(seed)
    capacity = rng.randint(2, 7)
    model = exactq.load(
        {
            "model": "m-sm-1-b",
            "arrival_rate": Fraction(rng.randint(1, 20), 5),
            "capacity": capacity,
            "service": TIME_LAWS[2 * seed : 2 * seed + 2],
            "transitions": [random_law(rng, 2, gaps=False) for _ in range(2)],
        }
    )
    report = derive(model)
    assert_tied(report["load"], model.load)
    assert_tied(report["mean"], model.system.mean)
    assert_tied(report["loss_probability"], model.loss_probability)
    for k in range(capacity + 1):
        assert_tied(report["pgf"].coeff(z, k), model.system.pmf, k)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_theorem_equals_the_laplace_kernel(seed):
    rng = random.Random(seed)
    capacity, rate, frequency = rng.randint(2, 5), sp.Rational(rng.randint(1, 9), 5), sp.Rational(1, rng.randint(1, 9))
    level, start, stay = rng.randint(0, capacity), rng.randint(0, capacity), sp.Rational(rng.randint(6, 9), 10)
    moves, laws = [[stay, 1 - stay], [sp.Rational(1, 3), sp.Rational(2, 3)]], rng.sample(TIME_LAWS[:4], 2)
    model = exactq.load(
        {"model": "m-sm-1-b", "arrival_rate": rate, "capacity": capacity, "service": laws, "transitions": moves}
    )
    report = derive("m-sm-1-b")
    instance = Instance(
        rate, tuple(time_law(law, "service").transform for law in laws), sp.ImmutableMatrix(moves), frequency
    )
    value = Substitution(meanings_of(report, instance, capacity, level) | definitions(report))
    for state, derived in enumerate(value(report["solution"].subs("n", start))):
        assert_tied(derived, partial(model.laplace, s=frequency, level=level, start=start, state=state))


def random_batch_matrices(rng, size, quiet):
    """D_0, D_1 and D_2 of a slotted process, which has no arrival with the probability `quiet`."""
    rows = [[random_law(rng, size, gaps=False) for _ in range(size)] for _ in range(3)]
    shares = [quiet, (1 - quiet) / 2, (1 - quiet) / 2]
    return [[[share * mass for mass in row] for row in matrix] for share, matrix in zip(shares, rows, strict=True)]


@pytest.mark.parametrize("seed", range(3))
def test_dbmap_d_1(seed):
    model = exactq.load(
        {"model": "dbmap-d-1", "D": random_batch_matrices(random.Random(seed), seed + 1, Fraction(1, 2))}
    )
    report = derive(model)
    assert report["load"] == exactly(model.load)
    assert_tied(report["mean"], model.queue.mean)
    for k in range(6):
        assert_tied(report[f"probability_{k}"], model.queue.pmf, k)


@pytest.mark.parametrize(("size", "service"), [(1, TIME_LAWS[6]), (2, TIME_LAWS[3]), (3, TIME_LAWS[0])])
def test_bmap_g_1(size, service):
    matrices = random_batch_matrices(random.Random(size), size, Fraction(1, 4))
    for phase in range(size):
        matrices[0][phase][phase] -= 1
    model = exactq.load({"model": "bmap-g-1", "D": matrices, "service": service})
    report = derive(model)
    assert report["load"] == exactly(model.load)
    assert_tied(report["batch_wait_mean"], model.batch_wait.mean)


def test_bmap_g_1_given_by_a_stream():
    model = exactq.load({"model": "bmap-g-1", "arrivals": TIME_LAWS[2], "service": {"dist": "exponential", "rate": 4}})
    assert_tied(derive(model)["batch_wait_mean"], model.wait.mean)


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"when_full": "collect", "refill": 1},
        {"when_full": "wait", "room": 3},
        {"patience_rate": "1/3", "refill": 2},
        {"overflow": {0: 0.5, 2: 0.5}},
        {"customers": 0, "buses": 1, "refill": 2},
        {"capacity": 1, "buses": TIME_LAWS[1]},
        {"capacity": 1, "customers": {"dist": "mmpp", "rates": [1, 3], "generator": [[-1, 1], [2, -2]]}},
    ],
)
def test_collector(variant):
    rng = random.Random(str(variant))
    rates = {"customers": Fraction(rng.randint(1, 9), 5), "buses": Fraction(rng.randint(1, 9), 5)}
    service = {"dist": "exponential", "rate": 9}
    model = exactq.load({"model": "collector", "capacity": 2, "service": service, **rates, **variant})
    report = derive(model)
    assert report["load"] == exactly(model.load)
    assert_tied(report["batch_wait_mean"], model.batch_wait.mean)


@pytest.mark.parametrize("seed", [1, 4, 5])
def test_collector_without_a_capacity(seed):
    rng = random.Random(seed)
    rates = {"customers": Fraction(rng.randint(1, 9), 5), "buses": Fraction(rng.randint(1, 9), 5)}
    model = exactq.load({"model": "collector", "capacity": "inf", "service": TIME_LAWS[seed], **rates})
    report = derive(model)
    assert_tied(report["bus_wait_mean"], model.bus_wait.mean)
    assert_tied(report["busy_period_mean"], model.busy_period.mean)
