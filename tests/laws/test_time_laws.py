import math
from fractions import Fraction as F

import mpmath
import pytest
from flint import arb

from exactq import Note, Refusal
from exactq.arithmetic.base import Irrational
from exactq.arithmetic.settings import arithmetic
from exactq.laws.time import read_time_law

mp = mpmath.mp.clone()
mp.dps = 30

CYCLIC = {"dist": "phase-type", "initial": ["1/3", "2/3"], "generator": [[-3, 1], [2, -4]]}
# Each law with its density and the ends of its support. CYCLIC has the eigenvalues −2 and −5, and both exits are 2.
DENSITIES = [
    ({"dist": "exponential", "mean": 2}, lambda t: mp.exp(-t / 2) / 2, [0, 5, mp.inf]),
    ({"dist": "erlang", "shape": 3, "mean": "3/2"}, lambda t: 4 * t**2 * mp.exp(-2 * t), [0, 5, mp.inf]),
    ({"dist": "gamma", "shape": "3/2", "rate": 1}, lambda t: 2 * mp.sqrt(t / mp.pi) * mp.exp(-t), [0, 5, mp.inf]),
    ({"dist": "uniform", "low": "1/4", "high": 4}, lambda t: mp.mpf(4) / 15, [0.25, 4]),
    ({"dist": "uniform", "low": 0, "high": 1}, lambda t: 1, [0, 1]),
    (
        {"dist": "hyperexponential", "weights": [0.25, 0.75], "means": [1, 0.25]},
        lambda t: mp.exp(-t) / 4 + 3 * mp.exp(-4 * t),
        [0, 5, mp.inf],
    ),
    (
        {"dist": "phase-type", "alpha": [1, 0], "T": [[-2, 2], [0, -1]]},
        lambda t: 2 * (mp.exp(-t) - mp.exp(-2 * t)),
        [0, 5, mp.inf],
    ),
    (CYCLIC, lambda t: 2 * mp.exp(-2 * t), [0, 5, mp.inf]),
]
TABLES = [table for table, _, _ in DENSITIES] + [
    {"dist": "deterministic", "value": "3/2"},
    {"dist": "deterministic", "value": 900},
    {"dist": "gamma", "shape": "1/1000", "mean": 1},
    {"dist": "discrete", "times": [2, "1/2", 2], "probs": [0.25, 0.5, 0.25]},
]


def law_of(table):
    return read_time_law(table, "service")


def close(value, reference):
    return abs(value - reference) <= abs(reference) * 1e-20


@pytest.mark.parametrize(("table", "density", "support"), DENSITIES)
def test_law_matches_integrals_of_its_density(table, density, support):
    law, ar = law_of(table), arithmetic("mpmath", 100)

    def expected(function):
        return mp.quad(lambda t: function(t) * density(t), support)

    assert close(ar.number(law.moment(3)), expected(lambda t: t**3))
    for s in (ar.number(F(-1, 4)), ar.number(0), ar.complex(1, 0.5)):
        assert close(law.transform(ar, s), expected(lambda t, s=s: mp.exp(-s * t)))
    found = law.arrivals(ar, F(2), 4, F(1, 2))
    assert close(found.counts[3], expected(lambda t: mp.exp(-2.5 * t) * (2 * t) ** 3 / 6))
    assert close(found.tails[0], expected(lambda t: mp.exp(-t / 2) - mp.exp(-2.5 * t)))
    assert close(found.time_at[0], expected(lambda t: (1 - mp.exp(-2.5 * t)) / 2.5))
    assert close(found.time_from[0], expected(lambda t: 2 * (1 - mp.exp(-t / 2))))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("discount", [F(0), F(1, 3)])
