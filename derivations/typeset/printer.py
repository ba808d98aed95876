"""SymPy expressions as a mathematician would write them."""

import re
from collections.abc import Mapping

import sympy as sp
from sympy import Expr
from sympy.printing.latex import LatexPrinter

from .text import verbatim

_MOST_DIGITS = 36  # A longer fraction is shown by its leading decimals.
_MOST_TERMS = 24  # A longer sum is shown by its ends.


def decimal(value: Expr, digits: int = 12) -> str:
    """A real number rounded to so many significant digits, for math mode."""
    number = sp.N(value, digits + 10)
    if not number.is_Float:
        return str(sp.latex(number))
    text = sp.sstr(sp.Float(number, digits + 10).evalf(digits), min=-4, max=digits, full_prec=True)
    mantissa, _, exponent = text.partition("e")
    return str(mantissa) + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")


class Printer(LatexPrinter):  # type: ignore[misc]
    """Puts positive terms first, keeps matrices in their order, and follows a table of notation.

    The table maps the name of a symbol or function to LaTeX, in which #1, #2 stand for the arguments.
    """

    def __init__(self, notation: Mapping[str, str] | None = None) -> None:
        super().__init__({"mat_delim": "", "mat_str": "pmatrix"})
        self.notation = notation or {}

    def __call__(self, expression: Expr) -> str:
        return str(self.doprint(sp.sympify(expression)))

    def terms(self, expression: Expr) -> list[str]:
        """The terms of a sum in reading order, each with its sign."""
        terms = expression.as_ordered_terms()
        symbols = expression.free_symbols
        if len(terms) > 2 and len(symbols) == 1 and expression.is_polynomial(*symbols):
            terms.reverse()
        else:
            terms.sort(key=lambda term: (_is_negative(term), term.has(sp.Sum), not term.is_Number))
        texts = [self._signed(term, among_matrices=not expression.is_commutative) for term in terms]
        if len(texts) > _MOST_TERMS:
            texts[_MOST_TERMS // 2 : -1] = [r"+ \dotsb"]
        return [texts[0].removeprefix("+ "), *texts[1:]]

    def _signed(self, term: Expr, among_matrices: bool) -> str:
        sign, size = ("- ", -term) if _is_negative(term) else ("+ ", term)
        text = self._factor(size) if size.is_Add else str(self._print(size))
        if among_matrices and size.is_commutative:
            text = ("" if size == 1 else text) + r"\mathbf{I}"
        return sign + text

    def _index(self, index: Expr) -> str:
        """An index or exponent, whose constant goes last: n + 1."""
        constant, rest = index.as_coeff_Add()
        if constant == 0 or rest == 0 or _is_negative(rest):
            return str(self._print(index))
        return f"{self._print(rest)} {self._signed(constant, among_matrices=False)}"

    def _factor(self, factor: Expr) -> str:
        text = str(self._print(factor))
        if not factor.is_Add:
            return text
        is_tall = any(mark in text for mark in (r"\frac", r"\sum", r"\left", r"\sqrt"))
        return rf"\left({text}\right)" if is_tall else f"({text})"

    def _product(self, factors: list[Expr]) -> str:
        if len(factors) == 1:
            return str(self._print(factors[0]))
        return " ".join(self._factor(factor) for factor in factors) or "1"

    def _place_in_product(self, factor: Expr) -> int:
        """Letters, then brackets, then functions. Matrices and sums share the last place, and so keep their order."""
        if not factor.is_commutative or isinstance(factor, sp.Sum | sp.Product):
            return 3
        base = factor.base if factor.is_Pow else factor
        if base.is_Add:
            return 1
        return 2 if isinstance(base, sp.exp) or self._print(base).endswith((")", "]", "]}")) else 0

    def _print_Add(self, expression: Expr, order: str | None = None) -> str:
        return " ".join(self.terms(expression))

    def _print_Mul(self, expression: Expr) -> str:
        coefficient, rest = expression.as_coeff_Mul()
        sign, coefficient = ("-" if coefficient.is_negative else ""), abs(coefficient)
        above, below, after = [], [], []
        if coefficient.is_Rational and not _is_long(coefficient):
            above, below = [sp.Integer(coefficient.p)], [sp.Integer(coefficient.q)]
        else:
            above = [coefficient]
        for factor in sorted(rest.as_ordered_factors(), key=self._place_in_product):
            if not factor.is_commutative or isinstance(factor, sp.Sum | sp.Product):
                after.append(factor)
            elif factor.is_Pow and factor.exp.is_Rational and factor.exp.is_negative:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        above, below = ([factor for factor in side if factor is not sp.S.One] for side in (above, below))
        if below:
            front = [rf"\frac{{{self._product(above)}}}{{{self._product(below)}}}"]
        else:
            front = [self._factor(factor) for factor in above]
        return sign + " ".join(front + [self._factor(factor) for factor in after])

    def _print_Pow(self, power: Expr) -> str:
        base, exponent = power.args
        if base.is_commutative and exponent.is_Rational and exponent.is_negative:
            return rf"\frac{{1}}{{{self._print(base**-exponent)}}}"
        if exponent == sp.S.Half:
            return str(super()._print_Pow(power))
        text = self._factor(base)
        if not (base.is_Add or base.is_Symbol or base.is_Function) or (not base.is_Add and "^" in text):
            text = rf"\left({text}\right)"
        return f"{text}^{{{self._index(exponent)}}}"

    def _print_Sum(self, total: Expr) -> str:
        signs = [
            rf"\sum_{{{self._print(index)}={self._print(low)}}}^{{{self._index(high)}}}"
            for index, low, high in reversed(total.limits)
        ]
        return " ".join([*signs, self._factor(total.function)])

    def _print_Symbol(self, symbol: Expr, style: str = "plain") -> str:
        if "#" not in self.notation.get(symbol.name, "#"):
            return self.notation[symbol.name]
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)?", symbol.name):
            return str(super()._print_Symbol(symbol))
        return verbatim(symbol.name)

    def _print_Function(self, call: Expr, exp: str | None = None) -> str:
        template = self.notation.get(call.func.__name__)
        if template is None:
            return str(super()._print_Function(call, exp))
        show = self._index if "_{#" in template else self._print
        return re.sub(r"#(\d)", lambda slot: str(show(call.args[int(slot[1]) - 1])), template)

    def _print_Rational(self, number: Expr) -> str:
        return decimal(number) if _is_long(number) else str(super()._print_Rational(number))

    def _print_Float(self, number: Expr) -> str:
        return decimal(number)


def is_rounded(expression: Expr) -> bool:
    """Whether the printer shows some number in the expression by its leading decimals."""
    return any(number.is_Float or (number.is_Rational and _is_long(number)) for number in expression.atoms(sp.Number))


def _is_long(number: Expr) -> bool:
    return bool(max(abs(number.p), number.q) >= 10**_MOST_DIGITS)


def _is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)
