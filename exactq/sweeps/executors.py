"""The executors that the command line offers: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from exactq.errors import Refusal, note, quoted

_CONNECT_SECONDS = 5


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    """A pool that does not wait for its running points when it is left early."""
    others = set(multiprocessing.active_children())
    # Forking would copy locks that other threads hold.
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=_follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _follow_parent() -> None:
    """Leave an interrupt to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise Refusal("--scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise Refusal(f"no Dask scheduler answers at {quoted(address)}. Give its address as tcp://HOST:PORT.") from None
    try:
        if not client.nthreads():
            note("the Dask cluster has no workers yet. The sweep waits for them.")
        yield client.get_executor(pure=False)
    except KilledWorker:
        raise Refusal(
            "a point kept killing its Dask worker, perhaps for lack of memory. Use a smaller model."
        ) from None
    finally:
        client.close()