@pytest.mark.parametrize("bits", [16, 40, 128])
def test_balls_hold_the_tables_that_subtraction_gives_at_a_high_precision(table, discount, bits):
    law, rate, count = law_of(table), F(4, 5), 60
    ar, fine = arithmetic("ball", bits), arithmetic("ball", 2000)
    with ar.active():
        found = law.arrivals(ar, rate, count, discount)
    with fine.active():
        s, lam = fine.number(discount), fine.number(rate)
        tail, inflow = law.transform(fine, s), arb(1)
        time_from = (1 - tail) / s if discount else fine.number(law.mean)
        for k, mass in enumerate(law.arrivals(fine, rate, count, discount).counts):
            tail -= mass
            time_at = (inflow - mass) / (lam + s)
            for column, truth in zip(found, (mass, tail, time_at, time_from), strict=True):
                assert column[k].overlaps(truth)
                assert bits < 128 or column[k].rel_accuracy_bits() > 72
            time_from, inflow = time_from - time_at, lam * time_at


def test_counts_are_exact_where_they_are_rational():
    ar = arithmetic("rational")
    for table in ({"dist": "exponential", "rate": 2}, CYCLIC):
        assert law_of(table).arrival_counts(ar, F(1), 3) == [F(2, 3), F(2, 9), F(2, 27)]
        assert law_of(table).arrival_tails(ar, F(1), 3) == [F(1, 3), F(1, 9), F(1, 27)]
    with pytest.raises(Irrational):
        law_of({"dist": "deterministic", "value": 1}).arrival_counts(ar, F(1), 3)


@pytest.mark.parametrize("name", ["mpmath", "gmpy2", "float64"])
def test_floats_keep_a_deep_tail(name):
    ar = arithmetic(name, 53)
    with ar.active():
        tail = law_of({"dist": "deterministic", "value": 1}).arrival_tails(ar, F(1), 101)[100]
    assert math.isclose(float(tail), sum(1 / math.factorial(k) for k in range(101, 120)) / math.e, rel_tol=1e-13)


def test_uniform_transform_holds_on_a_ball_around_zero():
    ar, law = arithmetic("ball", 64), law_of({"dist": "uniform", "low": 0, "high": 1})
    with ar.active():
        assert law.transform(ar, arb(0, 0.5)).contains(law.transform(ar, arb(-0.5)))


def test_structure():
    assert 2 - F(1, 10**6) < law_of(CYCLIC).abscissa <= 2
    assert law_of(TABLES[-1]).atoms == ((F(1, 2), F(1, 2)), (2, F(1, 2)))
    assert law_of({"dist": "gamma", "shape": 2, "rate": 3}).phase_type == ((1, 0), ((-3, 3), (0, -3)))
    assert law_of({"dist": "gamma", "shape": 2.5, "rate": 3}).phase_type is None
    unused = {"dist": "phase-type", "initial": [1, 0], "generator": [[-3, 0], [0, 0]]}
    assert law_of(unused).phase_type == ((1,), ((-3,),))


def test_a_rounded_generator_row_is_mended_with_a_note():
    with pytest.warns(Note, match="row 0"):
        law = law_of({"dist": "phase-type", "initial": [1, 0], "generator": [["-2/3", 0.666666666666667], [0, -1]]})
    assert sum(law.generator[0]) == 0


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (1, "must be a time law"),
        ({"dist": "erlnag"}, "Did you mean 'erlang'"),
        ({"dist": "deterministic", "value": 0}, "service.value must be above 0"),
        ({"dist": "exponential", "rate": 1, "mean": 1}, "rate or mean"),
        ({"dist": "erlang", "shape": 1.5, "rate": 1}, "service.shape must be a whole number"),
        ({"dist": "uniform", "low": 1, "high": 1}, "service.high must be above"),
        ({"dist": "discrete", "values": [1, 2], "probabilities": [1]}, "2 values but 1 probabilities"),
        ({"dist": "discrete", "values": [1], "times": [1], "probabilities": [1]}, "values twice"),
        ({"dist": "hyperexponential", "rates": [1, 2], "probabilities": [0.5, 0.6]}, "sums to 1.1"),
        ({"dist": "phase-type", "initial": [1], "generator": [[1]]}, "row 0 of service.generator"),
        ({"dist": "phase-type", "initial": [1, 0], "generator": [[-1, 1], [1, -1]]}, "never ends"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(Refusal, match=words):
        law_of(table)
