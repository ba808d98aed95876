from fractions import Fraction

import pytest
from flint import acb, arb

from exactq.arithmetic.settings import arithmetic


@pytest.mark.parametrize("name", ["mpmath", "gmpy2"])
@pytest.mark.parametrize("s", [Fraction(101, 100), Fraction(2), Fraction(5, 2), Fraction(12)])
@pytest.mark.parametrize("x", [Fraction(1, 8), Fraction(3, 4), Fraction(7, 8), 1 - Fraction(1, 2**40)])
def test_floats_agree_with_arb_up_to_one(name, s, x):
    floats, balls = arithmetic(name, 128), arithmetic("ball", 900)
    with floats.active():
        value = floats.to_flint(floats.polylog(s, floats.number(x)))
    with balls.active():
        assert abs(value / balls.polylog(s, balls.number(x)) - 1) < 2.0**-115


def test_a_complex_ball_across_the_real_axis_stays_narrow():
    balls, s, offset = arithmetic("ball", 128), Fraction(3), 2.0**-100
    with balls.active():
        value = balls.polylog(s, acb(0.75, arb(0, offset)))
        assert value.rel_accuracy_bits() > 90
        assert value.contains(balls.polylog(s, acb(0.75, offset)))
