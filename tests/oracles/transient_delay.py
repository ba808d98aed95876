"""The delays of M^X/D/1 from the Markov chain of a customer's place in its batch and its delay, in fractions."""

from collections import defaultdict
from fractions import Fraction


def delay_laws(arrivals, first_delay, customers):
    """{delay: probability} for customers 1, 2, …, with no entry that is 0.

    `arrivals` lists the probabilities from 0. Of an unbounded law, the first `customers` + 1 are enough.
    `first_delay` is a dict.
    """
    arrivals = [*arrivals, *[0] * customers]
    empty, at_least = arrivals[0], [1 - sum(arrivals[:size]) for size in range(customers + 1)]
    states = {(1, delay): chance for delay, chance in first_delay.items() if chance}
    laws = []
    for _ in range(customers):
        law, following, ended = defaultdict(Fraction), defaultdict(Fraction), defaultdict(Fraction)
        for (place, delay), chance in states.items():
            law[delay] += chance
            last = arrivals[place] / at_least[place]
            ended[delay] += chance * last
            following[place + 1, delay + 1] += chance * (1 - last)
        # Slot by slot until the next batch: each empty one takes a slot off the backlog.
        waiting = Fraction(0)
        for delay in range(max(ended), 1, -1):
            waiting = waiting * empty + ended[delay]
            following[1, delay] += waiting * (1 - empty)
        following[1, 1] += waiting * empty + ended[1]
        laws.append(dict(law))
        states = {state: chance for state, chance in following.items() if chance}
    return laws


def geometric(mean, count):
    decay = Fraction(mean) / (1 + Fraction(mean))
    return [(1 - decay) * decay**n for n in range(count)]


def moment(law, order):
    return sum(chance * delay**order for delay, chance in law.items())


def tail(law, level):
    return sum(chance for delay, chance in law.items() if delay > level)
