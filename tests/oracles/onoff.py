"""The on/off queue from its own Markov chain on (queue, phase), with no generating function."""

from fractions import Fraction

import numpy


def load(burst, batch):
    on = sum(i * p for i, p in enumerate(burst))
    return on / (1 + on) * sum(y * p for y, p in enumerate(batch, 1))


def joint(burst, batch, levels):
    """P[Q = q, X = i] exactly, from the balance equations, one level at a time.

    The server idles just in state (0, 0), which fixes its probability. At each level, the one unknown is the flow that
    lands there from off slots; it is found from the balance of that level's off state.
    """
    phases = len(burst)
    table, off = [], 1 - load(burst, batch)
    for q in range(levels):

        def from_on_slots(i, q=q):
            if i + 1 == phases:
                return 0
            return sum(p * table[q - added][i + 1] for added, p in enumerate(batch) if 1 <= added <= q)

        fixed, slope = [Fraction(0)] * (phases + 1), [Fraction(0)] * (phases + 1)
        for i in reversed(range(phases)):
            fixed[i] = from_on_slots(i) + batch[0] * fixed[i + 1]
            slope[i] = burst[i] + batch[0] * slope[i + 1]
        flow = (off - fixed[0]) / slope[0]
        table.append([fixed[i] + slope[i] * flow for i in range(phases)])
        off = flow - (off if q == 0 else 0)
    return table


def waits(burst, batch, levels):
    """P[W = k]: the j-th unit of a batch that meets q waits q + j − 1 slots."""
    on = [sum(row[1:]) for row in joint(burst, batch, levels)]
    rate = load(burst, batch)
    return [sum(on[k - j] * sum(batch[j:]) for j in range(k + 1)) / rate for k in range(levels)]


def capped_chain(burst, batch, cap):
    """P[Q = q] in doubles, by solving the whole chain with the queue held at `cap`. It assumes nothing else."""
    phases = len(burst)
    moves = numpy.zeros((cap + 1, phases, cap + 1, phases))
    for q in range(cap + 1):
        moves[q, 0, max(q - 1, 0), :] = [float(p) for p in burst]
        for i in range(1, phases):
            for added, p in enumerate(batch):
                moves[q, i, min(q + added, cap), i - 1] += float(p)
    size = (cap + 1) * phases
    equations = moves.reshape(size, size).T - numpy.eye(size)
    equations[-1] = 1
    return numpy.linalg.solve(equations, numpy.eye(size)[-1]).reshape(cap + 1, phases).sum(axis=1)
