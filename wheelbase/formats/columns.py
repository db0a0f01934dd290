"""The columns that tables may have, and how each is known by its heading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wheelbase.errors import InputError
from wheelbase.formats import units
from wheelbase.formats.units import squeeze_unit

Match = tuple[int, str]  # a heading's index, and the unit that it states


@dataclass(frozen=True)
class Heading:
    name: str  # squeezed to lower-case letters and digits
    unit: str
    path: str  # as ROS names a field: "/odom/twist/linear/x" is "odom.twist.linear.x"
    words: tuple[str, ...]

    def is_field(self, field: str) -> bool:
        return f".{self.path}".endswith(f".{field}")


def parse_heading(cell: str) -> Heading:
    """A unit stands in brackets, after a comma, after "in", or last with a stroke in it."""
    cell = cell[:200]
    before_unit = r"[(\[](?!\d+\])|,|\sin\s|[\s_](?=(?:[kcm]?m|ft|rad|deg|°)/[a-z2²^]+$)|$"
    name, unit = re.split(before_unit, cell, maxsplit=1, flags=re.IGNORECASE)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    path = name.strip().lower().replace("/", ".").strip(".")
    return Heading("".join(words), squeeze_unit(unit), path, tuple(words))


@dataclass(frozen=True)
class Column:
    names: str  # the proper one first, then others in order of preference
    units: Mapping[str, float]
    fields: str = ""  # the ends of the ROS fields that hold it

    def find(self, headings: Sequence[Heading]) -> list[Match]:
        """Each heading with the most preferred name that any has."""
        for name in self.names.split():
            matches = []
            for index, heading in enumerate(headings):
                suffix = heading.name.removeprefix(name)
                if heading.name.startswith(name) and (not suffix or suffix in self.units):
                    matches.append((index, heading.unit or suffix))
            if matches:
                return matches
        for field in self.fields.split():
            if matches := [(i, h.unit) for i, h in enumerate(headings) if h.is_field(field)]:
                return matches
        return []

    def implied_unit(self, heading: Heading) -> str:
        """The unit in a heading that the user has pointed to."""
        last = heading.words[-1] if len(heading.words) > 1 else ""
        return heading.unit or (last if last in self.units else "")

    def scale(self, unit: str, place: str) -> float:
        if unit and unit not in self.units:
            known = ", ".join(self.units) or "none"
            raise InputError(f"{place}: the unit is not one that this column takes ({known}).")
        return self.units.get(unit, 1.0)


class ClockColumn(Column):
    def find(self, headings: Sequence[Heading]) -> list[Match]:
        """Arduino's `millis` and `micros` are names and units at once."""
        counters = [(i, h.name) for i, h in enumerate(headings) if h.name in ("millis", "micros")]
        return super().find(headings) or counters


_REAR = {"rear", "back", "rl", "rr", "bl", "br", "lr", "lb", "rb"}
_RATE = {"speed", "velocity", "vel", "v", "omega", "w", "rate"}
_WHEEL_WORDS = _REAR | _RATE | set(units.WHEEL) | {"wheel", "wheels", "motor", "drive", "joint"}
_WHEEL_WORDS |= {"enc", "encoder", "position", "pos", "angle", "distance", "dist", "odo", "total"}
_WHEEL_WORDS |= {"delta", "d", "increment", "inc"}
_NOT_A_REAR_WHEEL = {"front", "steer", "steering", "caster", "hinge", "suspension", "arm", "finger"}


@dataclass(frozen=True)
class WheelColumn(Column):
    sides: str = ""  # the words for its side

    def find(self, headings: Sequence[Heading]) -> list[Match]:
        """Any heading in a wheel's words, or a joint. Rear wheels come first, and totals."""
        if matches := super().find(headings):
            return matches
        ranks = {i: rank for i, h in enumerate(headings) if (rank := self._rank(h)) is not None}
        best = [index for index, rank in ranks.items() if rank == max(ranks.values())]
        return [(index, self.implied_unit(headings[index])) for index in best]

    def implied_unit(self, heading: Heading) -> str:
        if heading.unit:
            return heading.unit
        if heading.is_field("position"):
            return "rad"
        if heading.is_field("velocity"):
            return "radps"
        return next((word for word in heading.words if word in self.units), "")

    def _rank(self, heading: Heading) -> tuple[bool, bool, bool] | None:
        sides, words = set(self.sides.split()), set(heading.words)
        is_joint = "." in heading.path and heading.words[-1] in ("position", "velocity")
        if not words & sides or words & _NOT_A_REAR_WHEEL:
            return None
        if not is_joint and words - sides - _WHEEL_WORDS:
            return None
        return bool(words & _REAR), "wheel" in words, not words & _RATE


COLUMNS = {
    "t": ClockColumn(
        "t time timestamp seconds secs stamp epoch datetime cycsecs sec testtime elapsedtime "
        "elapsed utc utctime",
        units.TIME,
    ),
    "x": Column("x east easting utmx posx", units.LENGTH, "position.x"),
    "y": Column("y north northing utmy posy", units.LENGTH, "position.y"),
    "lat": Column("lat latitude", units.GLOBE, "latitude"),
    "lon": Column("lon longitude lng long", units.GLOBE, "longitude"),
    "hdop": Column("hdop", {}),
    "heading": Column("heading yaw theta psi", units.ANGLE, "orientation.yaw"),
    "width": Column("width diameter", units.LENGTH),
    # Speed1 is the leader of an OpenACC platoon.
    "speed": Column(
        "speed velocity v vel vx cycmps speed1 targetspeed vehiclespeed", units.SPEED, "linear.x"
    ),
    "yaw_rate": Column(
        "yawrate omega gyroz wz angularvelocity turnrate gz gyrz",
        units.TURNING,
        "angular.z angular_velocity.z",
    ),
    "gyro_x": Column("gyrox wx gx gyrx rollrate", units.TURNING, "angular_velocity.x"),
    "gyro_y": Column("gyroy wy gy gyry pitchrate", units.TURNING, "angular_velocity.y"),
    **{
        f"accel_{axis}": Column(
            f"accel{axis} acc{axis} a{axis} acceleration{axis}",
            units.ACCELERATION,
            f"linear_acceleration.{axis}",
        )
        for axis in "xyz"
    },
    **{f"q{axis}": Column(f"q{axis} quat{axis}", {}, f"orientation.{axis}") for axis in "xyzw"},
    "rear_left": WheelColumn("rearleft rl left wheelrl", units.WHEEL, sides="left l rl bl lr lb"),
    "rear_right": WheelColumn("rearright rr right wheelrr", units.WHEEL, sides="right r rr br rb"),
    "steering": Column("steering steeringangle steer", units.ANGLE),
    "distance": Column("distance odometer", units.LENGTH),
    "turn": Column("turn", units.ANGLE),
    "follower_speed": Column("followerspeed speed2", units.SPEED),
    # Parts of ROS messages: when the sensor measured, and whether a receiver had a fix.
    "stamp": Column("", units.TIME, "header.stamp header.stamp.sec header.stamp.secs"),
    "nanosec": Column("nanosec nsec nsecs", {}, "header.stamp.nanosec header.stamp.nsecs"),
    "status": Column("", {}, "status.status"),
}
