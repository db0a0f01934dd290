"""The units that a heading may state, as squeezed text, and each one's factor to SI."""

import math
import re

DEGREE = math.pi / 180.0
GRAVITY = 9.80665


def _each(names: str, factor: float) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


TIME = (
    _each("s sec secs seconds utc iso hhmmss hhmmsssss hmmss", 1.0)
    | _each("ms msec millis milliseconds", 1e-3)
    | _each("us usec micros microseconds", 1e-6)
    | _each("ns nsec nanos nanoseconds", 1e-9)
    | _each("min minutes", 60.0)
)
LENGTH = _each("m metres meters", 1.0) | {"cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048}
SPEED = (
    _each("mps mpsec meterspersecond metrespersecond", 1.0)
    | _each("kmph kmh kph kmphr", 1 / 3.6)
    | _each("mph miph milesperhour", 0.44704)
    | _each("knots kn kt kts", 1852 / 3600)
    | {"cmps": 0.01, "mmps": 0.001, "ftps": 0.3048}
)
ANGLE = _each("rad radians", 1.0) | _each("deg degrees", DEGREE)
TURNING = _each("radps rads radpsec", 1.0) | _each("degps degs dps degpsec", DEGREE)
ACCELERATION = _each("mps2 mpsps", 1.0) | {"g": GRAVITY, "mg": GRAVITY / 1000.0}
GLOBE = _each("deg degrees", 1.0)

# A wheel's column counts one of three things, as a total or as a rate.
REVOLUTIONS = _each("rev revs revolutions turns", 1.0) | {k: v / math.tau for k, v in ANGLE.items()}
TICKS = _each("ticks tick counts count pulses", 1.0)
REVOLUTION_RATE = (
    _each("revps rps", 1.0) | {"rpm": 1 / 60} | {k: v / math.tau for k, v in TURNING.items()}
)
TICK_RATE = _each("ticksps countsps pulsesps", 1.0)
WHEEL = REVOLUTIONS | TICKS | LENGTH | REVOLUTION_RATE | TICK_RATE | SPEED


def squeeze_unit(text: str) -> str:
    """ "(°/s)" becomes "degps"."""
    text = text.lower()
    for sign, spelt in (("°", "deg"), ("²", "2"), ("µ", "u"), ("μ", "u"), ("/", "p")):
        text = text.replace(sign, spelt)
    return re.sub(r"[\W_]", "", text)
