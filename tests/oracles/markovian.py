"""Queues with Markovian arrivals, by solving their whole chains with the number present held at a cap."""

import math
from fractions import Fraction
from itertools import product

from flint import arb, arb_mat, ctx, fmpq

BITS = 160


def number(value):
    return arb(fmpq(*Fraction(value).as_integer_ratio()))


def fraction(ball):
    return Fraction(str(ball.mid().fmpq()))


def random_matrices(rng, size, largest_batch, slotted=False):
    """Sparse matrices whose phases are linked in a ring."""
    weights = [
        [[rng.choice([0, 0, 1, 2, 3]) * (1 if k else 6) for _ in range(size)] for _ in range(size)]
        for k in range(largest_batch + 1)
    ]
    weights[-1][0][0] += 1
    for i in range(size):
        weights[0][i][(i + 1) % size] += 30 if slotted else 1
    totals = [sum(sum(matrix[i]) for matrix in weights) for i in range(size)]
    if slotted:
        return [[[Fraction(w, total) for w in row] for row, total in zip(m, totals, strict=True)] for m in weights]
    for i in range(size):
        weights[0][i][i] -= totals[i]
    return [[[Fraction(w, 10) for w in row] for row in matrix] for matrix in weights]


def stationary(states, rates):
    """`rates` yields (source, target, rate)."""
    index = {state: i for i, state in enumerate(states)}
    with ctx.workprec(BITS):
        equations = arb_mat(len(index), len(index))
        for source, target, rate in rates:
            equations[index[target], index[source]] += number(rate)
            equations[index[source], index[source]] -= number(rate)
        for i in range(len(index)):
            equations[0, i] = 1
        solved = equations.solve(arb_mat([[int(i == 0)] for i in range(len(index))]), algorithm="approx")
        return dict(zip(index, map(fraction, solved.entries()), strict=True))


def moves(matrices):
    size = len(matrices[0])
    places = product(range(len(matrices)), range(size), range(size))
    return [(k, i, j, matrices[k][i][j]) for k, i, j in places if matrices[k][i][j] > 0]


def slotted_queue(matrices, cap):
    states = list(product(range(cap + 1), range(len(matrices[0]))))
    rates = [((q, i), (min(max(q + k - 1, 0), cap), j), p) for q in range(cap + 1) for k, i, j, p in moves(matrices)]
    law = stationary(states, rates)
    return [sum(mass for (level, _), mass in law.items() if level == q) for q in range(cap + 1)]


class ErlangQueue:
    """Each service is a number of exponential stages. A state is (stages of work present, phase)."""

    def __init__(self, matrices, shape, rate, cap):
        self.shape, self.rate, self.cap = shape, rate, cap
        self.moves, self.size = moves(matrices), len(matrices[0])
        self.states = list(product(range(cap + 1), range(self.size)))
        self.rates = [((n, i), (n - 1, i), rate) for n, i in self.states if n]
        self.rates += [((n, i), (min(n + k * shape, cap), j), r) for n in range(cap + 1) for k, i, j, r in self.moves]
        self.law = stationary(self.states, self.rates)

    def present(self):
        return self._by_customers([(n, mass) for (n, _), mass in self.law.items()])

    def left_behind(self):
        return self._by_customers(
            [(n - 1, mass) for (n, _), mass in self.law.items() if n and (n - 1) % self.shape == 0]
        )

    def _by_customers(self, weights):
        masses = [0] * (self.cap + 1)
        for stages, weight in weights:
            masses[-(-stages // self.shape)] += weight
        return [mass / sum(masses) for mass in masses]

    def stages_ahead(self, first_only):
        masses = {}
        for n, (k, i, _, rate) in product(range(self.cap + 1), self.moves):
            for place in range(min(k, 1) if first_only else k):
                masses[n + place * self.shape] = masses.get(n + place * self.shape, 0) + self.law[n, i] * rate
        total = sum(masses.values())
        return {n: mass / total for n, mass in masses.items()}

    def wait_moment(self, order, first_only=False):
        ahead = self.stages_ahead(first_only).items()
        return sum(mass * math.prod(range(n, n + order)) for n, mass in ahead) / Fraction(self.rate) ** order

    def wait_tail(self, time):
        served = self.rate * time
        weight = sum(
            mass * sum(served**j / math.factorial(j) for j in range(n)) for n, mass in self.stages_ahead(False).items()
        )
        with ctx.workprec(BITS):
            return weight * fraction(number(-served).exp())

    def busy_moments(self, order):
        index = {state: i for i, state in enumerate(self.states[self.size :])}
        starts = [((k * self.shape, j), self.law[0, i] * rate) for k, i, j, rate in self.moves if k]
        with ctx.workprec(BITS):
            leaving = arb_mat(len(index), len(index))
            for source, target, rate in self.rates:
                if source in index:
                    leaving[index[source], index[source]] += number(rate)
                    if target in index:
                        leaving[index[source], index[target]] -= number(rate)
            column, moments = arb_mat([[1]] * len(index)), []
            for n in range(1, order + 1):
                column = leaving.solve(column, algorithm="approx") * n
                moments.append(sum(weight * fraction(column[index[state], 0]) for state, weight in starts))
        return [moment / sum(weight for _, weight in starts) for moment in moments]
