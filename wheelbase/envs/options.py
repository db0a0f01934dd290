"""The keyword arguments of `gym.make`, checked against one frozen dataclass for each task."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from wheelbase.errors import InputError, checked_choice, checked_number, unknown
from wheelbase.world.vehicle import MAX_LATENCY, VEHICLES, Vehicle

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


def option(default: Any, meaning: str, within: tuple[float, float] | None = None) -> Any:
    """A field of an Options class. A range of ints makes it a whole number."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "within": within})


@dataclass(frozen=True)
class Options:
    """What every task takes. A task's subclass lists its scenarios, the default first."""

    scenarios: ClassVar[Mapping[str, str]]  # name: what happens in it
    observations: ClassVar[tuple[str, ...]] = ("sensors", "state")

    scenario: str = option(None, "A named preset.")
    observation: str = option("sensors", "`sensors`, or `state` for privileged truth.")
    noise: float = option(1.0, "Scales all sensor noise; 0 is none.", (0.0, 10.0))
    latency: float = option(0.0, "Delay [s] before an action takes effect.", (0.0, MAX_LATENCY))
    vehicle: str | Mapping[str, Any] | None = option(
        None, '`car`, `city`, `robot`, or changes: `{"preset": "car", "wheelbase": 2.9}`.'
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        known = {field.name: field for field in dataclasses.fields(cls)}
        checked: dict[str, Any] = {"scenario": next(iter(cls.scenarios))}
        for key, value in values.items():
            if key not in known:
                raise unknown("option", key, known)
            default, within = known[key].default, known[key].metadata["within"]
            if value is None and default is None:
                continue
            if isinstance(default, bool) and not isinstance(value, bool):
                raise InputError(f"{key} must be true or false, not {value!r}.")
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            checked[key] = checked_number(key, value, *within) if within else value
        options = cls(**checked)
        checked_choice("scenario", options.scenario, cls.scenarios)
        checked_choice("observation", options.observation, cls.observations)
        return options

    def preset(self, default: str) -> str:
        """The name of the preset that `vehicle` starts from."""
        chosen = self.vehicle.get("preset") if isinstance(self.vehicle, Mapping) else self.vehicle
        name = default if chosen is None else chosen
        checked_choice("vehicle", name, VEHICLES)
        return name

    def build_vehicle(self, default: str) -> Vehicle:
        changes = dict(self.vehicle) if isinstance(self.vehicle, Mapping) else {}
        changes.pop("preset", None)
        for key, value in changes.items():
            checked_choice("vehicle setting", key, _VEHICLE_RANGES)
            changes[key] = checked_number(f"vehicle.{key}", value, *_VEHICLE_RANGES[key])
        return dataclasses.replace(VEHICLES[self.preset(default)], **changes)
