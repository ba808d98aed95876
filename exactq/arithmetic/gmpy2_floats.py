"""MPFR's floats, through gmpy2."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import gmpy2
from flint import arb

from exactq.arithmetic.base import Number
from exactq.arithmetic.convolution import SHORT, Integer, float_product
from exactq.arithmetic.floats import Floats
from exactq.errors import Refusal


@contextmanager
def _widest_exponents() -> Iterator[None]:
    """A gmpy2 context can only narrow MPFR's own range, 2^(±2^30), so widen that one where it can be reached."""
    try:
        mpfr = ctypes.CDLL(gmpy2.gmpy2.__file__)
        mpfr.mpfr_get_emin.restype = mpfr.mpfr_get_emax.restype = ctypes.c_long
    except (OSError, AttributeError):
        yield
        return

    def set_range(lowest: int, highest: int) -> None:
        mpfr.mpfr_set_emin(ctypes.c_long(lowest))
        mpfr.mpfr_set_emax(ctypes.c_long(highest))

    saved = mpfr.mpfr_get_emin(), mpfr.mpfr_get_emax()
    try:
        set_range(gmpy2.get_emin_min(), gmpy2.get_emax_max())
        yield
    finally:
        set_range(*saved)


class Gmpy2Floats(Floats):
    name = "gmpy2"
    seconds_per_operation = 3e-7

    @contextmanager
    def _library_settings(self) -> Iterator[None]:
        context = gmpy2.context(
            precision=self.bits,
            emin=gmpy2.get_emin_min(),
            emax=gmpy2.get_emax_max(),
            trap_underflow=True,
            trap_divzero=True,
        )
        try:
            with _widest_exponents(), context:
                yield
        except gmpy2.UnderflowResultError:
            raise Refusal("a value is below the range of gmpy2's floats. Use the ball or mpmath arithmetic.") from None

    def number(self, value: Fraction | int) -> Number:
        return gmpy2.mpfr(gmpy2.mpq(value.numerator, value.denominator))

    def to_flint(self, x: Number) -> arb:
        if not gmpy2.is_finite(x):
            return arb(float(x))
        mantissa, exponent = gmpy2.mpfr(x).as_mantissa_exp()
        return arb((int(mantissa), int(exponent)))

    def convolve(self, short: list[Number], long: list[Number]) -> list[Number]:
        if len(short) <= SHORT or not all(type(x) is gmpy2.mpfr and gmpy2.is_finite(x) for x in short + long):
            return super().convolve(short, long)
        xs, ys = ([(m, int(e)) for m, e in (x.as_mantissa_exp() for x in part)] for part in (short, long))
        return float_product(xs, ys, self.bits, _scaled)

    def exp(self, x: Number) -> Number:
        return gmpy2.exp(x)

    def expm1(self, x: Number) -> Number:
        return gmpy2.exp(x) - 1 if isinstance(x, gmpy2.mpc) else gmpy2.expm1(x)

    def log(self, x: Number) -> Number:
        return gmpy2.log(x)

    def pi(self) -> Number:
        return gmpy2.const_pi()

    def complex(self, real: Number, imaginary: Number) -> Number:
        return gmpy2.mpc(real, imaginary)


def _scaled(mantissa: Integer, exponent: int) -> Number:
    value = gmpy2.mpfr(mantissa)
    return gmpy2.mul_2exp(value, exponent) if exponent >= 0 else gmpy2.div_2exp(value, -exponent)
