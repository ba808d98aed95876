"""Times one side of one row in a process of its own, under a memory cap."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from exactq import Result

MEMORY_CAP = 4 * 10**9
_BUDGET_SECONDS = 3
_ROOT = Path(__file__).parent.parent
# exactq uses one core, and on small matrices a threaded BLAS only slows a peer down.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Row:
    """Each side builds its model afresh on every call, and returns its value or list of values.

    `must` and `aim` are the least acceptable and the hoped-for ratio of the baseline's time to ours: 20 for "20 times
    faster", 1/3 for "at most 3 times as slow". If `scored`, the baseline computes the same values, and its right digits
    are counted against ours.
    """

    work: str
    ours: Callable[[], Any]
    against: str
    baseline: Callable[[], Any]
    must: float | None = None
    aim: float | None = None
    scored: bool = False


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    values: list[str]
    digits: int | None


def measure(module: str, index: int, side: str) -> Measurement | str:
    """The measurement, or why there is none."""
    command = [sys.executable, "-m", "benchmarks.harness", module, str(index), side]
    run = subprocess.run(command, capture_output=True, text=True, cwd=_ROOT, env=os.environ | _ONE_THREAD, check=False)
    if run.returncode:
        return (run.stderr.strip().splitlines() or [f"status {run.returncode}"])[-1]
    return Measurement(**json.loads(run.stdout.splitlines()[-1]))


def _time_here(work: Callable[[], Any]) -> Measurement:
    """The best of at least three calls, the first of which also pays for imports."""
    times: list[float] = []
    while len(times) < 3 or (sum(times[1:]) < _BUDGET_SECONDS and len(times) < 1000):
        answer = None
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
        if times[0] > 10 * _BUDGET_SECONDS:
            break
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    values = answer if isinstance(answer, list) else [answer]
    values = values[:: 1 + len(values) // 500]  # A sample is enough to count digits.
    digits = values[0].digits if isinstance(values[0], Result) and values[0].guarantee == "certified" else None
    return Measurement(
        min(times), peak / (2**20 if sys.platform == "darwin" else 2**10), list(map(str, values)), digits
    )


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    row = import_module(sys.argv[1]).ROWS[int(sys.argv[2])]
    print("\n" + json.dumps(vars(_time_here(getattr(row, sys.argv[3])))))
