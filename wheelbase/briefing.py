"""All that an env and an agent agree on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space
from numpy.typing import ArrayLike, NDArray

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, checked_choice, unknown
from wheelbase.world.vehicle import Vehicle

Vector = NDArray[np.float32]
# The loop takes a choice as its number over this. A power of two loses nothing to rounding.
_MOST_CHOICES = 2**16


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
    choices: tuple[str, ...] = ()

    @classmethod
    def choice(cls, name: str, choices: Sequence[str], meaning: str) -> "Field":
        """An action that is one of these. It comes alone, and a task's state gets its number."""
        if not 2 <= len(set(choices)) == len(choices) <= _MOST_CHOICES:
            raise InputError(f"The field {name!r} needs 2 to {_MOST_CHOICES} different choices.")
        return cls(name, 0.0, len(choices) - 1.0, "", meaning, choices=tuple(choices))

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Layout:
    """How named SI quantities lie in a flat vector in [-1, 1]: an observation, or an action.

    With `pictures`, their names and shapes, an observation is a dict of those and the "vector".
    In a `table`, each field is a column, and `slices` are those of the table laid flat, row by row.
    With `goal`, an observation is a dict of its fields, as hindsight experience replay takes it.
    An action whose one field has `choices` is the number of one of them.
    """

    def __init__(
        self,
        fields: Sequence[Field],
        pictures: Mapping[str, tuple[int, ...]] | None = None,
        table: bool = False,
        bound: float = 1.0,  # that the space declares, if it has to equal another project's
        goal: bool = False,
    ) -> None:
        self.fields, self.pictures = tuple(fields), dict(pictures or {})
        self.table, self.bound, self.goal = table, bound, goal
        self.choices = self.fields[0].choices
        if len(self.fields) > 1 and any(item.choices for item in self.fields):
            raise InputError("A field with choices must be the only one of its action.")
        self.size = sum(item.size for item in self.fields)
        self.shape = (self.fields[0].size, len(self.fields)) if table else (self.size,)
        self.slices = _columns(self.fields) if table else _stretches(self.fields)
        low = self.spread([np.broadcast_to(item.low, item.shape) for item in self.fields])
        high = self.spread([np.broadcast_to(item.high, item.shape) for item in self.fields])
        if self.choices:
            low[:], high[:] = -_MOST_CHOICES, _MOST_CHOICES
        self.centre: Floats = 0.5 * (high + low)
        self.half_range: Floats = 0.5 * (high - low)
        self.sharpness = self.spread([item.sharpness for item in self.fields])
        self._places = [(item.name, self.slices[item.name], item.shape) for item in self.fields]
        self._sharp = np.flatnonzero(self.sharpness)

    def __getitem__(self, name: str) -> Field:
        return {item.name: item for item in self.fields}[name]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return False
        return self.fields == other.fields and self.shape == other.shape

    def __repr__(self) -> str:
        return f"Layout({', '.join(self.slices)})"

    def with_fields(self, fields: Sequence[Field]) -> "Layout":
        return Layout(fields, self.pictures, self.table, self.bound, self.goal)

    def spread(self, values: Sequence[ArrayLike]) -> Floats:
        """A flat vector with each field's values in that field's places."""
        vector = np.empty(self.size)
        for where, value in zip(self.slices.values(), values, strict=True):
            vector[where] = np.ravel(value)
        return vector

    def space(self) -> Space[Any]:
        """The Gymnasium space of such vectors."""
        if self.choices:
            return Discrete(len(self.choices))
        if self.goal:
            return Dict({item.name: Box(-1.0, 1.0, item.shape, np.float32) for item in self.fields})
        vector = Box(-self.bound, self.bound, self.shape, np.float32)
        pictures = {name: Box(0, 255, shape, np.uint8) for name, shape in self.pictures.items()}
        return Dict({"vector": vector, **pictures}) if pictures else vector

    def decode(self, vector: ArrayLike | Mapping[str, Any]) -> dict[str, Any]:
        """The named SI values in a vector, or in a batch of them. A choice gives its name."""
        if self.choices:
            chosen = checked_choices(vector, self.choices, np.asarray(vector).shape)
            return {self.fields[0].name: np.array(self.choices)[chosen].tolist()}
        if self.pictures and isinstance(vector, Mapping):
            return {name: vector[name] for name in self.pictures} | self.decode(vector["vector"])
        if self.goal and isinstance(vector, Mapping):
            vector = np.concatenate([vector[name] for name in self.slices], axis=-1)
        vector = np.asarray(vector)
        if self.table:
            if vector.shape[-2:] != self.shape:
                raise InputError(f"Expected a table of {self.shape}, got shape {vector.shape}.")
            vector = vector.reshape(*vector.shape[:-2], self.size)
        if vector.shape[-1:] != (self.size,):
            raise InputError(f"Expected {self.size} values for {self}, got shape {vector.shape}.")
        if self._sharp.size:
            vector, k = vector.astype(float), self.sharpness[self._sharp]
            vector[..., self._sharp] = np.sinh(k * vector[..., self._sharp]) / np.sinh(k)
        values, batch = vector * self.half_range + self.centre, vector.shape[:-1]
        decoded = {}
        for name, where, shape in self._places:
            if batch or shape:
                decoded[name] = values[..., where].reshape(batch + shape)
            else:
                decoded[name] = values.item(where.start)
        return decoded

    def encode(self, **values: ArrayLike) -> Vector:
        """The vector for these SI values, clipped to [-1, 1]. Every field must be given."""
        if values.keys() != self.slices.keys():
            for name in values.keys() - self.slices.keys():
                raise unknown("field", name, self.slices)
            raise InputError(f"No value for {sorted(self.slices.keys() - values.keys())}.")
        if self.choices:
            raise InputError(f"This action is a choice. Use choose(), with one of {self.choices}.")
        vector = np.empty(self.size)
        for name, where, shape in self._places:
            vector[where] = np.ravel(values[name]) if shape else values[name]
        clipped = self.encode_rows(vector)
        return clipped.reshape(self.shape) if self.table else clipped

    def encode_rows(self, values: Floats) -> Vector:
        """Scale and clip SI values that are already in the flat vector's order, or a batch."""
        scaled = (values - self.centre) / self.half_range
        if self._sharp.size:
            k = self.sharpness[self._sharp]
            scaled[..., self._sharp] = np.arcsinh(scaled[..., self._sharp] * np.sinh(k)) / k
        return np.asarray(np.minimum(np.maximum(scaled, -1.0), 1.0), np.float32)

    def choose(self, name: str) -> int:
        """The action for the choice of this name."""
        if not self.choices:
            raise InputError(f"{self} has no choices. Use encode().")
        checked_choice("action", name, self.choices)
        return self.choices.index(name)


