"""INRIA's sinusoidal motion (eqs. 1 to 5), and the choice of its durations."""

import math
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose
from wheelbase.world.vehicle import Vehicle, roll


def steering_profile(t: float, duration: float, swing_time: float) -> float:
    """A(t), from 1 to -1. Eqs. 3 and 5."""
    hold = 0.5 * (duration - swing_time)
    return math.cos(math.pi * min(max((t - hold) / swing_time, 0.0), 1.0))


def speed_profile(t: float, duration: float) -> float:
    """B(t). It is zero half way, so the car pauses while the wheels swing over. Eq. 4."""
    return 0.5 * (1.0 - math.cos(4.0 * math.pi * t / duration))


@dataclass(frozen=True)
class Motion:
    duration: float  # T
    swing_time: float  # T*
    steering: float  # k_phi times phi_max
    speed: float  # k_v times v_max

    def command(self, t: float) -> tuple[float, float]:
        """Speed and steering. Eqs. 2 and 1."""
        speed = self.speed * speed_profile(t, self.duration) if 0.0 < t < self.duration else 0.0
        return speed, self.steering * steering_profile(t, self.duration, self.swing_time)

    def path(self, pose: Pose, wheelbase: float, steps: int = 40) -> list[Pose]:
        poses, step = [pose], self.duration / steps
        for index in range(steps):
            speed, steering = self.command((index + 0.5) * step)
            poses.append(roll(*poses[-1], speed * step, steering, wheelbase))
        return poses


def fit_motion(
    vehicle: Vehicle,
    length: float,
    depth: float,
    direction: float,
    top_speed: float,
    share: float = 1.0,
) -> Motion:
    """The motion that shifts the car `depth` to the right, or as far as `length` of road allows.

    T is the longest that keeps within both, at this share of full lock. T* is what the steering
    rate needs.
    """
    steering = -math.copysign(share * vehicle.max_steering, depth)
    swing_time = math.pi * abs(steering) / vehicle.max_steering_rate

    def motion(distance: float) -> Motion:
        duration = max(2.0 * distance / top_speed, 1.5 * swing_time)
        return Motion(duration, swing_time, steering, direction * 2.0 * distance / duration)

    short, long = 0.0, math.pi * vehicle.turning_radius
    for _ in range(12):
        middle = 0.5 * (short + long)
        x, y, _ = motion(middle).path((0.0, 0.0, 0.0), vehicle.wheelbase)[-1]
        short, long = (middle, long) if abs(x) < length and abs(y) < abs(depth) else (short, middle)
    return motion(short)


def clearance(vehicle: Vehicle, path: Floats, point: Floats) -> float:
    """The least distance from the body to a point, along a path with a pose in each row."""
    (dx, dy), cos, sin = (point - path[:, :2]).T, np.cos(path[:, 2]), np.sin(path[:, 2])
    along = np.abs(dx * cos + dy * sin - vehicle.centre) - 0.5 * vehicle.length
    across = np.abs(dy * cos - dx * sin) - 0.5 * vehicle.width
    return float(np.hypot(along.clip(0.0), across.clip(0.0)).min())


def curb_side(vehicle: Vehicle, path: Floats) -> float:
    """The least y of the body, along such a path."""
    cos, sin = np.cos(path[:, 2]), np.sin(path[:, 2])
    dip = np.minimum(vehicle.front * sin, -vehicle.rear_overhang * sin)
    return float((path[:, 1] + dip - 0.5 * vehicle.width * np.abs(cos)).min())
