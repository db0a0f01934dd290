"""The keyword arguments of `gym.make`, checked against one frozen dataclass for each task."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from wheelbase.errors import InputError, checked_choice, checked_number, unknown
from wheelbase.formats.settings import checked_range, from_numpy
from wheelbase.world.ranges import Range
from wheelbase.world.vehicle import MAX_LATENCY, VEHICLES, Vehicle

LAGS = ("speed_lag", "steering_lag")
_VEHICLE_RANGES = {
    "wheelbase": (0.1, 6.0),
    "front_overhang": (0.01, 3.0),
    "rear_overhang": (0.01, 3.0),
    "width": (0.1, 2.6),
    "height": (0.1, 4.0),
    "max_speed": (0.1, 70.0),
    "max_acceleration": (0.1, 15.0),
    "max_braking": (0.1, 15.0),
    "max_steering": (0.05, 1.2),
    "max_steering_rate": (0.05, 20.0),
    "speed_lag": (0.0, 2.0),
    "steering_lag": (0.0, 2.0),
}
_DRAWN = ("noise", "latency")
_TORCHRL_KEYWORDS = ("frameskip", "from_pixels")
_DEEPEST = 32


class UnexpectedKeywordError(InputError, TypeError):
    """TorchRL offers an env its own keywords, and drops them on a TypeError in Python's words."""


def option(default: Any, meaning: str, within: tuple[float, float] | None = None) -> Any:
    """A field of an Options class. A range of ints makes it a whole number."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "within": within})


@dataclass(frozen=True)
class Options:
    """The options of `gym.make` that every task takes. A subclass adds more, with `option`."""

    observations: ClassVar[tuple[str, ...]] = ("sensors", "state")

    scenario: Any = option(None, "A name, a TOML file, a dict, or a list of these to draw from.")
    observation: str = option("sensors", "`sensors`, or `state` for privileged truth.")
    noise: Any = option(1.0, "Scales all sensor noise; 0 is none.", (0.0, 10.0))
    latency: Any = option(0.0, "Delay [s] before an action takes effect.", (0.0, MAX_LATENCY))
    vehicle: str | Mapping[str, Any] | None = option(
        None, '`car`, `city`, `robot`, or changes: `{"preset": "car", "wheelbase": 2.9}`.'
    )
    reward: Mapping[str, float] | None = option(
        None, 'Multiplies the named terms: `{"outcome": 2.0}`.'
    )
    repeat: int = option(1, "How many steps one action lasts.", (1, 100))

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        known = {field.name: field for field in dataclasses.fields(cls)}
        checked: dict[str, Any] = {}
        for key, value in values.items():
            if key in _TORCHRL_KEYWORDS:
                raise UnexpectedKeywordError(f"Got an unexpected keyword argument {key!r}.")
            if key not in known:
                raise unknown("option", key, known)
            checked[key] = _checked(known[key], plain(key, value))
        options = cls(**checked)
        checked_choice("observation", options.observation, cls.observations)
        return options

    def span(self, key: str) -> Range:
        """`noise` or `latency`, from which each episode draws."""
        return checked_range(key, getattr(self, key), 0.0, np.inf)

    def preset(self, default: str) -> str:
        """The name of the preset that `vehicle` starts from."""
        chosen = self.vehicle.get("preset") if isinstance(self.vehicle, Mapping) else self.vehicle
        name = default if chosen is None else chosen
        checked_choice("vehicle", name, VEHICLES)
        return name

    def lag(self, key: str, vehicle: Vehicle) -> Range:
        """One of the `LAGS`, from which each episode draws."""
        value = self._vehicle_changes().get(key, getattr(vehicle, key))
        return checked_range(f"vehicle.{key}", value, *_VEHICLE_RANGES[key])

    def build_vehicle(self, default: str) -> Vehicle:
        """Its lags are the middles of their ranges."""
        vehicle, changes = VEHICLES[self.preset(default)], {}
        for key, value in self._vehicle_changes().items():
            checked_choice("vehicle setting", key, _VEHICLE_RANGES)
            if key in LAGS:
                changes[key] = self.lag(key, vehicle).middle()
            else:
                changes[key] = checked_number(f"vehicle.{key}", value, *_VEHICLE_RANGES[key])
        return dataclasses.replace(vehicle, **changes)

    def _vehicle_changes(self) -> dict[str, Any]:
        given = self.vehicle if isinstance(self.vehicle, Mapping) else {}
        return {key: value for key, value in given.items() if key != "preset"}


def plain(key: str, value: Any, depth: int = 0) -> Any:
    """A copy in the types of JSON, from NumPy's, paths, tuples and other mappings."""
    if depth > _DEEPEST:
        raise InputError(f"{key.partition('.')[0]} is nested more than {_DEEPEST} deep.")
    value = from_numpy(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [plain(key, item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {str(name): plain(f"{key}.{name}", item, depth + 1) for name, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{key} cannot be a {type(value).__name__}: {value!r}.")


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    key, within = field.name, field.metadata["within"]
    if value is None and field.default is None:
        return None
    if isinstance(field.default, bool) and not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    if key in _DRAWN and isinstance(value, list):
        return list(dataclasses.astuple(checked_range(key, value, *within)))
    return checked_number(key, value, *within) if within else value
