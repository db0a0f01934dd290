"""What a network is fed: chosen fields of the observation, and its memory of earlier ones."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wheelbase.agents.learned.street import Street
from wheelbase.agents.learned.strips import Strips
from wheelbase.agents.learned.summaries import Averages, Trail
from wheelbase.briefing import Briefing, Layout, Vector
from wheelbase.compiled.records import Bools
from wheelbase.errors import InputError, checked_choice, checked_number
from wheelbase.formats.settings import setting

_VIEWS: dict[str, type[Street] | type[Strips]] = {"street": Street, "strips": Strips}


@dataclass(frozen=True)
class Memory:
    """`fields` are those that the network sees; all, if none is named.

    `pool` keeps only the least of each so many neighbouring values of a field. `lags` are the ages,
    in steps, of the frames that it sees. `trail` is the length of a `Trail`, if it has one.
    `averages` are fields whose `Averages` it sees. `padding` is the frame that stands for those
    from before the episode; if it is empty, the episode's first does. `fading` are time constants,
    in steps: for each, it sees a mean of the frames that forgets at that rate. `view` adds a
    `Street` from Parking's sonars, or `Strips` from TrafficJam's lidars.
    """

    fields: tuple[str, ...] = ()
    pool: dict[str, int] = field(default_factory=dict)
    lags: tuple[int, ...] = setting((0,), 0, 1000)
    trail: int = setting(0, 0, 1000)
    trail_spacing: float = setting(0.5, 1e-3, 1e3)  # [m]
    averages: tuple[str, ...] = ()
    padding: tuple[float, ...] = ()
    fading: tuple[float, ...] = setting((), 1.0, 1e6)
    view: Literal["", "street", "strips"] = ""

    def reads(self, layout: Layout) -> list[str]:
        """Every field that reaches the network."""
        trailed = Trail.reads if self.trail else ()
        viewed = _VIEWS[self.view].reads if self.view else ()
        names = (*(self.fields or layout.slices), *trailed, *self.averages, *viewed)
        return list(dict.fromkeys(names))


class History:
    """The features of a batch of envs, from their observations in turn.

    They are the frames, in the order of `lags`, their fading means, and then the summaries. A frame
    holds its fields one after another, so a table goes column by column.
    """

    def __init__(
        self, memory: Memory, layout: Layout, envs: int, briefing: Briefing | None = None
    ) -> None:
        if layout.pictures or layout.goal or not memory.lags:
            raise InputError("A policy needs one or more lags, and no pictures or goals.")
        for name in (*memory.reads(layout), *memory.pool):
            checked_choice("field", name, layout.slices)
        self._framer = _Framer(memory, layout)
        if len(memory.padding) not in (0, self._framer.width):
            raise InputError(f"padding must be empty, or a frame's {self._framer.width} values.")
        self._padding = np.array(memory.padding, np.float32)
        self._frames = np.zeros((max(memory.lags) + 1, envs, self._framer.width), np.float32)
        self._lags = memory.lags
        self._rates = 1.0 / np.array(memory.fading, np.float32).reshape(-1, 1, 1)
        self._faded = np.zeros((len(memory.fading), *self._frames.shape[1:]), np.float32)
        self._now = 0  # which of the frames is the newest
        self._summaries: list[Trail | Averages | Street | Strips] = []
        if memory.trail:
            self._summaries.append(Trail(memory.trail, memory.trail_spacing, layout, envs))
        if memory.averages:
            self._summaries.append(Averages(memory.averages, layout, envs))
        if memory.view:
            if briefing is None:
                raise InputError(f"The view {memory.view!r} needs the Briefing.")
            self._summaries.append(_VIEWS[memory.view](layout, envs, briefing))
        self.size = self._features().shape[1]

    def add(self, observations: Vector, starts: Bools | None = None) -> Vector:
        """The features after a step. For the envs in `starts`, it was a reset."""
        observations = observations.reshape(len(observations), -1)
        self._now = (self._now + 1) % len(self._frames)
        self._frames[self._now] = self._framer.frames(observations)
        self._faded += self._rates * (self._frames[self._now] - self._faded)
        for summary in self._summaries:
            summary.add(observations)
        if starts is not None and starts.any():
            return self.restart(observations, starts)
        return self._features()

    def restart(self, observations: Vector, envs: Bools) -> Vector:
        """The features once these envs have been reset."""
        observations = observations.reshape(len(observations), -1)
        rows = np.flatnonzero(envs)
        first = self._framer.frames(observations[rows])
        self._frames[:, rows] = self._padding if self._padding.size else first
        self._frames[self._now, rows] = first
        self._faded[:, rows] = first
        for summary in self._summaries:
            summary.restart(observations, envs)
        return self._features()

    def _features(self) -> Vector:
        parts = [self._frames[(self._now - lag) % len(self._frames)] for lag in self._lags]
        parts += list(self._faded)
        parts += [summary.features() for summary in self._summaries]
        return np.concatenate(parts, axis=1, dtype=np.float32)


class _Framer:
    """Picks and pools a Memory's fields from flat observations."""

    def __init__(self, memory: Memory, layout: Layout) -> None:
        places = np.arange(layout.size)
        pools = []  # for each value of a frame, the places of which it is the least
        for name in memory.fields or layout.slices:
            size = layout[name].size
            group = checked_number(f"pool.{name}", memory.pool.get(name, 1), 1, size)
            if size % group:
                raise InputError(f"pool.{name} must divide its {size} values.")
            pools += list(places[layout.slices[name]].reshape(-1, group))
        self.width = len(pools)
        # A small pool repeats its members, so that one row has a member of every pool.
        largest = max(map(len, pools))
        self._members = np.stack([np.resize(pool, largest) for pool in pools], axis=1)
        self._is_whole = np.array_equal(self._members, [places])

    def frames(self, observations: Vector) -> Vector:
        if self._is_whole:
            return observations
        frames = observations[:, self._members[0]]
        for members in self._members[1:]:
            np.minimum(frames, observations[:, members], out=frames)
        return frames
