"""Time laws whose arrival tails are sums of their arrival counts."""

import math
from abc import abstractmethod
from fractions import Fraction
from itertools import accumulate
from operator import mul

from exactq.arithmetic.base import Arithmetic, Number
from exactq.arithmetic.rounding import rough_log
from exactq.laws.time.base import Arrivals, TimeLaw

ADVICE = "Choose a smaller capacity or index."


class SummedLaw(TimeLaw):
    """A law that gives its arrival counts a_k, and a bound on how fast they fall.

    Discounting at s is thinning: with N the arrivals at the rate λ + s, and θ = λ / (λ + s), the discounted count
    is θ^k P[N = k], and the discounted time at k is θ^k P[N > k] / (λ + s).
    """

    @abstractmethod
    def _counts(self, ar: Arithmetic, rate: Fraction, count: int) -> list[Number]: ...

    @abstractmethod
    def _ratio_bound(self, rate: Fraction, k: int) -> Fraction:
        """At least a_(j+1) / a_j for every j ≥ k."""

    def arrivals(self, ar: Arithmetic, rate: Fraction, count: int, discount: Fraction = Fraction(0)) -> Arrivals:
        ar.afford(8 * count, 4 * count, ADVICE, depth=count)
        total_rate = rate + discount
        end = None if ar.exact else self._far_enough(total_rate, count, ar.bits)
        plain = self._counts(ar, total_rate, count if end is None else end + 1)
        theta, pace = ar.number(rate / total_rate), ar.number(1 / total_rate)
        powers = list(accumulate([theta] * len(plain), mul, initial=ar.number(1))) if discount else []

        def thinned(values: list[Number]) -> list[Number]:
            return list(map(mul, powers, values)) if discount else values

        counts = thinned(plain)
        if end is None:
            kept = self.transform(ar, ar.number(discount)) if discount else ar.number(1)
            span = ar.above_noise(1 - kept) / ar.number(discount) if discount else ar.number(self.mean)
            time_at = [pace * tail for tail in thinned(_remainders(ar, ar.number(1), plain))]
            time_from = [span, *_remainders(ar, span, time_at[:-1])]
            return Arrivals(counts, _remainders(ar, kept, counts), time_at, time_from[:count])
        # Past the end, the counts and so the tails lie under a geometric series.
        ratio = self._ratio_bound(total_rate, end)
        rest = ar.widen(ar.number(0), plain[end] * ar.number(ratio / (1 - ratio)))
        thin_rest = rest * powers[end] if discount else rest
        plain_tails = _sums_from(plain[1:], rest)
        tails = _sums_from(counts[1:], thin_rest) if discount else plain_tails
        time_at = [pace * tail for tail in thinned(plain_tails)]
        time_from = _sums_from(time_at[:end], pace * thin_rest / ar.number(1 - ratio))
        return Arrivals(counts[:count], tails[:count], time_at[:count], time_from[:count])

    def _far_enough(self, rate: Fraction, count: int, bits: int) -> int | None:
        """An index past which the counts are negligible against a_count.

        None if they fall too slowly to get there. The tails are then large, so subtracting from 1 loses little.
        """
        end, fall = count, 0.0
        while end < 9 * count + 4 * bits:
            ratio, stride = self._ratio_bound(rate, end), 4 + (end - count) // 2
            if ratio < 1 and fall + 2 * rough_log(1 - ratio) > bits * math.log(2):
                return end
            fall -= stride * rough_log(ratio)
            end += stride
        return None


def _sums_from(terms: list[Number], rest: Number) -> list[Number]:
    return list(accumulate(reversed(terms), initial=rest))[::-1]


def _remainders(ar: Arithmetic, total: Number, terms: list[Number]) -> list[Number]:
    return [ar.above_noise(total - head, total) for head in accumulate(terms)]
