"""What is measured of each agent. Tables and plots both take their units from here."""

import dataclasses
import math
import statistics
from dataclasses import dataclass

from wheelbase.bench import intervals
from wheelbase.bench.comparison import FLOOR, Comparison, Score
from wheelbase.bench.episodes import Episode
from wheelbase.bench.intervals import Estimate

_MOST_DECIMALS = 4
_MOST_DIGITS = 4  # of a number that is far larger than the rest of its column
_IN_FULL = {"rms": "RMS", "ttc": "time to collision"}


@dataclass(frozen=True)
class Measure:
    """Its estimates are in the units of `info`, and `factor` times that in `unit`."""

    key: str  # as summary.json has it
    name: str
    unit: str = ""
    factor: float = 1.0
    decimals: int = 1
    is_rate: bool = False  # of the outcome that the key names
    outcomes: tuple[str, ...] = ()  # if any, a mean is of the episodes that ended so

    @property
    def label(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def estimate(self, score: Score) -> Estimate:
        if self.is_rate:
            return intervals.rate(self._events(score))
        return intervals.mean(self.values(score))

    def difference(self, score: Score, other: Score) -> Estimate:
        """Seed by seed. A mean is of the seeds on which both have a value."""
        if self.is_rate:
            return intervals.paired_rate_difference(self._events(score), self._events(other))
        return intervals.paired_difference(self.values(score), self.values(other))

    def number(self, value: float) -> str:
        """In the unit that is shown."""
        if not math.isfinite(value):
            return "n/a"
        shown = self.factor * value
        decimals = self.decimals
        if abs(shown) >= 1.0:
            whole_digits = len(str(int(abs(shown))))
            decimals = min(decimals, max(_MOST_DIGITS - whole_digits, 0))
        return f"{shown:z.{decimals}f}"

    def is_nothing(self, value: float) -> bool:
        """Whether it would be shown as 0."""
        return self.number(value) == self.number(0.0)

    def values(self, score: Score) -> list[float]:
        """NaN for an episode that does not count."""
        return [self.value(one) if self._counts(one) else math.nan for one in score.episodes]

    def value(self, episode: Episode) -> float:
        return episode.total_reward if self.key == RETURN.key else float(episode.info[self.key])

    def _counts(self, episode: Episode) -> bool:
        return episode.outcome in self.outcomes if self.outcomes else not episode.error

    def _events(self, score: Score) -> list[bool]:
        return [episode.outcome == self.key for episode in score.episodes]


SUCCESS = Measure("success", "success", "%", factor=100.0, is_rate=True)
COLLISION = Measure("collision", "collision", "%", factor=100.0, is_rate=True)
RETURN = Measure("total_reward", "return")


def metric(key: str, unit: str, outcomes: tuple[str, ...] = ()) -> Measure:
    """One of a task's `metrics`, in a unit that suits its size."""
    factor = 1.0
    if unit == "rad":
        unit, factor = "°", math.degrees(1.0)
    elif key == "circumference_error":
        unit, factor = "mm", 1000.0
    name = " ".join(_IN_FULL.get(word, word) for word in key.split("_"))
    return Measure(key, name, unit, factor, outcomes=outcomes)


def finishing_outcomes(comparison: Comparison) -> tuple[str, ...]:
    """Those of an episode that ran its course, over which alone a task's metrics can be compared.

    A car that hits the rail in its first seconds has kept a fine distance from the car ahead. An
    estimator that is inaccurate, though, has seen the same drive as one that succeeds.
    """
    return ("success",) if comparison.entry.load().driven else ("success", "inaccurate")


def finished(comparison: Comparison, *scores: Score) -> int:
    """On how many seeds each of these agents finished."""
    outcomes = finishing_outcomes(comparison)
    by_seed = zip(*(score.episodes for score in scores), strict=True)
    return sum(all(one.outcome in outcomes for one in episodes) for episodes in by_seed)


def main_measures(comparison: Comparison) -> list[Measure]:
    """Success, collisions where an agent can cause one, and the return."""
    is_steered = comparison.entry.load().driven or comparison.complete_options.get("closed_loop")
    has_collided = any("collision" in score.outcomes for score in comparison.scores)
    rates = [SUCCESS, COLLISION] if is_steered or has_collided else [SUCCESS]
    return [*rates, return_measure(comparison)]


def return_measure(comparison: Comparison) -> Measure:
    return _with_decimals(RETURN, max(_sizes(RETURN, comparison), default=1.0))


def task_measures(comparison: Comparison) -> list[Measure]:
    """The task's metrics, less any that is 0 or absent in all episodes, and so does not apply."""
    measures = []
    for key, unit in comparison.entry.load().metrics.items():
        measure = metric(key, unit, finishing_outcomes(comparison))
        if sizes := _sizes(measure, comparison):
            measures.append(_with_decimals(measure, statistics.median_high(sizes)))
    return measures


def _sizes(measure: Measure, comparison: Comparison) -> list[float]:
    """The agents' means that are not 0. That of `random` counts only if it is the only one."""
    means = {score.agent: abs(measure.estimate(score).value) for score in comparison.scores}
    sizes = {agent: size for agent, size in means.items() if size > 0.0}
    if len(sizes) > 1:
        sizes.pop(FLOOR, None)
    return list(sizes.values())


def _with_decimals(measure: Measure, typical: float) -> Measure:
    """So that a typical value has three digits."""
    decimals = 2 - math.floor(math.log10(measure.factor * typical))
    return dataclasses.replace(measure, decimals=min(max(decimals, 0), _MOST_DECIMALS))
