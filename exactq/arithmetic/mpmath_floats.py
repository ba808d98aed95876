"""mpmath's floats, in a context of our own so that the caller's is never touched."""

from collections.abc import Sequence
from fractions import Fraction

import mpmath
from flint import arb
from mpmath.libmp import from_man_exp

from exactq.arithmetic.base import Number
from exactq.arithmetic.convolution import SHORT, float_product
from exactq.arithmetic.floats import Floats


class MpmathFloats(Floats):
    name = "mpmath"
    seconds_per_operation = 2e-6

    def __init__(self, bits: int, adaptive: bool = False) -> None:
        super().__init__(bits, adaptive)
        self._context = mpmath.mp.clone()
        self._context.prec = bits

    def number(self, value: Fraction | int) -> Number:
        return self._context.fdiv(value.numerator, value.denominator)

    def to_flint(self, x: Number) -> arb:
        if not self._context.isfinite(x):
            return arb(float(x))
        negative, mantissa, exponent, _ = self._context.convert(x)._mpf_
        return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))

    def exp(self, x: Number) -> Number:
        return self._context.exp(x)

    def expm1(self, x: Number) -> Number:
        return self._context.expm1(x)

    def log(self, x: Number) -> Number:
        return self._context.log(x)

    def pi(self) -> Number:
        return +self._context.pi

    def complex(self, real: Number, imaginary: Number) -> Number:
        return self._context.mpc(real, imaginary)

    def convolve(self, short: list[Number], long: list[Number]) -> list[Number]:
        context = self._context
        if len(short) <= SHORT // 4 or not all(type(x) is context.mpf and context.isfinite(x) for x in short + long):
            return super().convolve(short, long)
        xs, ys = ([(-m if sign else m, e) for sign, m, e, _ in (x._mpf_ for x in part)] for part in (short, long))
        return float_product(xs, ys, self.bits, lambda m, e: context.make_mpf(from_man_exp(m, e, self.bits, "n")))

    def dot(self, xs: Sequence[Number], ys: Sequence[Number]) -> Number:
        return self._context.fdot(xs, ys)