def _stretches(fields: Sequence[Field]) -> dict[str, slice]:
    slices, start = {}, 0
    for item in fields:
        slices[item.name] = slice(start, start + item.size)
        start += item.size
    return slices


def _columns(fields: Sequence[Field]) -> dict[str, slice]:
    rows, width = fields[0].size, len(fields)
    if any(item.shape != (rows,) for item in fields):
        raise InputError("Each field of a table is a column, and so all need one shape: (rows,).")
    return {item.name: slice(column, rows * width, width) for column, item in enumerate(fields)}


def checked_choices(actions: Any, choices: Sequence[str], shape: tuple[int, ...]) -> Any:
    """Whole numbers of this shape, each that of a choice. A last axis of length 1 is dropped."""
    if not shape and type(actions) in (int, np.int64) and 0 <= actions < len(choices):
        return actions
    try:
        array = np.asarray(actions)
    except ValueError:  # rows of unequal lengths
        array = np.array(None)
    if array.dtype.kind in "iuf":
        if array.shape not in (shape, (*shape, 1)):
            wanted = f"actions of shape {shape}" if shape else "one number as the action"
            raise InputError(f"Expected {wanted}, got shape {array.shape}.")
        is_valid = (array >= 0) & (array < len(choices))
        if array.dtype.kind == "f":
            is_valid &= array == np.floor(array)
        if is_valid.all():
            return array.reshape(shape).astype(np.int64, copy=False)
        actions = array[~is_valid].flat[0].item()
    valid = ", ".join(f"{number} ({name})" for number, name in enumerate(choices))
    raise InputError(f"An action is one of {valid}, not {actions!r:.60}.")


@dataclass
class Briefing:
    """What an agent may know before it sets off. After this it gets only observations.

    An env keeps its Briefing up to date: each reset may bring another map, or another latency. So
    an agent reads it in `reset`. The layouts and the vehicle's size never change.
    """

    task: str
    period: float  # [s] between steps
    latency: float  # the middle of its range, if it is drawn; likewise the vehicle's lags
    vehicle: Vehicle
    observation: str  # the env's mode of observation, such as "sensors"
    layout: Layout  # of an observation
    actions: Layout  # of an action
    sensors: Mapping[str, Any] = field(default_factory=dict)  # mounts and specifications
    priors: Mapping[str, Any] = field(default_factory=dict)  # such as the lane width, or a map
    repeat: int = 1  # how many of the task's own steps one period holds
    id: str = ""  # of the env
