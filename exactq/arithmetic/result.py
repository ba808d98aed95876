"""An answer, and how sure it is."""

import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from flint import arb, fmpq, fmpz

from exactq.arithmetic.conversions import as_fmpq
from exactq.arithmetic.rounding import bits_for, decimal_text, round_ball
from exactq.errors import Refusal

Guarantee = Literal["certified", "exact", "estimated", "unchecked"]

_MAX_FRACTION_EXPONENT = 10**7


class _Text(NamedTuple):
    value: str
    lower: str
    upper: str


class Result:
    """A number with its guarantee. It is immutable, and it converts and compares as the printed `value` does.

    Use `float(result)`, `int(result)`, `to_fraction()`, `to_mpmath()` or `to_sympy()` to compute with it.
    """

    # Digits are worked out when first asked for: a table is often far longer than the part that is read.
    __slots__ = ("_digits", "_guarantee", "_method", "_source")

    def __init__(self, source: "arb | fmpq | _Text", guarantee: Guarantee, digits: int | None, method: str) -> None:
        self._source = source
        self._guarantee = guarantee
        self._digits = digits
        self._method = method

    @property
    def value(self) -> str:
        """The printed number. If it is certified, the truth is within one unit of its last digit."""
        return self._text().value

    @property
    def lower(self) -> str | None:
        """A proved lower bound, or None if nothing is proved."""
        return self._text().lower if self._guarantee in ("certified", "exact") else None

    @property
    def upper(self) -> str | None:
        """A proved upper bound, or None if nothing is proved."""
        return self._text().upper if self._guarantee in ("certified", "exact") else None

    @property
    def guarantee(self) -> Guarantee:
        """One of "certified" (proved), "exact" (a fraction), "estimated" (two precisions agree) and "unchecked"."""
        return self._guarantee

    @property
    def digits(self) -> int | None:
        """The significant digits that the guarantee covers, or None for a fraction."""
        return self._digits

    @property
    def method(self) -> str:
        """The method that gave the answer."""
        return self._method

    def to_fraction(self) -> Fraction:
        """The printed value as a fraction."""
        mantissa, exponent = self._parts()
        if abs(exponent) > _MAX_FRACTION_EXPONENT:
            raise Refusal(f"{self.value} is too long to write as a fraction. Use to_mpmath().")
        return mantissa * Fraction(10) ** exponent

    def to_mpmath(self) -> Any:
        """An `mpmath.mpf` that holds every printed digit, whatever mpmath's precision is."""
        import mpmath

        if not self._is_finite():
            return mpmath.mpf(self.value)
        mantissa, exponent = self._parts()
        context = mpmath.mp.clone()
        context.prec = max(mpmath.mp.prec, bits_for(self._digits or 0), mantissa.numerator.bit_length())
        value = context.fdiv(mantissa.numerator, mantissa.denominator) * context.mpf(10) ** exponent
        return mpmath.mp.make_mpf(value._mpf_)

    def to_sympy(self) -> Any:
        """A SymPy Rational for a fraction or a whole number, and otherwise a Float with the printed digits."""
        import sympy

        if not self._is_finite():
            return sympy.sympify(float(self))
        if self._is_exact():
            return sympy.Rational(self.to_fraction())
        return sympy.Float(self.to_mpmath(), self._digits or 1)

    _sympy_ = to_sympy

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        return self.to_mpmath()

    def __float__(self) -> float:
        return float(self.to_fraction()) if "/" in self.value else float(self.value)

    def __int__(self) -> int:
        return int(self.to_fraction())

    def __index__(self) -> int:
        if not self.value.isdecimal():
            raise TypeError(f"{self.value} is not a whole number")
        return int(self)

    def __bool__(self) -> bool:
        return self != 0

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return f"<{self.value} {self._guarantee}>"

    def __format__(self, specification: str) -> str:
        if not specification[-1:].isalpha() and not specification.endswith("%"):
            return format(self.value, specification)
        if specification.endswith("d"):
            return format(operator.index(self), specification)
        return format(float(self) if "/" in self.value else Decimal(self.value), specification)

    def _repr_latex_(self) -> str:
        mantissa, _, exponent = self.value.partition("e")
        if "/" in mantissa:
            mantissa = r"\frac{{{}}}{{{}}}".format(*mantissa.split("/"))
        power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
        return "$" + mantissa.replace("inf", r"\infty") + power + rf"\quad\text{{({self._guarantee})}}$"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (tuple(self._text()), self._guarantee, self._digits, self._method)

    def __hash__(self) -> int:
        if self._is_finite() and abs(self._parts()[1]) <= _MAX_FRACTION_EXPONENT:
            return hash(self.to_fraction())
        return hash(float(self))

    def __eq__(self, other: object) -> bool:
        return self._compare(other, operator.eq)

    def __lt__(self, other: object) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> bool:
        return self._compare(other, operator.ge)

    def _compare(self, other: object, relation: Callable[[Any, Any], bool]) -> bool:
        if not isinstance(other, Result | float | Decimal | numbers.Rational):
            return NotImplemented  # type: ignore[no-any-return]
        (left, left_exponent), (right, right_exponent) = _scaled(self), _scaled(other)
        if isinstance(left, float) or isinstance(right, float):
            return relation(left, right)
        # Past the length of the mantissas, a wider gap between the exponents cannot change the order.
        reach = sum(part.bit_length() for mantissa in (left, right) for part in mantissa.as_integer_ratio())
        return relation(left * Fraction(10) ** max(-reach, min(left_exponent - right_exponent, reach)), right)

    def _is_finite(self) -> bool:
        return self.value[-1].isdecimal()

    def _is_exact(self) -> bool:
        return self._guarantee == "exact" or (self.value.isdecimal() and self._text().lower == self._text().upper)

    def _parts(self) -> tuple[Fraction, int]:
        """The value as a mantissa and a power of ten."""
        if not self._is_finite():
            raise Refusal(f"{self.value} is not a fraction. Use float().")
        if "/" in self.value:
            numerator, denominator = (int(fmpz(part)) for part in self.value.split("/"))
            return Fraction(numerator, denominator), 0
        mantissa, _, exponent = self.value.partition("e")
        whole, _, decimals = mantissa.partition(".")
        return Fraction(int(fmpz(whole + decimals))), int(exponent or 0) - len(decimals)

    def _text(self) -> _Text:
        source = self._source
        if not isinstance(source, _Text):
            source = self._source = _print(source, self._digits or 0)
        return source


