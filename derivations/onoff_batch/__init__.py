"""Clegg, "A discrete-time Markov modulated queuing system with batched arrivals"."""

from ..report import HOW_TO_READ, Draft, Report
from .figures import theory_and_simulation
from .model import NOTATION
from .moments import derive_moments
from .printed import compare_with_paper
from .recursions import derive_recursions
from .transform import derive_transform

PAPER = r"R.~G. Clegg, \emph{A discrete-time Markov modulated queuing system with batched arrivals}"


def derive() -> Report:
    draft = Draft("The on/off queue with batch arrivals", f"A checked derivation, after {PAPER}", NOTATION)
    draft.text(
        r"""We derive the generating function of the queue, its mean and the recursion for its probabilities. We then
        add what the paper lacks: the variance, the reason why the recursion stalls near $10^{-16}$ in double
        precision, a recursion that does not, and the geometric tail. The paper's main results hold. Its (7), its
        constant-batch recursion and its readings of $b_0$ and $\rho$ do not. Last, we redraw its figures."""
    )
    draft.text(HOW_TO_READ)
    derive_transform(draft)
    derive_moments(draft)
    derive_recursions(draft)
    draft.defer(lambda: theory_and_simulation(draft))
    compare_with_paper(draft)
    return draft.finish()
