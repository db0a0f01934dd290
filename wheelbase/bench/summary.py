"""The two data files of a benchmark."""

import dataclasses
import json
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import wheelbase
from wheelbase.bench.comparison import Comparison, Score
from wheelbase.bench.measures import (
    COLLISION,
    RETURN,
    SUCCESS,
    Measure,
    finished,
    finishing_outcomes,
    metric,
)
from wheelbase.bench.runner import Results
from wheelbase.envs.scenario import title_of
from wheelbase.formats.output import write_csv, write_json

RESULTS_FORMAT = 1
_LEFT_OUT = ("reward_", "rewards", "outcome")  # of the keys of an episode's last `info`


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
    entries = [
        {
            "task": comparison.entry.name,
            "id": comparison.entry.id,
            "options": {**comparison.complete_options, **comparison.options},
            "reference": comparison.entry.reference,
            "units": dict(comparison.entry.load().metrics),
            "scores": [_score_entry(comparison, score) for score in comparison.scores],
            # A file may change, so what it held is kept too.
            "scenarios": comparison.complete_options["scenario"],
        }
        for comparison in comparisons
    ]
    write_json(path, summary_header(seeds) | {"comparisons": entries})


def _score_entry(comparison: Comparison, score: Score) -> dict[str, Any]:
    def estimates(measures: Sequence[Measure]) -> dict[str, Any]:
        return {measure.key: dataclasses.asdict(measure.estimate(score)) for measure in measures}

    def differences(measures: Sequence[Measure]) -> dict[str, Any]:
        reference = comparison.score_of(comparison.entry.reference)
        if not reference or reference is score:
            return {}
        return {one.key: dataclasses.asdict(one.difference(score, reference)) for one in measures}

    units = comparison.entry.load().metrics
    metrics = [metric(key, unit) for key, unit in units.items()]
    outcomes = finishing_outcomes(comparison)
    finished_metrics = [metric(key, unit, outcomes) for key, unit in units.items()]
    return {
        "agent": score.agent,
        "privileged": score.privileged,
        **estimates([SUCCESS, COLLISION, RETURN]),
        "metrics": estimates(metrics),
        "differences": differences([SUCCESS, COLLISION, RETURN, *metrics]),
        "decision_time": score.decision_time,
        "outcomes": score.outcomes,
        "finished": finished(comparison, score),
        "finished_metrics": estimates(finished_metrics),
        "finished_differences": differences(finished_metrics),
    }


def episode_rows(results: Results) -> list[dict[str, Any]]:
    return [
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
            "id": trial.entry.id,
            "error_place": episode.error_place,
        }
        for trial, episodes in results
        for episode in episodes
    ]


def write_episodes(path: Path, results: Results) -> None:
    rows = episode_rows(results)
    write_csv(path, list(dict.fromkeys(key for row in rows for key in row)), rows)
