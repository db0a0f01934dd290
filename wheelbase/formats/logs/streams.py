"""The streams that a drive log may hold, and what a user may say about them."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from wheelbase.errors import InputError, checked_choice, checked_number
from wheelbase.formats.header import Wanted
from wheelbase.formats.series import with_clock
from wheelbase.formats.table import Table

QUATERNION = ["qx", "qy", "qz", "qw"]
# Each stream's columns after t: the forms that it may take, and its optional columns.
STREAMS: dict[str, tuple[list[list[str]], list[str]]] = {
    "odometry": ([["speed", "yaw_rate"]], []),
    "wheels": ([["rear_left", "rear_right"]], []),
    "imu": ([["accel_x", "accel_y", "yaw_rate"]], ["heading", "accel_z", "gyro_x", "gyro_y"]),
    "gnss": ([["x", "y"], ["lat", "lon"]], ["hdop", "status"]),
    "poles": ([["x", "y"]], ["width"]),
    "truth": ([["x", "y", "heading"], ["x", "y", *QUATERNION]], []),
}
CONTINUOUS = ("odometry", "wheels", "imu")  # sampled steadily, so that a gap is worth a note


@dataclass(frozen=True)
class LogOptions:
    """What the files cannot say for themselves."""

    columns: Mapping[str, str] = field(default_factory=dict)  # such as {"gnss.lat": "6"}
    topics: Mapping[str, str] = field(default_factory=dict)  # such as {"gnss": "/fix"}
    shifts: Mapping[str, float] = field(default_factory=dict)  # [s] to add to a stream's clock
    ticks: float | None = None  # of an encoder, in one revolution of its wheel
    circumference: float | None = None  # nominal [m]
    track: float | None = None  # [m]
    compare: bool = True  # whether the streams are held against one another
    truth_vouches: bool = True  # false where truth only scores, and must not sway the result

    def __post_init__(self) -> None:
        for stream in (*self.topics, *self.shifts):
            checked_choice("stream", stream, STREAMS)
        for key in self.columns:
            stream, dot, name = key.partition(".")
            if not dot:
                raise InputError(f"A column is named with its stream, as gnss.lat, not {key!r}.")
            checked_choice("stream", stream, STREAMS)
            checked_choice(f"column of {stream}", name, _names(stream))
        for stream, shift in self.shifts.items():
            checked_number(f"The shift of {stream}", shift, -1e10, 1e10)
        if self.ticks is not None:
            checked_number("ticks", self.ticks, 1.0, 1e9)
        if math.isnan((self.circumference or 0.0) + (self.track or 0.0)):
            raise InputError("--circumference and --track must be numbers of metres.")

    def over(self, about: Mapping[str, Any]) -> "LogOptions":
        """These options, with those of a log.toml where they say nothing."""
        columns = {
            f"{stream}.{name}": str(text)
            for stream in _section(about, "columns")
            for name, text in _section(about["columns"], stream).items()
        }
        topics = {stream: str(topic) for stream, topic in _section(about, "topics").items()}
        return dataclasses.replace(
            self,
            columns=columns | dict(self.columns),
            topics=topics | dict(self.topics),
            shifts=_section(about, "shifts") | dict(self.shifts),
            ticks=self.ticks or about.get("ticks"),
        )

    def wanted(self, stream: str) -> Wanted:
        prefix = f"{stream}."
        named = {k.removeprefix(prefix): v for k, v in self.columns.items() if k.startswith(prefix)}
        forms, optional = STREAMS[stream]
        return with_clock(Wanted(forms, optional, named, stream))


class Source(Protocol):
    def has(self, stream: str) -> bool: ...

    def lacks(self, streams: list[str]) -> InputError:
        """The error that says how to supply these."""

    def read(self, stream: str) -> Table:
        """As written, but in SI units where they are stated, and in order of time."""


def _names(stream: str) -> list[str]:
    forms, optional = STREAMS[stream]
    names = ["t", *(name for form in forms for name in form), *optional, "nanosec"]
    return list(dict.fromkeys(names))


def _section(about: Mapping[str, Any], key: str) -> dict[str, Any]:
    section = about.get(key, {})
    if not isinstance(section, dict):
        raise InputError(f"{key} must be a table, not {section!r}.")
    return section
