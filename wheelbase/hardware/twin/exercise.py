"""A drive to and fro, whose many steps in speed and steering show how the robot answers."""

import math
import random
import time

from wheelbase.errors import InputError
from wheelbase.hardware.link import Link
from wheelbase.hardware.ports import LinkError
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.robot import Robot
from wheelbase.world.geometry import Pose, relative

_INTERVAL = 0.02  # [s] between requests
_HOLD = (0.5, 1.1)  # [s] for which a speed or a wheel angle is held
_SLOW, _FAST = (0.4, 0.55), (0.85, 1.0)  # shares of the top speed, taken in turn
_USUAL_SPEED = 0.6  # [m/s]
_SHARE = 0.8  # of the robot's limits that is used
_ASTRAY = 0.15  # [rad] off its course, beyond which it steers back


class Exercise:
    """Reverses once it is `turning_point` metres ahead of its start, or behind it."""

    def __init__(self, top_speed: float, lock: float, turning_point: float) -> None:
        self._top_speed, self._lock = top_speed, lock
        self._turning_point = turning_point
        self._rng = random.Random(0)
        self._direction = 1.0
        self._speed = self._steering = 0.0
        self._speed_until = self._steering_until = 0.0

    def command(self, pose: Pose, now: float) -> tuple[float, float]:
        """The speed and the wheel angle, at a pose from the start."""
        x, y, heading = pose
        rng = self._rng
        if self._direction * x > self._turning_point:
            self._direction = -self._direction
        if now >= self._speed_until:
            shares = _FAST if self._speed < _FAST[0] * self._top_speed else _SLOW
            self._speed = self._top_speed * rng.uniform(*shares)
            self._speed_until = now + rng.uniform(*_HOLD)
        if now >= self._steering_until:
            off_course = heading + self._direction * math.atan(y)
            side = -math.copysign(1.0, self._steering)
            if abs(off_course) > _ASTRAY:
                side = -self._direction * math.copysign(1.0, off_course)
            self._steering = side * self._lock * rng.uniform(0.3, 1.0)
            self._steering_until = now + rng.uniform(*_HOLD)
        return self._direction * self._speed, self._steering


def usual_speed(link: Link) -> float:
    """Slow enough for a room, and well above the speed at which the motor must creep."""
    return min(max(_USUAL_SPEED, 3.0 * link.least_speed), _SHARE * link.robot.limits.speed)


def check_length(robot: Robot, speed: float, length: float) -> None:
    least = 2.0 * (_run_out(robot, speed) + 0.5 * speed)
    if length < least:
        raise InputError(f"At {speed:g} m/s this needs {least:.1f} m of floor. Lower --speed.")


def _run_out(robot: Robot, speed: float) -> float:
    """How far a bumper gets beyond the place where the robot is told to reverse."""
    limits = robot.limits
    bumper = max(robot.body.front, robot.body.rear) if robot.body else 1.4 * robot.wheelbase
    return bumper + speed * limits.response + 0.5 * speed**2 / limits.acceleration


def exercise(link: Link, recorder: Recorder, seconds: float, speed: float, length: float) -> None:
    """Drive and log. If the guard stops the robot, what was logged stays, and this raises."""
    guard = link.guard
    plan = Exercise(
        speed, _SHARE * link.robot.sure_steering, 0.5 * length - _run_out(link.robot, speed)
    )
    link.await_telemetry()
    before = origin = guard.odometer.latest
    guard.release()
    start = now = time.monotonic()
    try:
        while now - start < seconds and not guard.reason:
            latest = guard.odometer.latest
            guard.request(*plan.command(relative(origin.pose, latest.pose), now - start), now)
            recorder.add_link(start)
            if latest.time > before.time:
                rolled, turned = latest.distance - before.distance, latest.turn - before.turn
                recorder.add_motion(latest.time - start, latest.time - before.time, rolled, turned)
                before = latest
            time.sleep(_INTERVAL)
            link.check()
            now = time.monotonic()
        reason = guard.reason
    finally:
        link.halt("the drive ended")
    if reason:
        raise LinkError(f"The guard ended the drive after {now - start:.1f} s: {reason}.")
