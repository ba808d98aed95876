"""What the three floating-point arithmetics have in common."""

import math
from fractions import Fraction
from itertools import count

from flint import fmpq

from exactq.arithmetic.base import Arithmetic, Number, Undecided

_NOISE_MARGIN = 2**24


class Floats(Arithmetic):
    def above_noise(self, x: Number, scale: Number = 1) -> Number:
        if self.adaptive and not abs(x) > abs(scale) * self.epsilon * _NOISE_MARGIN:
            raise Undecided
        return x

    def hurwitz_zeta(self, s: Fraction, start: int) -> Number:
        """Euler–Maclaurin summation, begun so far out that its terms fall below the precision before they grow."""
        far = max(start, self.bits + math.ceil(s))
        total = sum(self.power(self.number(k), -s) for k in range(start, far))
        edge, exponent = self.power(self.number(far), -s), self.number(s)
        total += edge * far / (exponent - 1) + edge / 2
        factor = edge * exponent / (2 * far)
        for order in count(2, 2):
            bernoulli = fmpq.bernoulli(order)
            term = factor * self.number(Fraction(int(bernoulli.p), int(bernoulli.q)))
            total += term
            if not abs(term) > total * self.epsilon:
                break
            factor *= (exponent + order - 1) * (exponent + order) / ((order + 1) * (order + 2) * far**2)
        return total

    def polylog(self, s: Fraction, x: Number) -> Number:
        gap = max(float(1 - abs(x)), 1e-300)
        self.afford(20 * self.bits / gap, 0, "Use the ball arithmetic, which sums the zeta law in closed form.")
        total, power = 0 * x, 1
        for k in range(1, math.ceil(self.bits / gap) + 2):
            power *= x
            total += power * self.power(self.number(k), -s)
        return total
