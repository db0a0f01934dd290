"""Threads that share a batch. Numba's own threading layers do not all survive a fork; these do."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

_LEAST_SHARE = 128  # envs; for fewer, waking a thread costs more than it saves


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[[int, int], None], size: int, threads: int) -> None:
    """Call `work(first, last)` on slices that cover `size`, one of them on this thread."""
    shares = max(min(threads, size // _LEAST_SHARE), 1)
    edges = [size * share // shares for share in range(shares + 1)]
    pool = _pool(os.getpid(), threads - 1)
    others = [pool.submit(work, edges[share], edges[share + 1]) for share in range(1, shares)]
    try:
        work(edges[0], edges[1])
        for other in others:
            other.result()
    except BaseException:
        wait(others)  # after Ctrl-C, leave no thread writing to the states
        raise


@functools.cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One pool for each process, as a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix=f"wheelbase-{process}")
