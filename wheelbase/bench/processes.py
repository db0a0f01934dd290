"""Running jobs in this process, in a pool of others, or on a cluster."""

import multiprocessing
import os
import queue
import signal
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from wheelbase.errors import InputError, InputWarning, import_extra

T = TypeVar("T")
Workers = int | str  # a number of processes, or the address of a Dask scheduler
Jobs = Sequence[Iterable[Any]]  # the arguments of each


def finishing(
    function: Callable[..., T], jobs: Jobs, workers: Workers, after: Mapping[int, int] | None = None
) -> Iterator[tuple[int, T]]:
    """Call a function on each job's arguments. Yields (job's index, result) as they finish.

    `after` gives, for some jobs, an earlier one that must finish before they start.
    """
    if isinstance(workers, str):
        return _on_cluster(function, jobs, workers, after or {})
    if workers == 1 or len(jobs) <= 1:
        return ((index, function(*job)) for index, job in enumerate(jobs))
    return _in_pool(function, jobs, workers, after or {})


def _in_pool(
    function: Callable[..., T], jobs: Jobs, workers: int, after: Mapping[int, int]
) -> Iterator[tuple[int, T]]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(workers, len(jobs)), context, _serve_parent)
    try:
        yield from _in_turn(lambda job: pool.submit(function, *job), jobs, after)
    except BrokenProcessPool:
        raise InputError(
            "A worker process died: an agent crashed it, or memory ran out. "
            "Run the same command to go on; one worker shows the cause. A script that asks for "
            'more must keep its work under `if __name__ == "__main__":`.'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[..., T], jobs: Jobs, address: str, after: Mapping[int, int]
) -> Iterator[tuple[int, T]]:
    """Dask gives a lost worker's jobs to the others."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield from _in_turn(lambda job: client.submit(function, *job, pure=False), jobs, after)


def _in_turn(
    submit: Callable[[Iterable[Any]], Any], jobs: Jobs, after: Mapping[int, int]
) -> Iterator[tuple[int, Any]]:
    """`submit` starts a job, and gives its future."""
    waiting = defaultdict[int | None, list[int]](list)
    for index in range(len(jobs)):
        waiting[after.get(index)].append(index)
    running: dict[Any, int] = {}
    finished = queue.SimpleQueue[Any]()

    def start(indices: list[int]) -> None:
        for index in indices:
            future = submit(jobs[index])
            running[future] = index
            future.add_done_callback(finished.put)

    start(waiting[None])
    while running:
        future = finished.get()
        index, result = running.pop(future), future.result()
        start(waiting[index])
        yield index, result


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The parent has loaded each model, and said all there is to say of it.
    warnings.filterwarnings("ignore", category=InputWarning, module=r"wheelbase\.agents\.models")
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
