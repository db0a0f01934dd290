"""Relative speed from a noisy distance (section III-C, eqs. 9 and 10)."""

import math
from collections import deque

import numpy as np

from wheelbase.compiled.records import Floats

GAMMA = 6.635  # 99 % of a chi-square with one degree of freedom


def slope_weights(samples: int, period: float) -> Floats:
    """Eq. 9 as a weight for each sample, oldest first: its integral, exact between samples."""
    length, tau = (samples - 1) * period, period * np.arange(samples)
    kernel = -6.0 / length**3 * (length - 2.0 * tau)
    weights = np.zeros(samples)
    weights[:-1] += period * (2.0 * kernel[:-1] + kernel[1:]) / 6.0
    weights[1:] += period * (kernel[:-1] + 2.0 * kernel[1:]) / 6.0
    return weights


def plausible(change: float, since_valid: float, sigma: float) -> bool:
    """Eq. 10: the gate, which widens with the time since the last valid distance."""
    return change * change / sigma**2 * math.exp(-sigma * since_valid) < GAMMA


class Differentiator:
    """`slope` is None until the window holds three samples."""

    def __init__(self, period: float, window: float = 0.8, sigma: float = 0.7) -> None:
        self._period, self._sigma = period, sigma
        self._values: deque[float] = deque(maxlen=round(window / period) + 1)
        sizes = range(3, round(window / period) + 2)
        self._weights = {size: slope_weights(size, period).tolist() for size in sizes}
        self.restart()

    def restart(self) -> None:
        self._values.clear()
        self.slope: float | None = None
        self.since_valid = 0.0

    def add(self, distance: float) -> bool:
        """Take the next distance, or NaN for none. An outlier is replaced by the prediction."""
        values = self._values
        self.since_valid += self._period
        expected = values[-1] + (self.slope or 0.0) * self._period if values else distance
        valid = plausible(distance - expected, self.since_valid, self._sigma)
        if valid and self.since_valid > 1.5 * self._period:
            # What gets through after a pause may be a new target: its offset is no speed.
            for index in range(len(values)):
                values[index] += distance - expected
        if valid or values:
            values.append(distance if valid else expected)
        self.since_valid *= not valid
        if len(values) >= 3:
            terms = zip(self._weights[len(values)], values, strict=True)
            self.slope = sum(weight * value for weight, value in terms)
        return valid

    def __len__(self) -> int:
        return len(self._values)
