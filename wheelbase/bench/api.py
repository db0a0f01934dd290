"""`wheelbase.benchmark`: the `bench` command, from Python."""

import os
import pickle
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wheelbase.agents.protocol import Builder, name_of
from wheelbase.bench.benchmark import run_benchmark
from wheelbase.bench.comparison import compare
from wheelbase.bench.episodes import Trial
from wheelbase.bench.plan import USUAL_EPISODES, plan
from wheelbase.bench.printout import error_messages
from wheelbase.bench.progress import progress_bar
from wheelbase.bench.result import BenchmarkResult
from wheelbase.bench.runner import run_trials
from wheelbase.envs.options import plain
from wheelbase.errors import InputError, checked_number, note
from wheelbase.formats.text import PathLike

Entrant = PathLike | Builder | tuple[str, Builder]


def benchmark(
    tasks: str | Sequence[str] | None = None,
    agents: Entrant | Sequence[Entrant] | None = None,
    *,
    scenarios: Any = None,
    episodes: int = USUAL_EPISODES,
    workers: int = 1,
    out: PathLike | None = None,
    progress: bool = True,
    **options: Any,
) -> BenchmarkResult:
    """Compare agents on the same seeds, as `wheelbase bench` does.

    - `tasks`: a name or a list of names. All tasks, if left out.
    - `agents`: each is a name, a file, a class, or any function from a Briefing to an agent.
      `(name, class)` gives one a name. The task's own agents, if left out.
    - `scenarios`: each is a name, a file or a dict, and gets tables of its own. The task's
      default, if left out.
    - `episodes`: how many each agent plays in each scenario; 20, if left out.
    - `workers`: how many processes play them.
    - `out`: a folder for the report and the data. Nothing is written without it.
    - `progress`: whether to show how far it has come.
    - `options`: those of the env, such as `noise=2.0`.
    """
    episodes = checked_number("episodes", episodes, 1, 1_000_000)
    workers = checked_number("workers", workers, 1, 1024)
    task_names = _listed("tasks", tasks)
    if not all(isinstance(name, str) for name in task_names):
        raise InputError(f'Name each task, as "Highway", and give its options here: not {tasks}.')
    names, builders = _names_and_builders(_listed("agents", agents))
    chosen = plain("scenarios", _listed("scenarios", scenarios))
    settings = {key: plain(key, value) for key, value in options.items()}
    trials = plan(task_names, names, chosen, settings, builders=builders)
    if workers > 1:
        _require_portable(trials)
    with progress_bar("Episodes", is_shown=progress) as tell:
        if out is None:
            comparisons = compare(run_trials(trials, episodes, workers, tell))
        else:
            comparisons = run_benchmark(trials, episodes, Path(out), workers, tell)
    for message in error_messages(comparisons):
        note(message)
    return BenchmarkResult(comparisons)


def _listed(key: str, given: Any) -> list[Any]:
    """One thing, or several."""
    if given is None:
        return []
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    items = list(given)
    if not items:
        raise InputError(f"The list of {key} is empty. For the usual ones, leave it out.")
    return items


def _names_and_builders(agents: Sequence[Any]) -> tuple[list[str], dict[str, Builder]]:
    names: list[str] = []
    builders = {}
    for agent in agents:
        if isinstance(agent, str | os.PathLike):
            name, builder = os.fspath(agent), None
        elif isinstance(agent, tuple) and len(agent) == 2 and isinstance(agent[0], str):
            name, builder = agent[0], _checked_builder(agent[1])
        else:
            name, builder = name_of(_checked_builder(agent)), agent
        if name in names and (builder is not None or name in builders):
            raise InputError(f"Two agents are named {name!r}. Give each as (name, class).")
        names.append(name)
        if builder is not None:
            builders[name] = builder
    return names, builders


def _checked_builder(given: Any) -> Builder:
    if not isinstance(given, type) and (hasattr(given, "act") or hasattr(given, "predict")):
        raise InputError(
            f"Each episode needs a new agent, so give the class {type(given).__name__} and not "
            "one of its objects. Save a model of Stable-Baselines3, and give its .zip file."
        )
    if not callable(given):
        raise InputError(f"An agent is a name, a file, a class or (name, class), not {given!r}.")
    builder: Builder = given
    return builder


def _require_portable(trials: Sequence[Trial]) -> None:
    for agent, builder in {trial.agent: trial.builder for trial in trials}.items():
        try:
            pickle.dumps(builder)
        except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{agent} cannot be sent to another process ({error}). Use workers=1."
            ) from error
