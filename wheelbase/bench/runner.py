"""Playing every trial on the same seeds, and keeping what is done."""

from collections.abc import Callable, Sequence

from wheelbase.agents.lookup import names_users_class
from wheelbase.bench.batches import MOST_AT_ONCE, run_episodes, runs_on_a_batch
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Episode, Trial, run_episode
from wheelbase.bench.journal import Journal
from wheelbase.bench.processes import Workers, finishing
from wheelbase.errors import note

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
    done = _resumed(journal, trials) if journal else {}
    jobs = [
        (trial, part)
        for trial in trials
        for part in _parts(trial, [seed for seed in seeds if (trial.key, seed) not in done])
    ]
    total = len(trials) * episodes
    count = total - sum(len(part) for _, part in jobs)
    progress(count, total)
    after = _compiling_once([trial for trial, _ in jobs])
    for index, played in finishing(run_episodes, jobs, workers, after):
        trial, _ = jobs[index]
        for episode in played:
            done[trial.key, episode.seed] = episode
            if journal:
                journal.add(trial, episode)
        count += len(played)
        progress(count, total)
    return [(trial, [done[trial.key, seed] for seed in seeds]) for trial in trials]


def _resumed(journal: Journal, trials: Sequence[Trial]) -> dict[tuple[str, int], Episode]:
    """The episodes of an interrupted run, less those of any agent that now plays otherwise."""
    done = journal.read()
    for agent in dict.fromkeys(trial.agent for trial in trials if names_users_class(trial.agent)):
        own = {trial.key: trial for trial in trials if trial.agent == agent and not trial.robot}
        played = [(own[key], episode) for (key, _), episode in done.items() if key in own]
        if played and not _repeats(*max(played, key=lambda pair: pair[1].steps)):
            note(f"{agent} no longer plays as in the interrupted run, so it begins again.")
            journal.forget(list(own.values()))
            done = journal.read()
    if done:
        note(f"Resuming, with {len(done):,} episodes done. To begin again, delete {journal.path}.")
    return done


def _repeats(trial: Trial, episode: Episode) -> bool:
    """A user's class may read any file or module, of which the journal's name knows nothing."""
    again = run_episode(trial, episode.seed)
    if episode.error or again.error:
        return again.error == episode.error
    return (again.steps, again.total_reward) == (episode.steps, episode.total_reward)


def _compiling_once(trials: Sequence[Trial]) -> dict[int, int]:
    """Which job each must wait for, or every worker would compile the same kernels.

    An agent's first job waits for its task's first, and its other jobs wait for that one.
    """
    of_task: dict[str, int] = {}
    of_agent: dict[tuple[str, str], int] = {}
    after = {}
    for index, trial in enumerate(trials):
        tasks_first = of_task.setdefault(trial.task, index)
        agents_first = of_agent.setdefault((trial.task, trial.agent), index)
        if index != tasks_first:
            after[index] = tasks_first if index == agents_first else agents_first
    return after


def _parts(trial: Trial, seeds: list[int]) -> list[list[int]]:
    """The seeds, in lots that one worker plays together."""
    size = MOST_AT_ONCE if runs_on_a_batch(trial) else 1
    return [seeds[first : first + size] for first in range(0, len(seeds), size)]
