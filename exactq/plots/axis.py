"""Axes. A logarithmic one is a linear axis of exponents, since matplotlib's own ends at 1e-308."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from exactq.plots.chart import Coordinate, sign_and_log

_LINEAR_DECADES = 2.5
_DOUBLE_DECADES = 300


class Positions:
    """Values as signs and logarithms, which hold any exponent."""

    def __init__(self, values: Sequence[Coordinate]) -> None:
        self.signs, self.logs = np.array([sign_and_log(value) for value in values], dtype=float).reshape(-1, 2).T

    def on(self, log: bool, sign: int = 1) -> NDArray[np.float64]:
        """Where the values go on an axis, with NaN for those that it cannot show."""
        with np.errstate(over="ignore", invalid="ignore"):
            places = np.where(self.signs == sign, self.logs, np.nan) if log else self.signs * 10.0**self.logs
        return np.where(np.isfinite(places), places, np.nan)


def wants_log(series: Sequence[Positions]) -> bool:
    """Whether the positive values span several decades, or lie outside the range of doubles."""
    logs = np.concatenate([positions.on(True) for positions in series])
    logs = logs[np.isfinite(logs)]
    return bool(logs.size) and bool(np.ptp(logs) > _LINEAR_DECADES or np.abs(logs).max() > _DOUBLE_DECADES)


def label_exponents(axis: Axis) -> None:
    """Ticks for an axis that holds log10 of the values. Call it once the limits are final."""
    low, high = sorted(axis.get_view_interval())
    decades = range(math.floor(low), math.ceil(high) + 1)
    if high - low > 2:
        axis.set_major_locator(MaxNLocator(nbins=8, steps=[1, 2, 5, 10], integer=True))
        axis.set_major_formatter(FuncFormatter(lambda exponent, _: _power(exponent)))
        if high - low < 7:
            axis.set_minor_locator(FixedLocator([e + math.log10(m) for e in decades for m in range(2, 10)]))
        return
    if high - low > 0.8:
        ticks = [e + math.log10(m) for e in decades for m in (1, 2, 5)]
    else:
        mantissas = MaxNLocator(nbins=8, steps=[1, 2, 5, 10]).tick_values(
            10 ** (low - decades[0]), 10 ** (high - decades[0])
        )
        ticks = [decades[0] + math.log10(mantissa) for mantissa in mantissas if mantissa > 0]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda exponent, _: _scientific(exponent)))


def _power(exponent: float) -> str:
    if abs(exponent) < 1e7:
        return f"$10^{{{round(exponent)}}}$"
    mantissa, _, scale = f"{exponent:.8e}".partition("e")
    return rf"$10^{{{float(mantissa):.9g}\times10^{{{int(scale)}}}}}$"


def _scientific(exponent: float) -> str:
    whole = math.floor(exponent + 1e-12)
    if -3 <= whole <= 3:
        return f"{10**exponent:.8g}"
    mantissa = f"{10 ** (exponent - whole):.8g}"
    return _power(whole) if mantissa == "1" else rf"${mantissa}\times10^{{{whole}}}$"
