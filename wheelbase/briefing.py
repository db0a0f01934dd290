"""All that an env and an agent agree on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Space
from numpy.typing import ArrayLike, NDArray

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, unknown
from wheelbase.world.vehicle import Vehicle

Vector = NDArray[np.float32]


@dataclass(frozen=True)
class Field:
    """A named quantity, and the SI values that -1 and 1 stand for: one pair, or one a column."""

    name: str
    low: float | tuple[float, ...]
    high: float | tuple[float, ...]
    unit: str
    meaning: str
    shape: tuple[int, ...] = ()
    # For actions. Above 0, a stands for sinh(sharpness * a) / sinh(sharpness) of the half range,
    # which puts both the fine and the coarse within reach.
    sharpness: float = 0.0

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Layout:
    """How named SI quantities lie in a flat vector in [-1, 1]: an observation, or an action.

    With `pictures`, their names and shapes, an observation is a dict of those and the "vector".
    """

    def __init__(
        self, fields: Sequence[Field], pictures: Mapping[str, tuple[int, ...]] | None = None
    ) -> None:
        self.fields, self.pictures = tuple(fields), dict(pictures or {})
        self.slices: dict[str, slice] = {}
        self.size = 0
        for item in self.fields:
            self.slices[item.name] = slice(self.size, self.size + item.size)
            self.size += item.size
        low = np.concatenate([np.broadcast_to(f.low, f.shape).ravel() for f in self.fields])
        high = np.concatenate([np.broadcast_to(f.high, f.shape).ravel() for f in self.fields])
        self.centre: Floats = 0.5 * (high + low)
        self.half_range: Floats = 0.5 * (high - low)
        self.sharpness = np.repeat(
            [f.sharpness for f in self.fields], [f.size for f in self.fields]
        )
        self._sharp = np.flatnonzero(self.sharpness)

    def __getitem__(self, name: str) -> Field:
        return {item.name: item for item in self.fields}[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self.fields == other.fields

    def __repr__(self) -> str:
        return f"Layout({', '.join(self.slices)})"

    def space(self) -> Space[Any]:
        vector = Box(-1.0, 1.0, (self.size,), np.float32)
        pictures = {name: Box(0, 255, shape, np.uint8) for name, shape in self.pictures.items()}
        return Dict({"vector": vector, **pictures}) if pictures else vector

    def decode(self, vector: ArrayLike | Mapping[str, Any]) -> dict[str, Any]:
        """The named SI values in a vector, or in a batch of them."""
        if self.pictures and isinstance(vector, Mapping):
            return {name: vector[name] for name in self.pictures} | self.decode(vector["vector"])
        vector = np.asarray(vector)
        if vector.shape[-1:] != (self.size,):
            raise InputError(f"Expected {self.size} values for {self}, got shape {vector.shape}.")
        if self._sharp.size:
            vector, k = vector.astype(float), self.sharpness[self._sharp]
            vector[..., self._sharp] = np.sinh(k * vector[..., self._sharp]) / np.sinh(k)
        values, batch = vector * self.half_range + self.centre, vector.shape[:-1]
        decoded = {}
        for item, where in zip(self.fields, self.slices.values(), strict=True):
            if batch or item.shape:
                decoded[item.name] = values[..., where].reshape(batch + item.shape)
            else:
                decoded[item.name] = values.item(where.start)
        return decoded

    def encode(self, **values: ArrayLike) -> Vector:
        """The vector for these SI values, clipped to [-1, 1]. Every field must be given."""
        if values.keys() != self.slices.keys():
            for name in values.keys() - self.slices.keys():
                raise unknown("field", name, self.slices)
            raise InputError(f"No value for {sorted(self.slices.keys() - values.keys())}.")
        vector = np.empty(self.size)
        for item, (name, where) in zip(self.fields, self.slices.items(), strict=True):
            vector[where] = np.ravel(values[name]) if item.shape else values[name]
        scaled = (vector - self.centre) / self.half_range
        if self._sharp.size:
            k = self.sharpness[self._sharp]
            scaled[self._sharp] = np.arcsinh(scaled[self._sharp] * np.sinh(k)) / k
        return np.asarray(np.minimum(np.maximum(scaled, -1.0), 1.0), np.float32)


@dataclass
class Briefing:
    """What an agent may know before it sets off. After this it gets only observations.

    An env keeps its Briefing up to date: each reset may bring another map, or another latency. So
    an agent reads it in `reset`. The period, the layouts and the vehicle's size never change.
    """

    task: str
    period: float  # [s] between steps
    latency: float  # the middle of its range, if it is drawn; likewise the vehicle's lags
    vehicle: Vehicle
    observation: str
    layout: Layout
    actions: Layout
    sensors: Mapping[str, Any] = field(default_factory=dict)  # mounts and specifications
    priors: Mapping[str, Any] = field(default_factory=dict)  # such as the lane width, or a map
    repeat: int = 1  # how many of the task's own steps one period holds
    id: str = ""  # of the env
