"""Rusek and Papir, "New Look at Finite Single Server Queue with Poisson Input and Semi-Markov Service Times"."""

from ..report import HOW_TO_READ, Draft, Report
from .equations import derive_equations
from .exponential import derive_exponential_case
from .figures import digits_lost
from .instability import derive_instability
from .model import NOTATION
from .printed import compare_with_paper
from .theorem import derive_theorem

PAPER = r"""K.~Rusek and Z.~Papir, \emph{New Look at Finite Single Server Queue with Poisson Input and Semi-Markov
Service Times}"""


def derive() -> Report:
    draft = Draft("The finite queue with semi-Markov service", f"A checked derivation, after {PAPER}", NOTATION)
    draft.text(
        r"""We derive the equations for the transient number in M/SM/1/$b$, and solve them by the potential sequence
        with matrices that do not commute. The paper's theorem holds once a summand is mended and a missing vector
        $\mathbf l_b$ is supplied, and it gives the M/M/1/$b$ law as a special case. As a numerical method it is
        unstable, which the paper does not say."""
    )
    draft.text(HOW_TO_READ)
    derive_equations(draft)
    derive_theorem(draft)
    derive_exponential_case(draft)
    derive_instability(draft)
    draft.defer(lambda: digits_lost(draft))
    compare_with_paper(draft)
    return draft.finish()
