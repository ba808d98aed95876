"""From a ball to decimal digits, for exponents of any size."""

import math
from fractions import Fraction
from typing import NamedTuple

from flint import arb, fmpz

from exactq.arithmetic.ball import flint_precision

BITS_PER_DIGIT = math.log2(10)


class Rounded(NamedTuple):
    """Multiples of 10^exponent: the nearest to a ball's midpoint, and one on each side of the ball."""

    nearest: int
    below: int
    above: int
    exponent: int


def rough_log(x: Fraction) -> float:
    """The natural logarithm, outside the range of doubles too. For steering, never for a bound."""
    return math.log(x.numerator) - math.log(x.denominator)


def bits_for(digits: int) -> int:
    """The relative accuracy that `digits` need, and a margin that makes the last one nearly always the nearest."""
    return math.ceil(digits * BITS_PER_DIGIT) + 12


def proved_digits(ball: arb, at_most: int) -> int:
    """How many digits keep the radius within a quarter of a unit, so that rounding stays within one unit."""
    return max(0, min(at_most, math.floor((ball.rel_accuracy_bits() - 2) / BITS_PER_DIGIT)))


def round_ball(ball: arb, digits: int) -> Rounded:
    """Round a finite, nonzero ball. With no digits, the unit is larger than the whole ball, and the nearest is 0."""
    size = ball.mid() if digits else ball.abs_upper()
    exponent_bits = int(size.man_exp()[1]).bit_length()
    with flint_precision(bits_for(digits) + 2 * exponent_bits + 64):
        exponent = _floor(abs(size).log() / arb.const_log10()) + 1 - digits if digits else _above(size)
        scaled = _scale(ball, exponent)
        nearest = _floor(scaled + arb(0.5)) if digits else 0
        if digits and abs(nearest) >= fmpz(10) ** digits:
            exponent += 1
            scaled = _scale(ball, exponent)
            nearest = _floor(scaled + arb(0.5))
        return Rounded(nearest, _floor(scaled.lower()), -_floor(-scaled.upper()), exponent)


def _above(size: arb) -> int:
    return _floor((size.log() / arb.const_log10()).upper()) + 1


def _scale(ball: arb, exponent: int) -> arb:
    power = arb(10) ** abs(exponent)
    return ball * power if exponent < 0 else ball / power


def _floor(ball: arb) -> int:
    mantissa, exponent = (int(part) for part in ball.mid().man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> min(-exponent, mantissa.bit_length() + 1)


def decimal_text(mantissa: int, exponent: int) -> str:
    """mantissa × 10^exponent, with every digit of the mantissa shown and no others."""
    if mantissa == 0:
        return f"0e{exponent}" if exponent else "0"
    sign, digits = "-" * (mantissa < 0), str(fmpz(abs(mantissa)))  # Python will not print a long integer.
    point = len(digits) + exponent
    if exponent == 0:
        return sign + digits
    if exponent < 0 < point:
        return f"{sign}{digits[:point]}.{digits[point:]}"
    if -4 < point <= 0:
        return f"{sign}0.{'0' * -point}{digits}"
    return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{point - 1:+d}"
