"""Threads that share a batch. Numba's own threading layers do not all survive a fork; these do.

Each thread has a row of counters in `progress`, and a share of the envs, which so stay in its
cache. When done with those it helps the others, so one that wakes late delays nobody.
"""

import functools
import itertools
import os
import queue
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from wheelbase.compiled.intrinsics import fetch_add
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Ints

_TAKEN, _DONE, _RECALLED, _FAILED = 0, 1, 8, 9
_ROW = 16  # words, so that each thread's counters have cache lines of their own
_HANDFUL = 16  # envs that a thread takes at a time
_LEAST_SHARE = 128  # envs for each thread; for fewer, waking it costs more than it saves
_PATIENCE = 50_000  # polls, about 0.1 ms, for which a helper awaits the next run before it sleeps


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """The calling thread, which is number 0, and its helpers."""

    def __init__(self, threads: int, envs: int) -> None:
        self._helpers = range(1, min(threads, envs // _LEAST_SHARE))
        self.progress = np.zeros((len(self._helpers) + 1, _ROW), np.int64)

    def run(self, work: Callable[..., None], *arguments: Any) -> None:
        """Call `work(*arguments, progress, last_progress, thread)` on every thread.

        If it raises on any of them, that is raised here, once all have stopped.
        """
        if self._helpers:
            self._share(work, arguments)
        else:
            self.progress.fill(0)
            work(*arguments, self.progress, self.progress, 0)

    def _share(self, work: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        last = self.progress
        progress = self.progress = np.zeros_like(last)  # one that woke late may still use the last
        errors: list[BaseException] = []

        def attempt(thread: int) -> None:
            try:
                work(*arguments, progress, last, thread)
            except BaseException as error:
                errors.append(error)
                progress[0, _FAILED] = 1

        for thread in self._helpers:
            _inbox(os.getpid(), thread).put(functools.partial(attempt, thread))
        attempt(0)
        if errors:
            self._await_helpers()
            raise errors[0]

    def _await_helpers(self) -> None:
        for thread in self._helpers:
            idle = threading.Event()
            _inbox(os.getpid(), thread).put(idle.set)
            idle.wait()


def for_each(work: Callable[[int], None], count: int, threads: int) -> None:
    """Call `work` with each number below `count`. It should mostly leave Python's lock free."""
    numbers = itertools.count()  # from which no two threads get the same
    reports: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def take_turns() -> None:
        try:
            while (number := next(numbers)) < count:
                work(number)
            reports.put(None)
        except BaseException as error:
            reports.put(error)

    threads = min(threads, count)
    for thread in range(1, threads):
        _inbox(os.getpid(), thread).put(take_turns)
    take_turns()
    for error in [reports.get() for _ in range(threads)]:
        if error:
            raise error


@kernel
def recall_helpers(last_progress: Ints, thread: int) -> None:
    """End their wait in the last run. Python's lock is free now, so they start this one at once."""
    if thread == 0:
        for helper in range(1, len(last_progress)):
            fetch_add(last_progress[helper], _RECALLED, 1)


@kernel
def claim(progress: Ints, envs: int, thread: int) -> tuple[int, int]:
    """The first and the end of some envs that no thread has taken. None, if all are taken."""
    threads = len(progress)
    for turn in range(threads):
        share = (thread + turn) % threads
        first = envs * share // threads + fetch_add(progress[share], _TAKEN, _HANDFUL)
        end = envs * (share + 1) // threads
        if first < end:
            return first, min(first + _HANDFUL, end)
    return 0, 0


@kernel
def mark_done(progress: Ints, count: int) -> None:
    fetch_add(progress[0], _DONE, count)


@kernel
def finish(progress: Ints, envs: int, thread: int) -> None:
    """Thread 0 waits until every env is done. A helper lingers, which spares it a slow waking."""
    if thread == 0:
        while fetch_add(progress[0], _DONE, 0) < envs and not fetch_add(progress[0], _FAILED, 0):
            pass
        return
    for _ in range(_PATIENCE):
        if fetch_add(progress[thread], _RECALLED, 0):
            return


@functools.cache
def _inbox(process: int, thread: int) -> queue.SimpleQueue[Callable[[], None]]:
    """A thread of this process: a forked child inherits none."""
    inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def serve() -> None:
        while True:
            inbox.get()()

    threading.Thread(target=serve, name=f"wheelbase-{process}-{thread}", daemon=True).start()
    return inbox
