"""Estimates with 95 % confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

_Z = float(stats.norm.ppf(0.975))
# [pairs] Counts are whole numbers. Without this, 4 wins to 0 would be called significant, though
# a fair coin falls so unevenly once in eight.
_CONTINUITY = 0.5


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN where the sample gives no interval."""

    value: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0.0 or self.high < 0.0

    def scaled(self, factor: float, origin: float = 0.0) -> "Estimate":
        """Measured from `origin`, in another unit. The factor is above zero."""
        return Estimate(*(factor * (x - origin) for x in (self.value, self.low, self.high)))


def rate(events: Sequence[bool]) -> Estimate:
    """A proportion, with Wilson's interval."""
    interval = stats.binomtest(sum(events), len(events)).proportion_ci(method="wilson")
    return Estimate(sum(events) / len(events), float(interval.low), float(interval.high))


def mean(values: Sequence[float]) -> Estimate:
    """The mean of the values that are numbers, with Student's interval.

    Values that are all alike get none: they do not show that the next would be the same.
    """
    sample = np.array([value for value in values if math.isfinite(value)], float)
    if len(sample) == 0:
        return Estimate(math.nan, math.nan, math.nan)
    centre = float(sample.mean())
    if np.ptp(sample) <= 1e-12 * abs(centre):
        return Estimate(centre, math.nan, math.nan)
    standard_error = sample.std(ddof=1) / math.sqrt(len(sample))
    half_width = float(stats.t.ppf(0.975, len(sample) - 1) * standard_error)
    return Estimate(centre, centre - half_width, centre + half_width)


def paired_difference(values: Sequence[float], references: Sequence[float]) -> Estimate:
    """The mean difference seed by seed, which cancels how hard each seed is."""
    return mean([value - other for value, other in zip(values, references, strict=True)])


def paired_rate_difference(events: Sequence[bool], references: Sequence[bool]) -> Estimate:
    """The difference of two rates on the same seeds, with Tango's score interval."""
    pairs = list(zip(events, references, strict=True))
    wins = pairs.count((True, False))
    losses = pairs.count((False, True))
    low = _lowest_difference(wins, losses, len(pairs))
    high = -_lowest_difference(losses, wins, len(pairs))
    return Estimate((wins - losses) / len(pairs), low, high)


def _lowest_difference(wins: int, losses: int, pairs: int) -> float:
    """The lowest true difference that the score test does not reject."""
    if losses == pairs:
        return -1.0

    def excess(difference: float) -> float:
        surplus = wins - losses - pairs * difference - _CONTINUITY
        return surplus - _Z * math.sqrt(pairs * _pair_variance(wins, losses, pairs, difference))

    return float(optimize.brentq(excess, -1.0, (wins - losses) / pairs))


def _pair_variance(wins: int, losses: int, pairs: int, difference: float) -> float:
    """Of one pair's result (1, 0 or -1), at the likeliest chance of a loss for this difference."""
    linear = (2 * pairs - wins + losses) * difference - wins - losses
    constant = -losses * difference * (1.0 - difference)
    discriminant = max(linear**2 - 8 * pairs * constant, 0.0)
    loss_chance = (math.sqrt(discriminant) - linear) / (4 * pairs)
    return max(2.0 * loss_chance + difference * (1.0 - difference), 0.0)
