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
    in steps, of the frames that it sees. The `trail` is that many more frames, each the mean over
    a stretch of odometer that the car has reached for the first time: it stays put in reverse.
    """

    fields: tuple[str, ...] = ()
    pool: dict[str, int] = field(default_factory=dict)
    lags: tuple[int, ...] = setting((0,), 0, 1000)
    trail: int = setting(0, 0, 1000)
    trail_spacing: float = setting(0.5, 1e-3, 1e3)  # [m]


class History:
    """The features of a batch of envs, from their observations in turn."""

    def __init__(self, memory: Memory, layout: Layout, envs: int) -> None:
        self.memory, self.names = memory, memory.fields or tuple(layout.slices)
        if layout.pictures or not memory.lags:
            raise InputError("A policy needs one or more lags, and observations without pictures.")
        self._parts = []
        for name in (*self.names, *memory.pool, *["odometer"] * bool(memory.trail)):
            checked_choice("field", name, layout.slices)
        for name in self.names:
            group = checked_number(f"pool.{name}", memory.pool.get(name, 1), 1, layout[name].size)
            if layout[name].size % group:
                raise InputError(f"pool.{name} must divide its {layout[name].size} values.")
            self._parts.append((layout.slices[name], group))
        width = sum((where.stop - where.start) // group for where, group in self._parts)
        self.size = width * (len(memory.lags) + memory.trail) + 2 * bool(memory.trail)

        self._frames = np.zeros((max(memory.lags) + 1, envs, width), np.float32)
        self._lags, self._now = np.array(memory.lags), 0
        self._trail = np.zeros((envs, memory.trail, width), np.float32)
        self._sum, self._count = np.zeros((envs, width), np.float32), np.zeros(envs, np.float32)
        self._mark, self._peak = np.zeros(envs), np.zeros(envs)
        if memory.trail:
            self._odometer = layout.slices["odometer"].start
            self._metres = layout.half_range[self._odometer]

    def add(self, observations: Vector) -> Vector:
        """The features after a step."""
        frame, self._now = self._frame(observations), (self._now + 1) % len(self._frames)
        self._frames[self._now] = frame
        if self.memory.trail:
            self._extend_trail(frame, observations[:, self._odometer] * self._metres)
        return self._features(observations)

    def restart(self, observations: Vector, envs: Bools) -> Vector:
        """The features once these envs have been reset: their past is all their first frame."""
        frame = self._frame(observations[envs])
        self._frames[:, envs], self._trail[envs] = frame, frame[:, None]
        self._sum[envs] = self._count[envs] = self._mark[envs] = self._peak[envs] = 0.0
        return self._features(observations)

    def _frame(self, observations: Vector) -> Vector:
        count = len(observations)
        parts = [
            observations[:, where].reshape(count, -1, group).min(2) for where, group in self._parts
        ]
        return np.concatenate(parts, axis=1)

    def _extend_trail(self, frame: Vector, odometer: Vector) -> None:
        further = odometer > self._peak
        self._peak = np.maximum(self._peak, odometer)
        self._sum[further] += frame[further]
        self._count += further
        due = np.flatnonzero(further & (self._peak >= self._mark + self.memory.trail_spacing))
        self._trail[due, 1:] = self._trail[due, :-1]
        self._trail[due, 0] = self._sum[due] / self._count[due, None]
        self._sum[due] = self._count[due] = 0.0
        self._mark[due] += self.memory.trail_spacing

    def _features(self, observations: Vector) -> Vector:
        parts = list(self._frames[(self._now - self._lags) % len(self._frames)])
        if self.memory.trail:
            reversed_by = self._peak - observations[:, self._odometer] * self._metres
            parts += [self._trail.reshape(len(observations), -1)]
            parts += [np.column_stack([self._peak - self._mark, reversed_by])]
        return np.concatenate(parts, axis=1, dtype=np.float32)
