import random
from fractions import Fraction

import mpmath
import pytest
from oracles.slotted_queue import countdown, on_off, sojourn, stationary
from support import assert_close, assert_holds, random_law, width

from exactq import GIGeo1, Refusal

GAPS = [Fraction(n, 10) for n in (2, 3, 0, 5)]
BURSTY = {"dist": "onoff", "rate": "1/2", "mean_burst": 8}
FLOATS = ["mpmath", "gmpy2"]


def queue(interarrival, service):
    return GIGeo1(interarrival=interarrival, service_probability=service)


def zeta(exponent):
    return {"dist": "zeta", "exponent": exponent}


@pytest.mark.parametrize(
    ("law", "source", "service"),
    [
        (GAPS, countdown(GAPS), Fraction(3, 5)),
        ({3: 1}, countdown([0, 0, 1]), Fraction(3, 5)),
        (BURSTY, on_off(Fraction(7, 8), Fraction(7, 8)), Fraction(19, 20)),
        ({"dist": "onoff", "alpha": 0, "beta": 0.5}, on_off(0, Fraction(1, 2)), Fraction(3, 5)),
        ({"dist": "geometric", "mean": 4}, on_off(Fraction(1, 4), Fraction(3, 4)), Fraction(3, 5)),
    ],
)
def test_every_quantity_agrees_with_the_markov_chain(law, source, service):
    model = queue(law, service)
    system, after, found = stationary(source, service, room=60)
    assert_close(model.root(), 1 - found[0], 20)
    for quantity, masses in [
        (model.system, system),
        (model.queue, after),
        (model.sojourn, sojourn(found, service, 150)),
    ]:
        for k in range(6):
            assert_close(quantity.pmf(k), masses[k], 20)
            assert_close(quantity.cdf(k), sum(masses[: k + 1]), 20)
            assert_close(quantity.sf(k), sum(masses[k + 1 :]), 20)
        moments = [sum(mass * k**order for k, mass in enumerate(masses)) for order in range(4)]
        assert_close(quantity.moment(3), moments[3], 18)
        assert_close(quantity.var(), moments[2] - moments[1] ** 2, 18)
        assert_close(quantity.decay_rate(), masses[5] / masses[4], 20)
        assert quantity.isf(1e-6) == next(k for k in range(len(masses)) if sum(masses[k + 1 :]) <= 1e-6)


def rational_case(rng):
    """A random law of gaps, with the service probability that makes a chosen w = 1 − μ + μσ its root."""
    gaps = random_law(rng, rng.randint(2, 9))
    w = rng.choice([Fraction(rng.randint(1, 99), 100), 1 - Fraction(1, 10**9), Fraction(1, 10**6)])
    root = sum(mass * w**k for k, mass in enumerate(gaps, 1))
    return queue(gaps, (1 - w) / (1 - root)), root, w


@pytest.mark.parametrize("seed", range(40))
def test_balls_hold_the_exact_values_and_shrink(seed):
    rng = random.Random(seed)
    model, root, w = rational_case(rng)
    load = model.load(exact=True).to_fraction()
    assert model.root(exact=True) == root
    for ask, truth in [
        (model.root, root),
        (lambda **options: model.system.pmf(7, **options), load * (1 - root) * root**6),
        (lambda **options: model.queue.cdf(3, **options), 1 - load * w * root**3),
        (lambda **options: model.sojourn.sf(50, **options), w**50),
        (model.sojourn.var, w / (1 - w) ** 2),
    ]:
        assert_holds(ask(digits=40), truth)
        assert width(ask(precision=300)) < width(ask(precision=128))
        for bits in (16, rng.randint(17, 63), 64):
            try:
                assert_holds(ask(precision=bits), truth)
            except Refusal as refusal:
                assert bits < 64 and "too few" in str(refusal)


@pytest.mark.parametrize("arithmetic", ["ball", *FLOATS])
@pytest.mark.parametrize("spare", [Fraction(1, 10**9), Fraction(1, 10**60)])
def test_a_root_next_to_one_keeps_its_digits(arithmetic, spare):
    service = Fraction(1, 2) / (1 - spare)
    model, root = queue({2: 1}, service), (1 / service - 1) ** 2
    assert_close(model.root(arithmetic=arithmetic, digits=80), root, 80)
    assert_close(model.sojourn.mean(arithmetic=arithmetic), 1 / (service * (1 - root)), 30)
    assert_close(model.system.cdf(2, arithmetic=arithmetic), 1 - (1 - spare) * root**2, 30)


@pytest.mark.parametrize("arithmetic", ["ball", *FLOATS])
def test_a_tiny_root_keeps_its_digits(arithmetic):
    assert_close(queue({1000: 1}, 0.9).root(arithmetic=arithmetic), Fraction(1, 10**1000), 30)


