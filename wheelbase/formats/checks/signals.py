"""What each stream says of the speed and the turning, in a form that can be compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from wheelbase.compiled.records import Floats

_COVERED = 0.8  # the share of a window that must hold data
_MOST_POINTS = 100_000


@dataclass(frozen=True)
class Signal:
    """A rate. `sample(grid, window)` gives it at even times, smoothed, and NaN where unknown."""

    start: float
    end: float
    sample: Callable[[Floats, float], Any]
    bias: "Signal | None" = None  # a share of this may be mixed in

    def then(self, change: Callable[[Any], Any]) -> "Signal":
        return Signal(self.start, self.end, lambda grid, window: change(self.sample(grid, window)))


def shared_grid(*signals: Signal) -> Floats:
    """Even times over the span that all the signals share."""
    start, end = max(signal.start for signal in signals), min(signal.end for signal in signals)
    return np.arange(start, end, grid_step(end - start))


def grid_step(span: float) -> float:
    return max(0.1, span / _MOST_POINTS)


def from_steps(times: Floats, steps: Any, known: Any = True) -> Signal:
    """From the change in each interval between two times. A gap is unknown."""
    intervals = np.diff(times)
    known = known & (intervals <= max(5.0 * np.median(intervals), 1.0))
    totals = np.concatenate([[0.0], np.cumsum(np.where(known, steps, 0.0))])
    covered = np.concatenate([[0.0], np.cumsum(intervals * known)])
    if len(times) > 2 * _MOST_POINTS:  # no grid is finer than this, and memory is saved
        kept = np.linspace(0, len(times) - 1, 2 * _MOST_POINTS).astype(int)
        times, totals, covered = times[kept], totals[kept], covered[kept]

    def sample(grid: Floats, window: float) -> Any:
        step = grid[1] - grid[0]
        borders = np.append(grid, grid[-1] + step) - 0.5 * step
        change, time = (
            _smooth(np.diff(np.interp(borders, times, values)), window / step)
            for values in (totals, covered)
        )
        return np.where(time > _COVERED * step, change / np.maximum(time, 1e-9), np.nan)

    return Signal(times[0], times[-1], sample)


def from_rates(times: Floats, rates: Floats) -> Signal:
    return from_steps(times, 0.5 * (rates[1:] + rates[:-1]) * np.diff(times))


def derivative(signal: Signal) -> Signal:
    def sample(grid: Floats, window: float) -> Any:
        return np.gradient(signal.sample(grid, window), grid[1] - grid[0])

    return Signal(signal.start, signal.end, sample)


def product(first: Signal, second: Signal) -> Signal:
    def sample(grid: Floats, window: float) -> Any:
        return first.sample(grid, window) * second.sample(grid, window)

    return Signal(max(first.start, second.start), min(first.end, second.end), sample)


class Track:
    """Positions over time, as complex numbers."""

    def __init__(self, times: Floats, places: Any) -> None:
        intervals, steps = np.diff(times), np.diff(places)
        self._interval = float(np.median(intervals))
        share = intervals[:-1] / (intervals[:-1] + intervals[1:])
        off_the_chord = abs(steps[:-1] - share * (steps[:-1] + steps[1:]))
        # The median of that distance is 1.44 deviations of white noise on each axis.
        self.noise = float(np.median(off_the_chord)) / 1.44
        low, high = np.quantile([places.real, places.imag], (0.02, 0.98), axis=1)
        self.extent = math.dist(low, high)
        # A receiver that loses a reflection jumps, and that is no motion.
        usual = median_filter(abs(steps) / intervals, 9, mode="mirror") * intervals
        self.velocity = from_steps(times, steps, abs(steps) < 3.0 * usual + 8.0 * self.noise + 1e-9)
        self.speed = self.velocity.then(np.abs)
        self.direction = Signal(times[0], times[-1], self._direction)
        self.turning = Signal(times[0], times[-1], self._turning)

    def speed_noise(self, window: float) -> float:
        """What the noise of the positions adds to a velocity that is smoothed this much."""
        spacing, blur = max(self._interval, 0.1), 0.5 * max(window, self._interval)
        return self.noise * math.sqrt(spacing / (4.0 * math.sqrt(math.pi) * blur**3))

    def _direction(self, grid: Floats, window: float) -> Any:
        """Of travel, where the vehicle is fast enough to show it."""
        velocity = self.velocity.sample(grid, window)
        speeds = np.nan_to_num(abs(velocity))
        slowest = max(6.0 * self.speed_noise(window), 0.3 * np.quantile(speeds, 0.9), 1e-12)
        return np.where(speeds > slowest, velocity / np.maximum(speeds, slowest), np.nan)

    def _turning(self, grid: Floats, window: float) -> Any:
        direction = np.pad(self._direction(grid, window), 1, constant_values=np.nan)
        return np.angle(direction[2:] * direction[:-2].conj()) / (2.0 * (grid[1] - grid[0]))


def _smooth(values: Any, width: float) -> Any:
    """Three running means are close to a Gaussian whose deviation is half their width."""
    for _ in range(3):
        values = uniform_filter1d(values, round(width) | 1, mode="constant")
    return values
