"""The smallest capacity that meets a loss target.

With the services taken in order, a larger buffer admits and serves the n-th customer no later, so the loss falls as
the capacity grows, to max(0, 1 − 1 / load). What is searched is its excess over that floor, which falls geometrically
unless the load is 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from exactq import limits, parameters
from exactq.arithmetic.base import Arithmetic, Number
from exactq.arithmetic.driver import evaluate
from exactq.arithmetic.result import Result
from exactq.arithmetic.search import first_at_most
from exactq.arithmetic.settings import Settings
from exactq.errors import Refusal
from exactq.models.m_sm_1_b.potential import Potential
from exactq.models.m_sm_1_b.queue import Queue
from exactq.models.m_sm_1_b.stable import Stable

_NEARLY_ASYMPTOTIC = 100


def smallest_capacity(
    queue: Queue, method: Callable[[Queue], Stable | Potential], loss: Fraction, settings: Settings
) -> int:
    load = queue.load
    floor = max(1 - 1 / load, Fraction(0))
    if loss <= floor:
        if not floor:
            raise Refusal("every finite capacity loses some arrivals. Choose a loss above 0.")
        raise Refusal(
            f"no capacity meets a loss of {parameters.shown(loss)}: at load {parameters.shown(load)}, the loss stays "
            f"above the floor 1 - 1/load = {parameters.shown(floor)}. Choose a larger loss, or lower the load."
        )
    target = loss - floor

    def excess(capacity: int, chosen: Settings) -> Result:
        if capacity > limits.MAX_CAPACITY:
            raise _too_large(loss)
        solver = method(replace(queue, capacity=capacity))

        def kernel(ar: Arithmetic) -> list[Number]:
            weights = solver.stationary(ar)
            # The server works for the share load × (1 − loss) of the time, so loss − floor = P[empty] / load.
            return [(weights[0] / ar.number(load) if floor else weights[-1]) / sum(weights)]

        found = evaluate(kernel, replace(chosen, guard_bits=chosen.guard_bits + solver.guard_bits))[0]
        # At load 1, capacity × loss tends to a constant.
        if load == 1 and capacity > _NEARLY_ASYMPTOTIC and found > 4 * target * limits.MAX_CAPACITY / capacity:
            raise _too_large(loss)
        return found

    def terms(capacities: Sequence[int], chosen: Settings) -> list[Result]:
        return [excess(capacity, chosen) for capacity in capacities]

    return first_at_most(terms, target, 1, None, settings)


def _too_large(loss: Fraction) -> Refusal:
    return Refusal(
        f"the search for a loss of {parameters.shown(loss)} leads past the limit of {limits.MAX_CAPACITY} on the "
        "capacity. Choose a larger loss, or move the load away from 1."
    )
