"""What a network is fed: chosen fields of the observation, and its memory of earlier ones."""

from dataclasses import dataclass, field

import numpy as np

from wheelbase.briefing import Layout, Vector
from wheelbase.compiled.records import Bools
from wheelbase.errors import InputError, checked_choice, checked_number
from wheelbase.formats.settings import setting


@dataclass(frozen=True)
class Memory:
    """`fields` are those that the network sees; all, if none is named.

    `pool` keeps only the least of each so many neighbouring values of a field. `lags` are the ages,
    in steps, of the frames that it sees. `trail` is the length of a `Trail`, if it has one.
    """

    fields: tuple[str, ...] = ()
    pool: dict[str, int] = field(default_factory=dict)
    lags: tuple[int, ...] = setting((0,), 0, 1000)
    trail: int = setting(0, 0, 1000)
    trail_spacing: float = setting(0.5, 1e-3, 1e3)  # [m]


class Trail:
    """What the sonars read along the way that the car came. It stays put in reverse.

    Each entry is a median of five readings, taken where the odometer first reached a mark. With it
    goes how far the car has since moved sideways, by dead reckoning.
    """

    reads = ("odometer", "heading", "sonar")

    def __init__(self, memory: Memory, layout: Layout, envs: int) -> None:
        for name in self.reads:
            checked_choice("field", name, layout.slices)
        self._sonar, self._spacing = layout.slices["sonar"], memory.trail_spacing
        self._motion = [layout.slices[name].start for name in ("odometer", "heading")]
        self._units = layout.half_range[self._motion]
        self._recent = np.zeros((envs, 5, layout["sonar"].size), np.float32)
        self._readings = np.zeros((envs, memory.trail, layout["sonar"].size), np.float32)
        self._sideways = np.zeros((envs, memory.trail))
        self._odometer, self._peak, self._mark = np.zeros((3, envs))
        self.size = self.features().shape[1]

    def add(self, observations: Vector) -> None:
        odometer, heading = (observations[:, self._motion] * self._units).T
        self._sideways += ((odometer - self._odometer) * np.sin(heading))[:, None]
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
        self._sideways[envs] = self._odometer[envs] = self._peak[envs] = self._mark[envs] = 0.0

    def features(self) -> Vector:
        readings = self._readings.reshape(len(self._mark), -1)
        along = self._peak - self._mark, self._peak - self._odometer
        return np.column_stack([readings, self._sideways, *along])


class History:
    """The features of a batch of envs, from their observations in turn."""

    def __init__(self, memory: Memory, layout: Layout, envs: int) -> None:
        if layout.pictures or not memory.lags:
            raise InputError("A policy needs one or more lags, and observations without pictures.")
        names, self._parts = memory.fields or tuple(layout.slices), []
        for name in (*names, *memory.pool):
            checked_choice("field", name, layout.slices)
        for name in names:
            group = checked_number(f"pool.{name}", memory.pool.get(name, 1), 1, layout[name].size)
            if layout[name].size % group:
                raise InputError(f"pool.{name} must divide its {layout[name].size} values.")
            self._parts.append((layout.slices[name], group))
        width = sum((where.stop - where.start) // group for where, group in self._parts)
        self._frames = np.zeros((max(memory.lags) + 1, envs, width), np.float32)
        self._lags, self._now = np.array(memory.lags), 0
        self._trail = Trail(memory, layout, envs) if memory.trail else None
        self.size = width * len(memory.lags) + (self._trail.size if self._trail else 0)

    def add(self, observations: Vector) -> Vector:
        """The features after a step."""
        self._now = (self._now + 1) % len(self._frames)
        self._frames[self._now] = self._frame(observations)
        if self._trail:
            self._trail.add(observations)
        return self._features()

    def restart(self, observations: Vector, envs: Bools) -> Vector:
        """The features once these envs have been reset: their past is all their first frame."""
        self._frames[:, envs] = self._frame(observations[envs])
        if self._trail:
            self._trail.restart(observations, envs)
        return self._features()

    def _frame(self, observations: Vector) -> Vector:
        count = len(observations)
        parts = [
            observations[:, where].reshape(count, -1, group).min(2) for where, group in self._parts
        ]
        return np.concatenate(parts, axis=1)

    def _features(self) -> Vector:
        parts = list(self._frames[(self._now - self._lags) % len(self._frames)])
        parts += [self._trail.features()] if self._trail else []
        return np.concatenate(parts, axis=1, dtype=np.float32)
