"""Whether a robot can do what a task asks, and at what scale."""

import math

from wheelbase.briefing import Briefing
from wheelbase.errors import InputError
from wheelbase.hardware.robot import Robot


def scale_for(robot: Robot, briefing: Briefing) -> float:
    """The robot's metres for one of the task's: by default, the ratio of their wheelbases."""
    return robot.scale or robot.wheelbase / briefing.vehicle.wheelbase


def robot_steering(robot: Robot, briefing: Briefing, steering: float) -> float:
    """The robot's wheel angle that drives the same curve, to scale."""
    ratio = robot.wheelbase / (scale_for(robot, briefing) * briefing.vehicle.wheelbase)
    return math.atan(ratio * math.tan(steering))


def task_steering(robot: Robot, briefing: Briefing, steering: float) -> float:
    ratio = scale_for(robot, briefing) * briefing.vehicle.wheelbase / robot.wheelbase
    return math.atan(ratio * math.tan(steering))


def check_fit(robot: Robot, briefing: Briefing, speed: float, steering: float) -> None:
    """Refuse a task whose top speed and steering, in its own units, are beyond the robot."""
    scale, limits = scale_for(robot, briefing), robot.limits
    demands = [
        ("speed", scale * speed, limits.speed, "m/s"),
        ("steering", robot_steering(robot, briefing, steering), limits.steering, "rad"),
        ("acceleration", scale * briefing.vehicle.max_braking, limits.acceleration, "m/s^2"),
    ]
    for name, needed, limit, unit in demands:
        if needed > 1.001 * limit:
            raise InputError(
                f"At scale {scale:.3g}, {briefing.task} asks for {name} of {needed:.3g} {unit}, "
                f"and the robot's limit is {limit:.3g}. Change the scale or the task's options."
            )
