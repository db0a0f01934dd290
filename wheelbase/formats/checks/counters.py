"""Wheel counters that wrap: an angle that starts again at each turn, or a full integer."""

import math
from collections.abc import Iterator

import numpy as np

from wheelbase.compiled.records import Floats

_PERIODS = (1.0, math.tau, 360.0, *(2.0**bits for bits in range(7, 33)))
_PERIODS += tuple(10.0**digits for digits in range(2, 10))


def find_period(times: Floats, values: Floats, scale: float, ticks: float | None) -> float | None:
    """The period at which the values wrap, if there is a usual one that makes them smooth.

    `scale` is the factor by which they differ from the numbers in the file.
    """
    span = float(np.ptp(values))
    if len(values) < 5 or abs(np.diff(values)).max() <= 0.5 * span:
        return None
    periods = {abs(scale) * period for period in (*_PERIODS, ticks or 1.0)}
    fitting = [period for period in periods if 0.99 * span <= period < 2.0 * span]
    wraps = abs(np.diff(values)) > 0.5 * span
    wraps = wraps[1:] | wraps[:-1]  # a jolt lies between two steps
    for period in sorted(fitting) if wraps.any() else ():
        jolts = _jolts(times, next(unwrappings(times, values, period)))
        elsewhere = jolts[~wraps].max() if (~wraps).sum() > 5 else 0.05 * period
        rounding = 1e-3 * min(period, 1.0)
        if jolts[wraps].max() <= min(3.0 * elsewhere + rounding, 0.4 * period):
            return period
    return None


def unwrappings(times: Floats, values: Floats, period: float) -> Iterator[Floats]:
    """The totals that may lie behind the values, the likeliest first.

    A fast wheel turns over half a period between rows, so each step is taken to be near the last.
    That leaves only the first in doubt.
    """
    shortest = (np.diff(values) + 0.5 * period) % period - 0.5 * period
    if abs(shortest).max() < 0.1 * period:
        yield _totals(values[0], shortest)
        return
    way = math.copysign(period, shortest[0])
    for first in (shortest[0], shortest[0] - way, shortest[0] + way):
        yield _totals(values[0], _follow(shortest, np.diff(times), first, period))


def _follow(shortest: Floats, intervals: Floats, first: float, period: float) -> Floats:
    steps, rate = np.empty(len(shortest)), first / intervals[0]
    usual = float(np.median(intervals))
    for row, (step, interval) in enumerate(zip(shortest, intervals, strict=True)):
        steps[row] = step + period * round((rate * interval - step) / period)
        if interval > 0.5 * usual:  # a row that was stamped late tells no rate
            rate += 0.7 * (steps[row] / interval - rate)
    return steps


def _totals(start: float, steps: Floats) -> Floats:
    return np.cumsum(np.append(start, steps), dtype=float)


def _jolts(times: Floats, totals: Floats) -> Floats:
    """By how much each step differs from what the one before it foretells; 0 at a gap."""
    steps, intervals = np.diff(totals), np.diff(times)
    as_before, in_proportion = steps[:-1], steps[:-1] * intervals[1:] / intervals[:-1]
    misses = np.minimum(abs(steps[1:] - as_before), abs(steps[1:] - in_proportion))
    is_gap = np.maximum(intervals[1:], intervals[:-1]) > 5.0 * np.median(intervals)
    return np.where(is_gap, 0.0, misses)
