"""GI/Geo/1 from its Markov chain, slot by slot, with the queue cut off far out."""

from fractions import Fraction

from flint import fmpq, fmpq_mat


def countdown(gaps):
    """A source as {phase: {next phase: probability}}, from the law of the gaps from 1. Phase 0 brings an arrival."""
    return {0: dict(enumerate(gaps))} | {phase: {phase - 1: 1} for phase in range(1, len(gaps))}


def on_off(alpha, beta):
    return {0: {0: alpha, 1: 1 - alpha}, 1: {0: 1 - beta, 1: beta}}


def stationary(source, service, room):
    """The laws of the number before and after the service of a slot, and of the number that an arrival finds."""
    phases = len(source)
    size = phases * (room + 1)
    balance = fmpq_mat(size, size)
    for level in range(room + 1):
        for phase, moves in source.items():
            state = level * phases + phase
            balance[state, state] -= 1
            for left, served in ((max(level - 1, 0), service), (level, 1 - service)):
                for following, chance in moves.items():
                    target = min(left + (following == 0), room) * phases + following
                    balance[target, state] += fmpq(*Fraction(served * chance).as_integer_ratio())
    for state in range(size):
        balance[size - 1, state] = 1
    solved = balance.solve(fmpq_mat(size, 1, [0] * (size - 1) + [1]))
    mass = [Fraction(int(entry.p), int(entry.q)) for entry in solved.entries()]
    system = [sum(mass[level * phases : (level + 1) * phases]) for level in range(room + 1)]
    queue = [system[level] * (1 - service * (level > 0)) + system[level + 1] * service for level in range(room)]
    arriving = mass[phases::phases]
    return system, queue, [entry / sum(arriving) for entry in arriving]


def sojourn(found, service, count):
    """P[sojourn = k] for k < count: the customer leaves with the service that follows those of all it found."""
    ahead, masses = list(found), [Fraction(0)]
    while len(masses) < count:
        masses.append(ahead[0] * service)
        ahead = [here * (1 - service) + above * service for here, above in zip(ahead, [*ahead[1:], 0], strict=True)]
    return masses
