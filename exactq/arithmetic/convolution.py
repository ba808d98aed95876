"""Products of long polynomials by one product of big integers (Kronecker's substitution), for fractions and floats."""

from collections.abc import Callable, Sequence
from typing import Any

import gmpy2

from exactq.arithmetic.base import Number

SHORT = 32  # Up to this length of a factor, the schoolbook product is as quick.

Integer = Any
Binary = tuple[Integer, int]  # mantissa × 2^exponent


def integer_product(xs: Sequence[Integer], ys: Sequence[Integer]) -> list[Integer]:
    """The exact coefficients of the product."""
    count = len(xs) + len(ys) - 1
    width = max(x.bit_length() for x in xs) + max(y.bit_length() for y in ys) + count.bit_length() + 1
    if min(xs) >= 0 and min(ys) >= 0:
        digits: list[Integer] = gmpy2.unpack(gmpy2.pack(list(xs), width) * gmpy2.pack(list(ys), width), width)
        return digits + [gmpy2.mpz(0)] * (count - len(digits))
    # A bias in every digit keeps negative ones from borrowing.
    bias = gmpy2.mpz(1) << (width - 1)
    biased = _signed_pack(xs, width) * _signed_pack(ys, width) + gmpy2.pack([bias] * count, width)
    return [digit - bias for digit in gmpy2.unpack(biased, width)]


def _signed_pack(xs: Sequence[Integer], width: int) -> Integer:
    return gmpy2.pack([max(x, 0) for x in xs], width) - gmpy2.pack([max(-x, 0) for x in xs], width)


def float_product(
    xs: Sequence[Binary], ys: Sequence[Binary], bits: int, make: Callable[[Integer, int], Number]
) -> list[Number]:
    """The coefficients of the product, each as accurate as the schoolbook sum however much their sizes differ.

    The factors are split into blocks of like size, and each pair of blocks is multiplied exactly. Scaling the variable
    by a power of two first makes one block of a geometric sequence.
    """
    longer = max(xs, ys, key=len)
    sizes = [(k, exponent + mantissa.bit_length()) for k, (mantissa, exponent) in enumerate(longer) if mantissa]
    slope = round((sizes[-1][1] - sizes[0][1]) / (sizes[-1][0] - sizes[0][0])) if len(sizes) > 1 else 0
    height = 3 * bits + 1_024
    terms: list[Number] = [None] * (len(xs) + len(ys) - 1)
    right_blocks = _blocks(ys, slope, height)
    for left_start, left_exponent, left in _blocks(xs, slope, height):
        for right_start, right_exponent, right in right_blocks:
            for k, whole in enumerate(integer_product(left, right), left_start + right_start):
                if whole:
                    term = make(whole, left_exponent + right_exponent + slope * k)
                    terms[k] = term if terms[k] is None else terms[k] + term
    zero = make(gmpy2.mpz(0), 0)
    return [zero if term is None else term for term in terms]


def _blocks(xs: Sequence[Binary], slope: int, height: int) -> list[tuple[int, int, list[Integer]]]:
    """Runs whose scaled terms are integers of at most `height` bits: the start, the common exponent, the integers."""
    runs: list[list[int]] = []  # start, stop, lowest bit, highest bit
    for k, (mantissa, exponent) in enumerate(xs):
        if mantissa:
            low = exponent - slope * k
            high = low + mantissa.bit_length()
            if runs and max(runs[-1][3], high) - min(runs[-1][2], low) <= height:
                runs[-1][1:] = k + 1, min(runs[-1][2], low), max(runs[-1][3], high)
            else:
                runs.append([k, k + 1, low, high])
    return [
        (start, low, [m << (e - slope * k - low) if m else m for k, (m, e) in enumerate(xs[start:stop], start)])
        for start, stop, low, _ in runs
    ]
