"""The columns that tables may have: their other names, and the units that a heading may state."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wheelbase.errors import InputError

Heading = tuple[str, str]  # a name and a unit, both squeezed to lower-case letters and digits

_DEGREE = math.pi / 180.0
_TIME = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "utc": 1.0}
_TIME |= {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_LENGTH = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048}
_SPEED = {"mps": 1.0, "kmph": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_ANGLE = {"rad": 1.0, "deg": _DEGREE, "degrees": _DEGREE}
_TURNING = {"radps": 1.0, "rads": 1.0, "degps": _DEGREE, "degs": _DEGREE, "dps": _DEGREE}
_ACCELERATION = {"mps2": 1.0, "g": 9.80665}
_GLOBE = {"deg": 1.0, "degrees": 1.0}
_REVOLUTIONS = {"rev": 1.0, "revs": 1.0, "revolutions": 1.0, "rad": 0.5 / math.pi}


@dataclass(frozen=True)
class Column:
    names: str  # the proper one first, then others in order of preference
    units: Mapping[str, float]

    def find(self, headings: Sequence[Heading]) -> list[tuple[int, str]]:
        """The index and unit of each heading with the most preferred name that any has."""
        for name in self.names.split():
            matches = [
                (index, unit or text.removeprefix(name))
                for index, (text, unit) in enumerate(headings)
                if text == name or (text.startswith(name) and text[len(name) :] in self.units)
            ]
            if matches:
                return matches
        return []

    def scale(self, unit: str, place: str) -> float:
        if unit and unit not in self.units:
            known = ", ".join(self.units) or "none"
            raise InputError(f"{place}: the unit is not one that this column takes ({known}).")
        return self.units.get(unit, 1.0)


COLUMNS = {
    "t": Column("t time timestamp seconds secs stamp epoch datetime cycsecs", _TIME),
    "x": Column("x east easting utmx posx", _LENGTH),
    "y": Column("y north northing utmy posy", _LENGTH),
    "lat": Column("lat latitude", _GLOBE),
    "lon": Column("lon longitude lng long", _GLOBE),
    "hdop": Column("hdop", {}),
    "heading": Column("heading yaw theta psi", _ANGLE),
    "width": Column("width diameter", _LENGTH),
    "speed": Column("speed velocity v vel vx cycmps", _SPEED),
    "yaw_rate": Column("yawrate omega gyroz wz angularvelocity turnrate", _TURNING),
    "accel_x": Column("accelx accx ax accelerationx", _ACCELERATION),
    "accel_y": Column("accely accy ay accelerationy", _ACCELERATION),
    "rear_left": Column("rearleft rl left wheelrl", _REVOLUTIONS),
    "rear_right": Column("rearright rr right wheelrr", _REVOLUTIONS),
    "steering": Column("steering steeringangle steer", _ANGLE),
    "distance": Column("distance odometer", _LENGTH),
    "turn": Column("turn", _ANGLE),
    "follower_speed": Column("followerspeed", _SPEED),
}


def parse_header(cell: str) -> Heading:
    """ "Yaw rate (°/s)" becomes ("yawrate", "degps")."""
    text = cell.lower().replace("°", "deg").replace("²", "2").replace("µ", "u")
    name, unit = re.split(r"[(\[]|$", text, maxsplit=1)
    return re.sub(r"[\W_]", "", name), re.sub(r"[\W_]", "", unit.replace("/", "p"))
