"""The path of a Markov chain whose moves carry marks, such as the size of the batch that a move brings."""

from bisect import bisect
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from exactq.simulation.sampling import Array, cuts_of, real

Matrix: TypeAlias = Sequence[Sequence[Fraction]]


class Walk:
    """A positive `matrices[k][i][j]` is the rate or the probability of a move from i to j with the mark k.

    It starts in its long-run law, so that a phase which seldom changes shows as a spread between the runs.
    """

    def __init__(self, matrices: Sequence[Matrix], rng: Generator) -> None:
        self._rng = rng
        size = len(matrices[0])
        self._rows: list[tuple[list[float], int]] = []  # The cuts between a state's moves, and its first move's number.
        self._targets: list[int] = []
        marks: list[int] = []
        flows = np.zeros((size, size))
        for i in range(size):
            moves = [(w, j, k) for k, matrix in enumerate(matrices) for j, w in enumerate(matrix[i]) if w > 0]
            moves = moves or [(Fraction(1), i, 0)]  # A state with no way out passes its time in silent moves.
            self._rows.append((cuts_of([weight for weight, _, _ in moves]), len(marks)))
            self._targets += [j for _, j, _ in moves]
            marks += [k for _, _, k in moves]
            for weight, j, _ in moves:
                flows[i, j] += real(weight)
        self._marks, self._rates = np.array(marks), flows.sum(axis=1)
        self._origins = np.searchsorted([first for _, first in self._rows], np.arange(len(marks)), "right") - 1
        self._state = int(rng.choice(size, p=_long_run_law(flows / self._rates[:, None])))

    def moves(self, count: int) -> tuple[Array, Array]:
        """The state that each move leaves, and its mark."""
        uniforms = self._rng.random(count)
        if len(self._rows) == 1:
            taken = np.searchsorted(self._rows[0][0], uniforms, "right")
        else:
            rows, targets, state, numbers = self._rows, self._targets, self._state, []
            for uniform in uniforms.tolist():
                cuts, first = rows[state]
                number = first + bisect(cuts, uniform)
                numbers.append(number)
                state = targets[number]
            self._state, taken = state, np.array(numbers)
        return self._origins[taken], self._marks[taken]

    def timed_moves(self, count: int) -> tuple[Array, Array]:
        """In continuous time: the time since the move before, and the mark."""
        states, marks = self.moves(count)
        return self._rng.standard_exponential(count) / self._rates[states], marks


def _long_run_law(jumps: Array) -> Array:
    size = len(jumps)
    equations = np.vstack([jumps.T - np.eye(size), np.ones(size)])
    law: Array = np.maximum(np.linalg.lstsq(equations, np.eye(size + 1)[-1], rcond=None)[0], 0)
    return law / float(law.sum())


def has_one_closed_class(matrix: Matrix) -> bool:
    """Whether some state can be reached from every state, so that the long run does not depend on the start."""
    reach = np.array([[entry > 0 for entry in row] for row in matrix]) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return bool(reach.all(axis=0).any())
