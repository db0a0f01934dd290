"""Playing many episodes, in parallel."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Episode, Trial, run_episode
from wheelbase.bench.journal import Journal
from wheelbase.errors import InputError

T = TypeVar("T")
Progress = Callable[[int, int], None]  # told how much is done, of how much
Results = list[tuple[Trial, list[Episode]]]


def benchmark_seeds(count: int) -> range:
    return range(FIRST_BENCHMARK_SEED, FIRST_BENCHMARK_SEED + count)


def run_trials(
    trials: Sequence[Trial],
    episodes: int,
    workers: int,
    progress: Progress,
    journal: Journal | None = None,
) -> Results:
    """Every trial on the same seeds. The results do not depend on the number of workers."""
    seeds = benchmark_seeds(episodes)
    done = journal.read() if journal else {}
    jobs = [(trial, seed) for trial in trials for seed in seeds if (trial.key, seed) not in done]
    for trial in {trial.task: trial for trial, _ in jobs}.values():
        trial.make_env()  # compile once, here, not in every worker
    total = len(trials) * episodes
    progress(total - len(jobs), total)
    for count, (index, episode) in enumerate(finishing(run_episode, jobs, workers), start=1):
        trial, seed = jobs[index]
        done[trial.key, seed] = episode
        if journal:
            journal.add(trial, episode)
        progress(total - len(jobs) + count, total)
    return [(trial, [done[trial.key, seed] for seed in seeds]) for trial in trials]


def finishing(
    function: Callable[..., T], jobs: Sequence[Iterable[Any]], workers: int
) -> Iterator[tuple[int, T]]:
    """Call a function on each job's arguments. Yields (job's index, result) as they finish."""
    if workers == 1 or len(jobs) <= 1:
        yield from ((index, function(*job)) for index, job in enumerate(jobs))
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(workers, len(jobs)), context, _serve_parent)
    try:
        futures = {pool.submit(function, *job): index for index, job in enumerate(jobs)}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenProcessPool:
        raise InputError(
            "A worker process died: an agent crashed it, or memory ran out. "
            "Run the same command to go on; --workers 1 shows the cause."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
