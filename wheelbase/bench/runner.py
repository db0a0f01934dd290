"""Playing many episodes, in parallel."""

import dataclasses
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from wheelbase.bench.batches import MOST_AT_ONCE, run_episodes, runs_on_a_batch
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Episode, Trial
from wheelbase.bench.journal import Journal
from wheelbase.errors import InputError, InputWarning, import_extra

T = TypeVar("T")
Workers = int | str  # a number of processes, or the address of a Dask scheduler
Progress = Callable[[int, int], None]  # told how much is done, of how much
Results = list[tuple[Trial, list[Episode]]]


def benchmark_seeds(count: int) -> range:
    return range(FIRST_BENCHMARK_SEED, FIRST_BENCHMARK_SEED + count)


def run_trials(
    trials: Sequence[Trial],
    episodes: int,
    workers: Workers,
    progress: Progress,
    journal: Journal | None = None,
) -> Results:
    """Every trial on the same seeds. The results do not depend on the number of workers."""
    seeds = benchmark_seeds(episodes)
    done = journal.read() if journal else {}
    jobs = [
        (trial, part)
        for trial in trials
        for part in _parts(trial, [seed for seed in seeds if (trial.key, seed) not in done])
    ]
    # Each task is compiled once, side by side with the others, and not again in every worker.
    firsts = {trial.task: [trial] for trial, _ in jobs}
    list(finishing(_compile, list(firsts.values()), 1 if isinstance(workers, str) else workers))
    total = len(trials) * episodes
    count = total - sum(len(part) for _, part in jobs)
    progress(count, total)
    for index, played in finishing(run_episodes, jobs, workers):
        trial, _ = jobs[index]
        for episode in played:
            done[trial.key, episode.seed] = episode
            if journal:
                journal.add(trial, episode)
        count += len(played)
        progress(count, total)
    return [(trial, [done[trial.key, seed] for seed in seeds]) for trial in trials]


def _compile(trial: Trial) -> None:
    dataclasses.replace(trial, robot={}).make_env()


def _parts(trial: Trial, seeds: list[int]) -> list[list[int]]:
    """The seeds, in lots that one worker plays together."""
    size = MOST_AT_ONCE if runs_on_a_batch(trial) else 1
    return [seeds[first : first + size] for first in range(0, len(seeds), size)]


def finishing(
    function: Callable[..., T], jobs: Sequence[Iterable[Any]], workers: Workers
) -> Iterator[tuple[int, T]]:
    """Call a function on each job's arguments. Yields (job's index, result) as they finish."""
    if isinstance(workers, str):
        yield from _on_cluster(function, jobs, workers)
        return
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
            "Run the same command to go on; one worker shows the cause. A script that asks for "
            'more must keep its work under `if __name__ == "__main__":`.'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[..., T], jobs: Sequence[Iterable[Any]], address: str
) -> Iterator[tuple[int, T]]:
    """Dask gives a lost worker's jobs to the others."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(function, *job, pure=False): i for i, job in enumerate(jobs)}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()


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
