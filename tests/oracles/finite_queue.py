"""The finite queue by dense linear algebra, which shares nothing with the product but the laws' arrival counts."""

from fractions import Fraction as F

from flint import arb, arb_mat, fmpq, fmpq_mat
from support import random_law

from exactq import MSM1B
from exactq.arithmetic.settings import arithmetic

FINE = arithmetic("ball", 700)


def exact(x):
    return fmpq(*F(x).as_integer_ratio())


def fraction(x):
    """An fmpq, or the midpoint of a ball that is far finer than any test."""
    if isinstance(x, arb):
        assert x.rel_accuracy_bits() > 200 or abs(x) < arb(2) ** -500
        x = x.mid().fmpq() if abs(x) > arb(2) ** -500 else fmpq(0)
    return F(int(x.p), int(x.q))


def random_service(rng, kinds):
    def size():
        return F(rng.randint(1, 8), 4)

    kind, low = rng.choice(kinds), F(rng.randint(0, 2), 2)
    return {
        "dist": kind,
        **{
            "exponential": {"mean": size()},
            "erlang": {"shape": 2, "mean": size()},
            "hyperexponential": {"probabilities": random_law(rng, 2), "means": [size(), size()]},
            "phase-type": {"initial": random_law(rng, 2), "generator": [[-3, size()], [size(), -F(9, 4)]]},
            "deterministic": {"value": size()},
            "discrete": {"values": [size(), size()], "probabilities": random_law(rng, 2)},
            "gamma": {"shape": F(rng.choice([1, 3, 5]), 2), "mean": size()},
            "uniform": {"low": low, "high": low + size()},
        }[kind],
    }


PHASE_TYPE = ["exponential", "erlang", "hyperexponential", "phase-type"]
FIXED = ["deterministic", "discrete"]
EVERY_KIND = [*PHASE_TYPE, *FIXED, "gamma", "uniform"]


def random_model(rng, kinds, capacities, most_states=3, irreducible=True):
    size = rng.randint(1, most_states)
    while True:
        rows = [rng.sample(random_law(rng, size), size) for _ in range(size)]
        model = MSM1B(
            arrival_rate=rng.choice([F(1, 10), F(1, 2), F(4, 5), 1, 3]),
            capacity=rng.choice(capacities),
            service=[random_service(rng, kinds) for _ in range(size)],
            transitions=rows,
        )
        if not irreducible or not model._queue.missing_path:
            return model


class PhaseChain:
    """The Markov chain of (number present, state, phase), in fractions."""

    def __init__(self, model):
        self.model, rate, b = model, model._arrival_rate, model._capacity
        self.laws = [law.phase_type for law in model._service]
        self.places = [(0, i, 0) for i in range(len(self.laws))]
        self.places += [
            (n, i, p) for n in range(1, b + 1) for i, law in enumerate(self.laws) for p in range(len(law[0]))
        ]
        self.index = {place: k for k, place in enumerate(self.places)}
        self.generator = fmpq_mat(len(self.places), len(self.places))
        for n, i, p in self.places:
            moves = [(place, rate * chance) for place, chance in self.fresh(1, i)]
            if n:
                row = self.laws[i][1][p]
                moves = [((min(n + 1, b), i, p), rate), *(((n, i, q), entry) for q, entry in enumerate(row))]
                for j, entry in enumerate(model._transitions[i]):
                    moves += [(place, -sum(row) * entry * chance) for place, chance in self.fresh(n - 1, j)]
            for place, entry in moves:
                self.generator[self.index[n, i, p], self.index[place]] += exact(entry)
                self.generator[self.index[n, i, p], self.index[n, i, p]] -= exact(entry)

    def fresh(self, n, i):
        return [((n, i, p), chance) for p, chance in enumerate(self.laws[i][0])] if n else [((0, i, 0), 1)]

    def start(self, n, i):
        chances = dict(self.fresh(n, i))
        return fmpq_mat([[exact(chances.get(place, 0)) for place in self.places]])

    def by_level(self, vector):
        pairs = list(zip(self.places, vector.entries(), strict=True))
        return [fraction(sum(x for place, x in pairs if place[0] == n)) for n in range(self.model._capacity + 1)]

    def killed(self, rate_at):
        matrix = -self.generator
        for k, place in enumerate(self.places):
            matrix[k, k] += exact(rate_at(place[0]))
        return matrix.transpose()

    def stationary(self):
        balance, size = self.generator.transpose(), len(self.places)
        for k in range(size):
            balance[0, k] = 1
        return self.by_level(balance.solve(fmpq_mat([[int(k == 0)] for k in range(size)])))

    def laplace(self, s, n, i):
        return self.by_level(self.killed(lambda _: s).solve(self.start(n, i).transpose()))

    def overflow_time(self, n, i):
        losing = self.killed(lambda level: self.model._arrival_rate * (level == self.model._capacity))
        return sum(self.by_level(losing.solve(self.start(n, i).transpose())))

    def at(self, time, n, i):
        with FINE.active():
            return self.by_level(arb_mat(self.start(n, i)) * arb_mat(self.generator * exact(time)).exp())


def _departure_chain(model, s, blocking):
    """The discounted moves between departures, and the discounted time at each level in between. Tails subtract."""
    b, size, rate = model._capacity, len(model._service), FINE.number(model._arrival_rate)
    moves, times = arb_mat((b + 1) * size, (b + 1) * size), arb_mat((b + 1) * size, b + 1)
    pace = 1 / (rate + FINE.number(s))
    for i, law in enumerate(model._service):
        counts, total = law.arrivals(FINE, model._arrival_rate, b, s).counts, law.transform(FINE, FINE.number(s))
        span = (1 - total) / FINE.number(s) if s else FINE.number(law.mean)
        moves[i, size + i], times[i, 0] = rate * pace, pace
        for n in range(1, b + 1):
            inflow, spent = arb(1), arb(0)
            for k in range(b - n + 1):
                is_rest = blocking and n + k == b
                weight = total - sum(counts[:k]) if is_rest else counts[k]
                times[n * size + i, n + k] = time = span - spent if is_rest else (inflow - counts[k]) * pace
                inflow, spent = rate * time, spent + time
                for j, entry in enumerate(model._transitions[i]):
                    moves[n * size + i, (n + k - 1) * size + j] = weight * FINE.number(entry)
    return (arb_mat((b + 1) * size, (b + 1) * size, 1) - moves).transpose(), times


def _times_from(model, s, n, i, blocking):
    with FINE.active():
        equations, times = _departure_chain(model, s, blocking)
        start = arb_mat([[int(k == n * len(model._service) + i)] for k in range(times.nrows())])
        return [fraction(x) for x in (equations.solve(start).transpose() * times).entries()]


def laplace(model, s, n, i):
    return _times_from(model, s, n, i, blocking=True)


def overflow_time(model, n, i):
    return sum(_times_from(model, F(0), n, i, blocking=False))


def stationary(model):
    with FINE.active():
        equations, times = _departure_chain(model, F(0), blocking=True)
        for k in range(times.nrows()):
            equations[0, k] = 1
        weights = (
            equations.solve(arb_mat([[int(k == 0)] for k in range(times.nrows())])).transpose() * times
        ).entries()
        return [fraction(weight / sum(weights)) for weight in weights]