def _scaled(number: Any) -> tuple[Fraction | float, int]:
    """A mantissa and a power of ten. The mantissa is a float only if it is infinite or NaN."""
    if isinstance(number, Result):
        return number._parts() if number._is_finite() else (float(number), 0)
    try:
        return Fraction(number), 0
    except (ValueError, OverflowError):
        return float(number), 0


def _print(number: arb | fmpq, digits: int) -> _Text:
    if isinstance(number, fmpq):
        return _Text(*[str(number)] * 3)
    if not number.is_finite():
        return _Text(*[str(float(number))] * 3)
    if number.is_zero():
        return _Text("0", "0", "0")
    nearest, below, above, exponent = round_ball(number, digits)
    if number.is_exact() and number.is_integer() and exponent <= 0:
        return _Text(*[str(number.unique_fmpz())] * 3)
    return _Text(*[decimal_text(mantissa, exponent) for mantissa in (nearest, below, above)])


def _restore(text: tuple[str, str, str], guarantee: Guarantee, digits: int | None, method: str) -> Result:
    """Stored pickles name this function, so it keeps its name and arguments."""
    return Result(_Text(*text), guarantee, digits, method)


def enclosure(result: Result) -> arb:
    """The printed value, give or take one unit of its last digit, at flint's current precision."""
    if not result._is_finite():
        return arb(float(result))
    mantissa, exponent = result._parts()
    unit = 0 if result._is_exact() else 1
    return (arb(as_fmpq(mantissa)) + arb(0, unit)) * arb(10) ** exponent
