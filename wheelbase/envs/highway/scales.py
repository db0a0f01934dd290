"""The sensors on a real highway, and in the laboratory."""

import math
from dataclasses import dataclass

from wheelbase.sensors.sonar import Mount, Sonars
from wheelbase.world.vehicle import Vehicle


@dataclass(frozen=True)
class Scale:
    """What goes with the ego's vehicle, whatever the scenario. In SI units."""

    steering_limit: float
    sight: float  # the camera's range
    sonar_range: float
    lane_width: float  # the usual one; likewise the rest
    speed: float
    car_length: float
    car_height: float


SCALES = {
    "car": Scale(
        steering_limit=math.radians(5),  # already 2 g at the usual speed
        sight=60.0,
        sonar_range=8.0,
        lane_width=3.6,
        speed=25.0,
        car_length=4.5,
        car_height=1.45,
    ),
    "robot": Scale(
        steering_limit=math.radians(35),
        sight=2.5,
        sonar_range=2.0,
        lane_width=1.2,
        speed=0.6,
        car_length=0.7,
        car_height=0.5,
    ),
}


def sonar_ring(vehicle: Vehicle, scale: Scale, noise: float) -> Sonars:
    """Sixteen level sonars, anticlockwise from the left half of the front bumper."""
    front, rear, side = vehicle.front, -vehicle.rear_overhang, 0.5 * vehicle.width
    left = [
        (front, 0.5 * side, 0),
        (front, side, 30),
        (front, side, 60),
        (vehicle.wheelbase, side, 90),
        (0.0, side, 90),
        (rear, side, 130),
        (rear, side, 158),
        (rear, 0.5 * side, 180),
    ]
    ring = left + [(x, -y, -yaw) for x, y, yaw in reversed(left)]
    mounts = tuple(Mount(x, y, 0.4 * scale.car_height, math.radians(yaw)) for x, y, yaw in ring)
    return Sonars(mounts, scale.sonar_range, noise)
