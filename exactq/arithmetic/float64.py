"""NumPy's doubles, with nothing checked: they show what other libraries get."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction

import numpy
from flint import arb

from exactq.arithmetic.base import Number
from exactq.arithmetic.floats import Floats


class Float64(Floats):
    name = "float64"
    seconds_per_operation = 2e-7

    def _library_settings(self) -> AbstractContextManager[object]:
        return numpy.errstate(all="ignore")

    def number(self, value: Fraction | int) -> Number:
        try:
            return numpy.float64(value.numerator / value.denominator)
        except OverflowError:
            return numpy.float64(math.inf if value > 0 else -math.inf)

    def to_flint(self, x: Number) -> arb:
        return arb(float(x))

    def exp(self, x: Number) -> Number:
        return numpy.exp(x)

    def expm1(self, x: Number) -> Number:
        return numpy.expm1(x)

    def log(self, x: Number) -> Number:
        return numpy.log(x)

    def pi(self) -> Number:
        return numpy.float64(numpy.pi)

    def complex(self, real: Number, imaginary: Number) -> Number:
        return numpy.complex128(real, imaginary)

    def convolve(self, short: list[Number], long: list[Number]) -> list[Number]:
        return list(numpy.convolve(short, long))

    def dot(self, xs: Sequence[Number], ys: Sequence[Number]) -> Number:
        length = min(len(xs), len(ys))
        return numpy.dot(xs[:length], ys[:length])
