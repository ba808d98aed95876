"""The number present in M/D/1 at load 0.8."""

from collections.abc import Callable

import exactq
from benchmarks.harness import Row


def ours(k: int) -> Callable[[], exactq.Result]:
    return lambda: exactq.BMAPG1(arrivals="0.8", service={"dist": "deterministic", "value": 1}).system.pmf(k)


def most_queue(k: int) -> Callable[[], float]:
    def run() -> float:
        from most_queue.theory.fifo.m_d_n import MDn

        queue = MDn(n=1)
        queue.set_sources(0.8)
        queue.set_servers(1.0)
        return float(queue.calc_p()[k])

    return run


ROWS = [Row(f"M/D/1, `system.pmf({k})`", ours(k), "most-queue", most_queue(k), scored=True) for k in (50, 80, 200)]
