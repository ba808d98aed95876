"""SciPy's dense linear algebra on the Markov chain of a queue."""

import math

from exactq.check.adapters import Library, Route, chains
from exactq.check.cases import Case, named


def solve(case: Case) -> float:
    import scipy.linalg

    return float(chains.loss(case, float, math.exp, scipy.linalg.solve))


def expm(case: Case) -> list[float]:
    import numpy
    import scipy.linalg

    time, start = chains.time_and_start(case)
    return list(scipy.linalg.expm(time * numpy.array(chains.generator(case, float)))[start, case.indices])


LIBRARY = Library(
    "scipy",
    __name__,
    [
        Route(
            "linalg.solve",
            "solve",
            named("md1-loss", "mm1-loss"),
            "The equations are the textbook's, not SciPy's. For M/D/1 they give the loss as a difference from 1, "
            "which no solver in doubles can save.",
        ),
        Route(
            "linalg.expm",
            "expm",
            ("mm1-late", "mm1-early"),
            "The matrix exponential aims at a small error against the norm of the matrix, not against each entry.",
        ),
    ],
    "scipy",
    ["scipy.linalg"],
)
