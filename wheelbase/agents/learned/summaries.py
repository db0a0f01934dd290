"""Memories that reach further back than a stack of frames. Each serves a batch of envs."""

from collections.abc import Sequence

import numpy as np

from wheelbase.briefing import Layout, Vector
from wheelbase.compiled.records import Bools

_PACE_STEPS = 15  # over which a trail averages the pace


class Trail:
    """What the sonars read along the way that the car came. It stays put in reverse.

    Each entry is a median of five readings, taken where the odometer first reached a mark. With it
    goes how far the car has since moved sideways, by dead reckoning. The distance come tells where
    to stop on a street with nothing in it, and the recent pace how long the car has been waiting.
    """

    reads = ("odometer", "heading", "sonar")

    def __init__(self, length: int, spacing: float, layout: Layout, envs: int) -> None:
        self._sonar, self._spacing = layout.slices["sonar"], spacing
        self._motion = [layout.slices[name].start for name in ("odometer", "heading")]
        self._units = layout.half_range[self._motion]
        self._recent = np.zeros((envs, 5, layout["sonar"].size), np.float32)
        self._readings = np.zeros((envs, length, layout["sonar"].size), np.float32)
        self._sideways = np.zeros((envs, length))
        self._odometer, self._peak, self._mark, self._pace = np.zeros((4, envs))

    def add(self, observations: Vector) -> None:
        odometer, heading = (observations[:, self._motion] * self._units).T
        self._sideways += ((odometer - self._odometer) * np.sin(heading))[:, None]
        self._pace += (abs(odometer - self._odometer) - self._pace) / _PACE_STEPS
        self._odometer, self._peak = odometer, np.maximum(self._peak, odometer)
        self._recent[:, 1:], self._recent[:, 0] = self._recent[:, :-1], observations[:, self._sonar]
        due = np.flatnonzero(self._peak >= self._mark + self._spacing)
        if len(due):
            medians = np.sort(self._recent[due], axis=1)[:, 2]
            for entries, newest in ((self._readings, medians), (self._sideways, 0.0)):
                entries[due, 1:], entries[due, 0] = entries[due, :-1], newest
            self._mark[due] += self._spacing

    def restart(self, observations: Vector, envs: Bools) -> None:
        self._recent[envs] = self._readings[envs] = observations[envs, None, self._sonar]
        for values in (self._sideways, self._odometer, self._peak, self._mark, self._pace):
            values[envs] = 0.0

    def features(self) -> Vector:
        readings = self._readings.reshape(len(self._mark), -1)
        along = self._peak - self._mark, self._peak - self._odometer, self._peak
        return np.column_stack([readings, self._sideways, *along, _PACE_STEPS * self._pace])


class Averages:
    """The mean of each column of some fields, over their rows and the episode so far."""

    def __init__(self, names: Sequence[str], layout: Layout, envs: int) -> None:
        self._parts = [(layout.slices[name], (1, *layout[name].shape)[-1]) for name in names]
        self._means = np.zeros((envs, sum(columns for _, columns in self._parts)))
        self._steps = np.zeros((envs, 1))

    def add(self, observations: Vector) -> None:
        newest = [
            observations[:, where].reshape(len(observations), -1, columns).mean(1, dtype=float)
            for where, columns in self._parts
        ]
        self._steps += 1.0
        self._means += (np.hstack(newest) - self._means) / self._steps

    def restart(self, observations: Vector, envs: Bools) -> None:
        self._means[envs] = self._steps[envs] = 0.0

    def features(self) -> Vector:
        return self._means.astype(np.float32)
