import random
from fractions import Fraction

import gmpy2
import pytest

from exactq.arithmetic.convolution import integer_product
from exactq.arithmetic.settings import arithmetic


def schoolbook(xs, ys):
    terms = [0] * (len(xs) + len(ys) - 1)
    for i, x in enumerate(xs):
        for j, y in enumerate(ys):
            terms[i + j] += x * y
    return terms


def as_fraction(ar, x):
    mantissa, exponent = ar.to_flint(x).man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


@pytest.mark.parametrize("seed", range(30))
def test_integer_products_are_exact_for_any_signs(seed):
    rng = random.Random(seed)
    choices = [0, 1, 2**64 - 1, 2**200] + [-1, -(2**64), 1 - 2**200] * (seed % 2)
    xs, ys = ([gmpy2.mpz(rng.choice(choices)) for _ in range(rng.randint(1, 9))] for _ in range(2))
    assert integer_product(xs, ys) == schoolbook(xs, ys)


def test_long_products_of_fractions_are_exact():
    rng, ar = random.Random(0), arithmetic("rational")
    xs, ys = ([Fraction(rng.randint(-9, 9), rng.randint(1, 30)) for _ in range(length)] for length in (40, 55))
    product = ar.polynomial([ar.number(x) for x in xs]) * ar.polynomial([ar.number(y) for y in ys])
    assert ar.coefficients(product, 94) == schoolbook(xs, ys)


@pytest.mark.parametrize("name", ["mpmath", "gmpy2"])
@pytest.mark.parametrize("exponent", [lambda k: 0, lambda k: -70 * k, lambda k: -3 * k * k, lambda k: 2000 * (k % 3)])
@pytest.mark.parametrize("lowest", [0, -9])
def test_every_coefficient_of_a_long_float_product_keeps_its_accuracy(name, exponent, lowest):
    rng, ar = random.Random(1), arithmetic(name, 64)
    xs, ys = ([rng.randint(lowest, 9) * Fraction(2) ** exponent(k) / 7 for k in range(size)] for size in (36, 45))
    with ar.active():
        product = ar.polynomial([ar.number(x) for x in xs]) * ar.polynomial([ar.number(y) for y in ys])
        found = [as_fraction(ar, x) for x in ar.coefficients(product, 80)]
    sizes = schoolbook([abs(x) for x in xs], [abs(y) for y in ys])
    for value, truth, size in zip(found, schoolbook(xs, ys), sizes, strict=True):
        assert abs(value - truth) <= size / 2**58