@pytest.mark.parametrize("arithmetic", ["ball", *FLOATS])
@pytest.mark.parametrize(("exponent", "service", "guess"), [("1.5", "0.3", 0.57), ("3", "0.8", 0.85)])
def test_zeta_gaps_solve_the_equation(arithmetic, exponent, service, guess):
    with mpmath.workdps(30):
        s, mu = mpmath.mpf(exponent), mpmath.mpf(service)

        def excess(z):
            return z - mpmath.fsum((1 - mu + mu * z) ** k / k**s for k in range(1, 700)) / mpmath.zeta(s)

        root = str(mpmath.findroot(excess, (guess, guess + 0.01)))
    assert_close(queue(zeta(exponent), service).root(arithmetic=arithmetic, digits=25), root, 24)


def test_gaps_of_infinite_mean_leave_almost_every_slot_empty():
    model = queue(zeta(1.5), 0.3)
    assert (model.load(), model.system.pmf(0), model.queue.mean()) == (0, 1, 0)
    assert_close(model.sojourn.mean(), 1 / (Fraction(3, 10) * (1 - model.root(digits=40).to_fraction())), 30)


@pytest.mark.parametrize("arithmetic", ["ball", "rational", *FLOATS])
def test_sure_service(arithmetic):
    model, options = queue({4: 1}, 1), {"arithmetic": arithmetic}
    assert model.root(**options) == 0
    assert model.system.pmf(range(3), **options) == [0.75, 0.25, 0]
    assert model.system.var(**options) == Fraction(3, 16)
    assert (model.queue.sf(0, **options), model.sojourn.pmf(1, **options)) == (0, 1)


def test_exact_answers_need_a_rational_root_only_where_they_use_it():
    assert queue(BURSTY, 0.9).root(exact=True) == Fraction(4, 9)
    model = queue(GAPS, 0.5)
    assert model.system.pmf(0, exact=True) == model.system.cdf(0, exact=True) == Fraction(2, 7)
    assert model.system.isf("5/7") == 0  # A tie, next to an irrational tail.
    assert model.queue.isf(1e-20, exact=True) == model.queue.isf(1e-20)
    for query in (model.root, model.queue.mean, queue(zeta(3), 0.9).root):
        with pytest.raises(Refusal, match="rational"):
            query(exact=True)


def test_a_far_tail_is_refused_as_a_fraction():
    with pytest.raises(Refusal, match="drop --exact"):
        queue(BURSTY, 0.9).system.sf(10**15, exact=True)


@pytest.mark.parametrize(("law", "service"), [({2: 1}, 0.5), ([1], 1), (zeta(3), 0.7)])
def test_an_overloaded_queue_is_refused(law, service):
    model = queue(law, service)
    assert model.load() >= 1
    for query in (model.root, lambda: model.system, lambda: model.sojourn):
        with pytest.raises(Refusal, match="load"):
            query()


@pytest.mark.parametrize(
    ("law", "service", "word"),
    [
        (GAPS, 0, "service_probability"),
        (GAPS, 1.5, "service_probability"),
        ({"dist": "onoff", "rate": 0.9, "mean_burst": 2}, 1, "mean_burst must be at least 9"),
        ({"dist": "onoff", "rate": 0.1, "mean_burst": 0.5}, 1, "mean_burst must be at least 1"),
        ({"dist": "onoff", "rate": 1, "mean_burst": 2}, 1, "mean_burst"),
        ({"dist": "onoff", "rate": 0, "mean_burst": 2}, 1, "rate"),
        ({"dist": "onoff", "alpha": 0.5, "beta": 1}, 1, "beta"),
        ({"dist": "onoff", "alpha": 0.5, "rate": 0.5}, 1, "or else alpha and beta"),
    ],
)
def test_bad_parameters_are_named(law, service, word):
    with pytest.raises(Refusal, match=word):
        queue(law, service)


@pytest.mark.parametrize(("rate", "burst"), [("3/4", 3), ("1/5", 1), ("1/3", "7/2")])
def test_the_on_off_source_has_its_rate(rate, burst):
    assert queue({"dist": "onoff", "rate": rate, "mean_burst": burst}, 1).load(exact=True) == Fraction(rate)


def test_a_root_exponentially_close_to_one():
    """With t = 1 − w, the tail sums are (ζ(s − 1) − Γ(1 − s) t^(s − 2)) / ζ(s), up to a term of the order of t."""
    with mpmath.workdps(50):
        s = mpmath.mpf("2.005")
        stay = ((mpmath.zeta(s - 1) - 100 * mpmath.zeta(s)) / mpmath.gamma(1 - s)) ** (-1 / (s - 2))
        truth = str(stay)
    assert_holds(queue(zeta("2.005"), "0.01").sojourn.mean(), truth, Fraction(1, 10**40))


@pytest.mark.filterwarnings("ignore:this may take")
def test_a_root_too_close_to_one_is_refused():
    with pytest.raises(Refusal, match="close to 1"):
        queue(zeta(2), "1e-9").sojourn.mean()
