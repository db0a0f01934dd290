"""Whether a robot can do what a task asks, and at what scale."""

import dataclasses
import math
from dataclasses import dataclass

from wheelbase.briefing import Briefing
from wheelbase.envs.task import Task
from wheelbase.errors import InputError, note
from wheelbase.hardware.robot import Robot

_ROUNDING = 1.001
_FACING_TOLERANCE = math.radians(30)


@dataclass(frozen=True)
class Scaling:
    """Between a task's car and the robot that plays it."""

    scale: float  # the robot's metres for one of the task's
    stretch: float  # the robot's wheelbase over that of the car, to scale

    @classmethod
    def between(cls, robot: Robot, task: Task) -> "Scaling":
        like_for_like = robot.wheelbase / task.briefing.vehicle.wheelbase
        scale = robot.scale or like_for_like
        if robot.enlarge:
            tightest = math.tan(task.demands()[1]) / math.tan(robot.sure_steering)
            scale = max(scale, like_for_like * tightest)
        return cls(scale, like_for_like / scale)

    def robot_steering(self, steering: float) -> float:
        """The robot's wheel angle that drives the same curve, to scale."""
        return math.atan(self.stretch * math.tan(steering))

    def task_steering(self, steering: float) -> float:
        return math.atan(math.tan(steering) / self.stretch)


def check_fit(robot: Robot, task: Task) -> None:
    """Refuse a task whose top speed, steering or braking is beyond the robot."""
    scaling = Scaling.between(robot, task)
    scale, limits, briefing = scaling.scale, robot.limits, task.briefing
    speed, steering = task.demands()
    demands = [
        ("speed", scale * speed, limits.speed, "m/s"),
        ("steering", scaling.robot_steering(steering), robot.sure_steering, "rad"),
        ("acceleration", scale * briefing.vehicle.max_braking, limits.acceleration, "m/s^2"),
    ]
    for name, needed, limit, unit in demands:
        if needed > _ROUNDING * limit:
            raise InputError(
                f"At scale {scale:.3g}, {briefing.task} asks for {name} of {needed:.3g} {unit}, "
                f"and the robot's limit is {limit:.3g}. Change the scale or the task's options."
            )


def with_sonars_facing(robot: Robot, briefing: Briefing) -> Robot:
    """The robot, with its sonars facing as the task's do wherever its file does not say."""
    sonar, sonars = robot.sonar, briefing.sensors.get("sonar")
    if not sonar.thresholds or sonars is None or sonars.count != len(sonar.channels):
        return robot
    facing = dict(sonar.facing)
    for channel, mount in zip(sonar.channels, sonars.mounts, strict=True):
        if channel not in sonar.bearings:
            facing[str(channel)] = math.degrees(mount.yaw)
        elif abs(math.remainder(sonar.bearings[channel] - mount.yaw, math.tau)) > _FACING_TOLERANCE:
            note(
                f"Sonar {channel} faces {math.degrees(sonar.bearings[channel]):.0f} degrees, but "
                f"the agent takes it to face {math.degrees(mount.yaw):.0f}. Check sonar.channels."
            )
    return dataclasses.replace(robot, sonar=dataclasses.replace(sonar, facing=facing))
