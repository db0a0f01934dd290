"""A fast model of the poles that a stereo camera's pipeline reports."""

import math
from dataclasses import dataclass

from wheelbase.compiled.kernel import kernel
from wheelbase.formats.settings import setting
from wheelbase.world.geometry import cos_sin, rotate
from wheelbase.world.streams import Noise, Stream, normal, random, uniform

# The paper's camera: 768 pixels across 50 degrees, with a 30 cm baseline.
FOCAL_PX, BASELINE = 384.0 / math.tan(math.radians(25)), 0.3
_DISPARITY_DEVIATION = 0.37  # [pixels]
_LEAST_RANGE_FACTOR = 0.1  # so that no distortion puts a pole behind the camera


@dataclass(frozen=True)
class PoleSensor:
    """What a pole detector sees, and how well. In metres and radians."""

    x: float = setting(1.89, -10.0, 10.0)  # ahead of the rear axle
    half_angle: float = setting(math.radians(25), 0.01, math.pi)
    min_range: float = setting(2.5, 0.0, 100.0)
    max_range: float = setting(35.0, 0.1, 300.0)
    range_deviation: float = setting(0.02, 1e-4, 10.0)
    range_growth: float = setting(_DISPARITY_DEVIATION / (FOCAL_PX * BASELINE), 0.0, 1.0)  # x r^2
    bearing_deviation: float = setting(0.001, 1e-5, 1.0)
    width_deviation: float = setting(0.07, 1e-3, 10.0)
    detection_probability: float = setting(0.81, 0.01, 0.999)
    clutter: float = setting(0.19, 1e-4, 100.0)  # false poles in a frame

    @property
    def cos_half_angle(self) -> float:
        return math.cos(self.half_angle)


class Distortion:
    """How a badly calibrated camera misplaces what it sees."""

    range_scale: float  # a share of the range
    edge_scale: float  # a further share, at the edge of the view
    range_offset: float
    bearing_offset: float


@kernel
def distorted(
    sensor: PoleSensor, distortion: Distortion, x: float, y: float
) -> tuple[float, float]:
    """Where a point of the vehicle frame seems to be."""
    ahead = x - sensor.x
    distance = math.sqrt(ahead * ahead + y * y)
    edge = min((1.0 - ahead / distance) / (1.0 - sensor.cos_half_angle), 1.0)
    factor = 1.0 + distortion.range_scale + distortion.edge_scale * edge
    factor = max(factor + distortion.range_offset / distance, _LEAST_RANGE_FACTOR)
    cos, sin = cos_sin(distortion.bearing_offset)
    ahead, left = rotate(factor * ahead, factor * y, cos, sin)
    return sensor.x + ahead, left


@kernel
def in_view(sensor: PoleSensor, x: float, y: float) -> bool:
    """Whether a point of the vehicle frame is within the sensor's angle and range."""
    ahead, cos = x - sensor.x, sensor.cos_half_angle
    square = ahead * ahead + y * y
    in_range = (sensor.min_range**2 <= square) & (square <= sensor.max_range**2)
    return in_range & (ahead * abs(ahead) >= cos * abs(cos) * square)


@kernel
def range_deviation(sensor: PoleSensor, distance: float) -> float:
    return sensor.range_deviation + sensor.range_growth * distance * distance


@kernel
def detect(
    sensor: PoleSensor, x: float, y: float, width: float, noise: Noise
) -> tuple[float, float, float]:
    """A visible pole as it is reported: x, y and width, which is 0 if it is missed."""
    if random(noise) < min(noise.level * (1.0 - sensor.detection_probability), 0.9):
        return 0.0, 0.0, 0.0
    ahead = x - sensor.x
    distance = math.sqrt(ahead * ahead + y * y)
    along = 1.0 + noise.level * range_deviation(sensor, distance) * normal(noise) / distance
    across = noise.level * sensor.bearing_deviation * normal(noise)
    width = max(width + noise.level * sensor.width_deviation * normal(noise), 0.03)
    return sensor.x + along * (ahead - across * y), along * (y + across * ahead), width


@kernel
def false_pole(sensor: PoleSensor, stream: Stream) -> tuple[float, float, float]:
    distance = uniform(stream, sensor.min_range, sensor.max_range)
    bearing = uniform(stream, -sensor.half_angle, sensor.half_angle)
    width = uniform(stream, 0.08, 0.6)
    return sensor.x + distance * math.cos(bearing), distance * math.sin(bearing), width
