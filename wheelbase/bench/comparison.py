"""The episodes of a benchmark, sorted into comparisons of agents on equal terms."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wheelbase.bench.episodes import Episode, Trial
from wheelbase.bench.intervals import mean
from wheelbase.bench.runner import Results
from wheelbase.envs.mixture import complete_options
from wheelbase.envs.scenario import title_of
from wheelbase.errors import one_line
from wheelbase.registry import Entry

FLOOR, CEILING = "random", "expert"


@dataclass(frozen=True, eq=False)
class Score:
    """How one agent did."""

    trial: Trial
    episodes: Sequence[Episode]

    @property
    def agent(self) -> str:
        return self.trial.agent

    @functools.cached_property
    def privileged(self) -> bool:
        """Whether it reads more of the truth than the task gives by default."""
        observation = self.trial.env_options["observation"]
        is_default = observation == self.trial.entry.load().options_type.observations[0]
        return observation in ("state", "kinematics", "goal", "objects") and not is_default

    @property
    def label(self) -> str:
        return one_line(f"{self.agent} (privileged)" if self.privileged else self.agent)

    @property
    def outcomes(self) -> dict[str, int]:
        return dict(Counter(episode.outcome for episode in self.episodes))

    @property
    def decision_time(self) -> float:
        """The mean [s] of the episodes' medians."""
        return mean([episode.decision_time for episode in self.episodes]).value


@dataclass(frozen=True, eq=False)
class Comparison:
    """The agents of one task, under one set of options, on the same seeds."""

    entry: Entry
    options: Mapping[str, Any]  # as they were given
    complete_options: Mapping[str, Any]  # with the defaults, and what the scenarios' files held
    scores: Sequence[Score]

    @property
    def title(self) -> str:
        settings = [
            title_of(value) if key == "scenario" else f"{key}={value}"
            for key, value in self.options.items()
        ]
        task = self.entry.id.removeprefix("wheelbase/")
        return one_line(f"{task}: {', '.join(settings)}")

    @property
    def episodes(self) -> int:
        """Of each agent."""
        return len(self.scores[0].episodes)

    @property
    def baseline(self) -> Score:
        """The agent that differences are taken from: the task's reference, or else the first."""
        return self.score_of(self.entry.reference) or self.scores[0]

    def score_of(self, agent: str) -> Score | None:
        return next((score for score in self.scores if score.agent == agent), None)


def compare(results: Results) -> list[Comparison]:
    groups: dict[str, list[Score]] = {}
    for trial, episodes in results:
        terms = dataclasses.replace(trial, agent="").key
        groups.setdefault(terms, []).append(Score(trial, episodes))
    comparisons = []
    for scores in groups.values():
        first = scores[0].trial
        own = {key: value for key, value in first.options.items() if key != "max_episode_steps"}
        complete = complete_options(first.task, own)
        comparisons.append(Comparison(first.entry, first.options, complete, scores))
    return comparisons
