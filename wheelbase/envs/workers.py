"""Threads that share a batch. Numba's own threading layers do not all survive a fork; these do."""

import functools
import os
import queue
import threading
from collections.abc import Callable
from typing import Any

Job = tuple[Callable[..., None], tuple[Any, ...]]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def enlist(threads: int, work: Callable[..., None], *arguments: Any) -> None:
    """Start `work(*arguments, thread)` on other threads, numbered from 1. Does not wait."""
    for thread in range(1, threads + 1):
        _inbox(os.getpid(), thread).put((work, (*arguments, thread)))


@functools.cache
def _inbox(process: int, thread: int) -> queue.SimpleQueue[Job]:
    """A thread of this process: a forked child inherits none."""
    inbox: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def serve() -> None:
        while True:
            work, arguments = inbox.get()
            work(*arguments)
            del work, arguments  # or a closed batch would stay in memory

    threading.Thread(target=serve, name=f"wheelbase-{process}-{thread}", daemon=True).start()
    return inbox
