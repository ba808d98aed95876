"""The papers' formulas, derived in SymPy and checked step by step.

>>> import sympy
>>> from exactq.derivations import derive
>>> p = sympy.Symbol("p")
>>> derive("onoff-batch", burst=[1 - p, p], batch={3: 1})["mean"]
3*p*(1 - p)/((1 - 2*p)*(p + 1))
"""

from .catalogue import NAMES, derive
from .report import Report
from .steps import CheckFailed, Formula, Step

__all__ = ["NAMES", "CheckFailed", "Formula", "Report", "Step", "derive"]
