"""The size of things on a real highway and in the laboratory, and the sonars to suit."""

import math

from wheelbase.envs.highway.state import Scale
from wheelbase.sensors.sonar import Mount, Sonars
from wheelbase.world.traffic import Drivers
from wheelbase.world.vehicle import Vehicle

SCALES = {
    "car": Scale(
        lane_width=3.6,
        shoulder=0.5,
        speed_limit=25.0,
        steering_limit=math.radians(5),  # already 2 g at the speed limit
        sight=60.0,
        sonar_range=8.0,
        curvature=1 / 800,
        car_length=4.5,
        car_width=1.8,
        car_height=1.45,
        slowest=13.0,
        fastest=18.0,
        drivers=Drivers(),
    ),
    "robot": Scale(
        lane_width=1.2,
        shoulder=0.15,
        speed_limit=0.6,
        steering_limit=math.radians(35),
        sight=2.5,
        sonar_range=2.0,
        curvature=0.0,
        car_length=0.7,
        car_width=0.5,
        car_height=0.5,
        slowest=0.12,
        fastest=0.2,
        drivers=Drivers(
            acceleration=0.15,
            comfortable_braking=0.2,
            max_braking=1.5,
            standstill_gap=0.3,
            change_threshold=0.01,
            keep_right_bias=0.03,
            safe_braking=0.25,
            change_length=3.0,
        ),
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
