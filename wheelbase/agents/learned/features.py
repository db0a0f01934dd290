"""What a network is fed: chosen fields of the observation, and its memory of earlier ones."""

from dataclasses import dataclass, field

import numpy as np

from wheelbase.agents.learned.summaries import Averages, Trail
from wheelbase.briefing import Layout, Vector
from wheelbase.compiled.records import Bools
from wheelbase.errors import InputError, checked_choice, checked_number
from wheelbase.formats.settings import setting


@dataclass(frozen=True)
class Memory:
    """`fields` are those that the network sees; all, if none is named.

    `pool` keeps only the least of each so many neighbouring values of a field. `lags` are the ages,
    in steps, of the frames that it sees. `trail` is the length of a `Trail`, if it has one.
    `averages` are fields whose `Averages` it sees.
    """

    fields: tuple[str, ...] = ()
    pool: dict[str, int] = field(default_factory=dict)
    lags: tuple[int, ...] = setting((0,), 0, 1000)
    trail: int = setting(0, 0, 1000)
    trail_spacing: float = setting(0.5, 1e-3, 1e3)  # [m]
    averages: tuple[str, ...] = ()

    def reads(self, layout: Layout) -> list[str]:
        """Every field that reaches the network."""
        names = (*(self.fields or layout.slices), *Trail.reads * bool(self.trail), *self.averages)
        return list(dict.fromkeys(names))


class History:
    """The features of a batch of envs, from their observations in turn."""

    def __init__(self, memory: Memory, layout: Layout, envs: int) -> None:
        if layout.pictures or not memory.lags:
            raise InputError("A policy needs one or more lags, and observations without pictures.")
        names, self._parts = memory.fields or tuple(layout.slices), []
        for name in (*memory.reads(layout), *memory.pool):
            checked_choice("field", name, layout.slices)
        for name in names:
            group = checked_number(f"pool.{name}", memory.pool.get(name, 1), 1, layout[name].size)
            if layout[name].size % group:
                raise InputError(f"pool.{name} must divide its {layout[name].size} values.")
            self._parts.append((layout.slices[name], (layout[name].size // group, group)))
        width = sum(pools for _, (pools, _) in self._parts)
        self._frames = np.zeros((max(memory.lags) + 1, envs, width), np.float32)
        self._lags, self._now = np.array(memory.lags), 0
        self._summaries: list[Trail | Averages] = []
        if memory.trail:
            self._summaries.append(Trail(memory.trail, memory.trail_spacing, layout, envs))
        if memory.averages:
            self._summaries.append(Averages(memory.averages, layout, envs))
        self.size = self._features().shape[1]

    def add(self, observations: Vector) -> Vector:
        """The features after a step."""
        self._now = (self._now + 1) % len(self._frames)
        self._frames[self._now] = self._frame(observations)
        for summary in self._summaries:
            summary.add(observations)
        return self._features()

    def restart(self, observations: Vector, envs: Bools) -> Vector:
        """The features once these envs have been reset: their past is all their first frame."""
        self._frames[:, envs] = self._frame(observations[envs])
        for summary in self._summaries:
            summary.restart(observations, envs)
        return self._features()

    def _frame(self, observations: Vector) -> Vector:
        parts = [observations[:, where].reshape(-1, *shape).min(2) for where, shape in self._parts]
        return np.concatenate(parts, axis=1)

    def _features(self) -> Vector:
        parts = list(self._frames[(self._now - self._lags) % len(self._frames)])
        parts += [summary.features() for summary in self._summaries]
        return np.concatenate(parts, axis=1, dtype=np.float32)
