"""Visits to the states of a finite chain that goes down by at most one level in a step.

Levels are removed from the top. At level n, the stack holds for each k ≥ 1 the matrix of probabilities that a step
from level n − k + 1 goes to n or above, and that the chain then comes to n in each state, or is killed. The first
of these gives the visits N to level n before it is left downwards, and the law G of the state in which it is left.
The visits then follow from the bottom up. Nothing is subtracted. The cost is levels × width × states³.

Two bounds are added. Steps longer than the band are enclosed by its geometric envelope. And since a ball's radius
would grow by a factor at every level, each G is replaced by a stochastic point matrix. That changes one row for each
state, by a relative ε. By the matrix-tree theorem, visits are ratios of sums of products with at most one entry from
each row, so they change by a factor of at most ((1 + ε) / (1 − ε))^states (O'Cinneide, "Entrywise perturbation theory
and error analysis for Markov chains").
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from exactq.arithmetic.base import Arithmetic, Matrix, Number, Undecided
from exactq.kernels.band import Band
from exactq.kernels.state_reduction import expected_visits, stationary_weights

_ADVICE = "Choose a smaller capacity, fewer states or fewer digits."
_MOST_STORED = 10**6  # Past this many numbers, only some stacks are kept, and the rest are computed twice.

Vector = list[Number]


@dataclass(frozen=True)
class LevelChain:
    """Levels 1 to top. After a step in state i, the state moves by row i of `transitions`."""

    top: int
    transitions: Sequence[Sequence[Fraction]]
    jumps: Sequence[Sequence[Number]]  # [i][k]: from level n to n − 1 + k, if k = 0 or that is below the top.
    to_top: Sequence[Sequence[Number]]  # [i][k]: from level top + 1 − k to the top, for k ≥ 1.
    killed: Callable[[int], Vector] | None = None  # What the steps from a level lack of 1, if they lack anything.
    rebound: Number = 1  # The share of the steps down from level 1 that come back to it,
    spilled: Number = 0  # and the rest.
    band: Band | None = None
    is_complex: bool = False  # Then the identities hold, but nothing is bounded.


class _Level(NamedTuple):
    visits: Matrix  # N
    passage: Matrix  # G. If the chain can be killed, that is one more state.
    killed_outside: Number  # Bounds the chance of being killed on the way back from a step longer than the band.


class Elimination:
    def __init__(self, ar: Arithmetic, chain: LevelChain) -> None:
        self._ar, self._chain = ar, chain
        self._size = size = len(chain.transitions)
        self._width = chain.top if chain.band is None else min(chain.band.width, chain.top)
        self._zero = ar.number(0)
        self._matrix = ar.complex_matrix if chain.is_complex else ar.matrix
        self._padding = [self._zero] * (chain.killed is not None)
        stored = chain.top * self._width * size * (size + 1)
        self._stride = 1 if stored <= _MOST_STORED else math.isqrt(chain.top)
        work = stored * (size + 10) + chain.top * (10 * size**3 + 1000)
        ar.afford(work, 2 * stored / self._stride + 4 * chain.top * size**2, _ADVICE, depth=chain.top * size)
        self._moves = [[ar.number(entry) for entry in row] + self._padding for row in chain.transitions]
        self._steps = self._blocks(chain.jumps, range(1, min(self._width, chain.top - 1) + 1))
        self._full_steps = self._matrix(self._steps) if self._steps else None
        self._down = self._blocks(chain.jumps, range(1))
        self._levels: dict[int, _Level] = {}
        self._stacks: dict[int, Matrix] = {}
        self._drift = self._zero  # The sum of the ε.
        self._passage: list[Vector] = []  # The last G, and its ε.
        self._last_change = self._zero
        self._descend()

    def stationary(self) -> list[Vector]:
        """A multiple of the stationary law, level by level from 1, for an irreducible chain that is never killed."""
        return self._ascend(stationary_weights(self._ar, self._bottom()[0]), {})

    def visits(self, starts: Mapping[int, Vector]) -> list[Vector]:
        """The expected visits before the chain is killed, level by level from 1, given the starts at some levels."""
        entering: dict[int, Vector] = {}
        vector = [self._zero] * self._size
        for level in range(max(starts), 0, -1):
            if level in starts:
                vector = [a + b for a, b in zip(vector, starts[level], strict=True)]
            entering[level] = vector
            if level > 1:
                vector = self._times(vector + self._padding, self._levels[level].passage)
        return self._ascend(self._times(vector, self._levels[1].visits), entering)

    def _blocks(self, weights: Sequence[Sequence[Number]], indices: range) -> list[Vector]:
        pairs = list(zip(weights, self._moves, strict=True))
        return [[weight[k] * entry for entry in row] for k in indices for weight, row in pairs]

    def _times(self, vector: Vector, matrix: Matrix) -> Vector:
        product = self._matrix([vector]) * matrix
        entries: Vector = (product.mid() if self._chain.is_complex else product).entries()
        return entries[: self._size]

    def _descend(self) -> None:
        chain, size = self._chain, self._size
        stack = self._matrix(self._blocks(chain.to_top, range(1, self._width + 1)))
        killed_outside, repeats = self._zero, 0
        for level in range(chain.top, 1, -1):
            # A stack is built from the G of the last `width` levels. Once those are one matrix, it stays as it is.
            if repeats > self._width + 1 and level > self._width + 1:
                self._levels[level], self._stacks[level] = self._levels[level + 1], stack
                self._drift += self._last_change
                continue
            if (chain.top - level) % self._stride == 0:
                self._stacks[level] = stack
            moves, lost = self._first_block(stack, level)
            exits = [row[0] + kill for row, kill in zip(chain.jumps, lost, strict=True)]
            visits = self._matrix(expected_visits(self._ar, moves, exits))
            ways_out = self._down
            if chain.killed:
                ways_out = [[*row[:size], kill] for row, kill in zip(self._down, lost, strict=True)]
            exact_rows = (visits * self._matrix(ways_out)).tolist()
            if self._repeats(exact_rows, level):
                repeats += 1
            else:
                repeats, self._passage = 0, self._as_point(exact_rows)
            self._drift += self._last_change
            absorbed = [[self._zero] * size + [self._ar.number(1)]] if chain.killed else []
            self._levels[level] = _Level(visits, self._matrix(self._passage + absorbed), killed_outside)
            stack = self._lowered(stack, level)
            if chain.killed and chain.band:
                killed_outside = (killed_outside + sum(row[size] for row in self._passage)) * chain.band.decay
        self._stacks[1] = stack
        if chain.killed:
            self._levels[1] = _Level(self._matrix(expected_visits(self._ar, *self._bottom())), None, self._zero)

    def _first_block(self, stack: Matrix, level: int) -> tuple[list[Vector], Vector]:
        """The moves within a level, and the chance of being killed instead."""
        states, killed = range(self._size), self._chain.killed
        moves = [[stack[i, j] for j in states] for i in states]
        if killed is None:
            return moves, [self._zero] * self._size
        return moves, [kill + stack[i, self._size] for i, kill in enumerate(killed(level))]

    def _bottom(self) -> tuple[list[Vector], Vector]:
        chain = self._chain
        moves, lost = self._first_block(self._stacks[1], 1)
        for i, down in enumerate(self._down):
            moves[i] = [a + chain.rebound * b for a, b in zip(moves[i], down, strict=False)]
            lost[i] += chain.spilled * chain.jumps[i][0]
        return moves, lost

    def _as_point(self, rows: list[Vector]) -> list[Vector]:
        ar = self._ar
        points = [[ar.mid(entry) for entry in row] for row in rows]
        self._last_change = self._zero
        if ar.name == "ball" and not self._chain.is_complex:
            points = [[entry / total for entry in row] for row in points for total in [sum(row)]]
            self._last_change = self._change(rows, points)
            if not 2 * self._last_change < 1:
                raise Undecided
        return points

    def _repeats(self, rows: list[Vector], level: int) -> bool:
        """Whether the G of the level above serves here too. It converges on the way down, unless the load is 1."""
        chain, ar = self._chain, self._ar
        if chain.band is None or chain.killed or level == chain.top:
            return False
        change = self._change(rows, self._passage)
        if not change < 16 * self._size**2 * self._width * ar.epsilon or not 2 * change < 1:
            return False
        self._last_change = change
        return True

    def _change(self, rows: list[Vector], points: list[Vector]) -> Number:
        """At least the largest relative difference. An entry that is 0 by structure is exactly 0 in both."""
        pairs = [pair for row in zip(rows, points, strict=True) for pair in zip(*row, strict=True)]
        changes = [self._ar.upper(abs(a / b - 1)) for a, b in pairs if not a == b == 0]
        return max(changes) if all(change < 1 for change in changes) else self._ar.number(1)

    def _lowered(self, stack: Matrix, level: int) -> Matrix:
        """The stack of the level below."""
        rows, here, band = stack.tolist()[self._size :], self._levels[level], self._chain.band
        steps = self._full_steps
        if band is not None and level > self._width:
            outside = [self._ar.widen(self._zero, band.edge)] * self._size
            outside += [self._ar.widen(self._zero, band.edge * here.killed_outside)] * len(self._padding)
            rows += [outside] * self._size
        else:
            steps = self._matrix(self._steps[: len(rows)])
        return self._matrix(rows) * here.passage + steps

    def _rising_stacks(self) -> Iterator[Matrix]:
        """The stacks from level 2 up, with those that were not kept computed again."""
        kept = sorted(self._stacks)
        for below, level in pairwise(kept):
            run = [self._stacks[level]]
            for missing in range(level, below + 1, -1):
                run.append(self._lowered(run[-1], missing))
            yield from reversed(run)

    def _ascend(self, first: Vector, entering: Mapping[int, Vector]) -> list[Vector]:
        ar, size, band = self._ar, self._size, self._chain.band
        found, recent, nothing, outside = [first], first, [self._zero] * size, self._zero
        for level, stack in enumerate(self._rising_stacks(), 2):
            recent = recent[: (self._width - 1) * size]
            inflow = self._times(nothing + recent, stack)
            if band is not None and level > self._width:
                outside = outside * band.decay + sum(found[level - self._width - 1])
                inflow = [ar.widen(entry, outside * band.edge) for entry in inflow]
            if level in entering:
                inflow = [a + b for a, b in zip(inflow, entering[level], strict=True)]
            found.append(self._times(inflow, self._levels[level].visits))
            recent = found[-1] + recent
        if ar.name != "ball" or self._chain.is_complex:
            return found
        # (1 + ε) / (1 − ε) ≤ exp(4ε) for ε ≤ 1/2.
        factor = ar.widen(ar.number(1), ar.expm1(4 * size * self._drift))
        return [[entry * factor for entry in vector] for vector in found]
