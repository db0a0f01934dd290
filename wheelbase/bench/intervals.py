"""Estimates with 95 % confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float


def rate(events: Sequence[bool]) -> Estimate:
    """A proportion, with Wilson's interval."""
    interval = stats.binomtest(sum(events), len(events)).proportion_ci(method="wilson")
    return Estimate(sum(events) / len(events), float(interval.low), float(interval.high))


def mean(values: Sequence[float]) -> Estimate:
    """The mean of the values that are numbers, with a percentile bootstrap interval."""
    sample = np.array([value for value in values if math.isfinite(value)], float)
    if len(sample) < 2:
        return Estimate(sample.item() if len(sample) else math.nan, math.nan, math.nan)
    interval = stats.bootstrap(
        (sample,), np.mean, n_resamples=2000, batch=200, method="percentile", rng=0
    ).confidence_interval
    return Estimate(float(sample.mean()), float(interval.low), float(interval.high))


def paired_difference(values: Sequence[float], references: Sequence[float]) -> Estimate:
    """The mean difference seed by seed, which cancels how hard each seed is."""
    return mean([value - other for value, other in zip(values, references, strict=True)])
