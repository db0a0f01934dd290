"""The statistics of a comparison, and its two data files."""

import dataclasses
import json
import math
import platform
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import wheelbase
from wheelbase.bench.episodes import Episode, Trial
from wheelbase.bench.intervals import (
    Estimate,
    mean,
    paired_difference,
    paired_rate_difference,
    rate,
)
from wheelbase.bench.runner import Results
from wheelbase.envs.mixture import complete_options
from wheelbase.envs.scenario import title_of
from wheelbase.formats.output import write_csv, write_json

RESULTS_FORMAT = 1
_LEFT_OUT = ("reward_", "rewards", "outcome")  # of the keys of an episode's last `info`


@dataclass(frozen=True)
class Score:
    """How one agent did."""

    agent: str
    privileged: bool
    success: Estimate
    collision: Estimate
    total_reward: Estimate
    metrics: Mapping[str, Estimate]
    differences: Mapping[str, Estimate]  # from the reference baseline; empty if that did not run
    decision_time: float  # [s], the mean of the episodes' medians
    outcomes: Mapping[str, int]


@dataclass(frozen=True)
class Comparison:
    """The agents of one task, under one set of options."""

    task: str
    id: str
    options: Mapping[str, Any]
    reference: str
    units: Mapping[str, str]
    scores: Sequence[Score]

    @property
    def title(self) -> str:
        settings = [
            title_of(value) if key == "scenario" else f"{key}={value}"
            for key, value in self.options.items()
        ]
        return f"{self.task}: {', '.join(settings)}"


def compare(results: Results) -> list[Comparison]:
    groups: dict[str, Results] = {}
    for trial, episodes in results:
        groups.setdefault(dataclasses.replace(trial, agent="").key, []).append((trial, episodes))
    comparisons = []
    for group in groups.values():
        first = group[0][0]
        entry = first.entry
        units = entry.load().metrics
        reference = next((e for trial, e in group if trial.agent == entry.reference), None)
        scores = [_score(trial, episodes, reference, units) for trial, episodes in group]
        comparisons.append(
            Comparison(entry.name, entry.id, first.options, entry.reference, units, scores)
        )
    return comparisons


def _series(episodes: Sequence[Episode], metrics: Mapping[str, str]) -> dict[str, list[Any]]:
    """An episode that an agent's error cut short is a failure, and has no return or metrics."""
    return {
        "success": [e.outcome == "success" for e in episodes],
        "collision": [e.outcome == "collision" for e in episodes],
        "total_reward": [math.nan if e.error else e.total_reward for e in episodes],
        **{name: [math.nan if e.error else e.info[name] for e in episodes] for name in metrics},
    }


def _is_privileged(trial: Trial) -> bool:
    """Whether it reads more of the truth than the task gives by default."""
    observation = trial.env_options["observation"]
    is_default = observation == trial.entry.load().options_type.observations[0]
    return observation in ("state", "kinematics", "goal", "objects") and not is_default


def _score(
    trial: Trial, episodes: list[Episode], reference: list[Episode] | None, units: Mapping[str, str]
) -> Score:
    series, differences = _series(episodes, units), {}
    if reference is not None and reference is not episodes:
        baseline = _series(reference, units)
        for name in series:
            is_rate = name in ("success", "collision")
            difference = paired_rate_difference if is_rate else paired_difference
            differences[name] = difference(series[name], baseline[name])
    return Score(
        agent=trial.agent,
        privileged=_is_privileged(trial),
        success=rate(series["success"]),
        collision=rate(series["collision"]),
        total_reward=mean(series["total_reward"]),
        metrics={name: mean(series[name]) for name in units},
        differences=differences,
        decision_time=mean([episode.decision_time for episode in episodes]).value,
        outcomes=dict(Counter(episode.outcome for episode in episodes)),
    )


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("gymnasium", "numpy", "numba", "scipy")}
    return {"wheelbase": wheelbase.__version__, "python": platform.python_version(), **libraries}


def summary_header(seeds: range) -> dict[str, Any]:
    return {
        "format_version": RESULTS_FORMAT,
        "versions": versions(),
        "first_seed": seeds.start,
        "episodes": len(seeds),
    }


def write_summary(path: Path, comparisons: Sequence[Comparison], seeds: range) -> None:
    entries = []
    for comparison in comparisons:
        options = {k: v for k, v in comparison.options.items() if k != "max_episode_steps"}
        complete = complete_options(comparison.id, options)
        # A file may change, so what it held is kept too.
        about = {"options": complete | dict(comparison.options), "scenarios": complete["scenario"]}
        entries.append(dataclasses.asdict(comparison) | about)
    write_json(path, summary_header(seeds) | {"comparisons": entries})


def write_episodes(path: Path, results: Results) -> None:
    rows = [
        {
            "format_version": RESULTS_FORMAT,
            "task": trial.entry.name,
            "scenario": title_of(trial.options.get("scenario", "")),
            "options": json.dumps(trial.options),
            "agent": trial.agent,
            "seed": episode.seed,
            "outcome": episode.outcome,
            "return": episode.total_reward,
            "steps": episode.steps,
            "decision_time": episode.decision_time,
            "error": episode.error,
            # A reward term of the last step alone would mislead.
            **{k: v for k, v in episode.info.items() if not k.startswith(_LEFT_OUT)},
        }
        for trial, episodes in results
        for episode in episodes
    ]
    write_csv(path, list(dict.fromkeys(key for row in rows for key in row)), rows)
