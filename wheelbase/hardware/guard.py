"""Decides whether the robot may move, and how fast. It touches no port and no clock."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from wheelbase.hardware.clearance import LidarWatch, Room, SonarWatch, braking_speed, safe_speed
from wheelbase.hardware.drivers.base import Telemetry, Twist
from wheelbase.hardware.motion_check import MotionCheck
from wheelbase.hardware.odometer import Odometer
from wheelbase.hardware.robot import Robot

# With a link cycle of at most 0.1 s, these keep a stop within 0.3 s of its cause.
AGENT_DEADLINE = 0.2  # [s] without a sign of life
TELEMETRY_DEADLINE = 0.2
SONAR_DEADLINE = 0.6  # unless the robot's file or its driver has one
_BLOCKED = 0.2  # an obstacle that allows less than this share of the request ends the episode


@dataclass(frozen=True)
class Abilities:
    """What the guard must know of a driver."""

    sonar_deadline: float | None = None
    two_motors: bool = False
    resolution: float = 0.0
    carries: tuple[str, ...] = ()


class Request(NamedTuple):
    speed: float  # of the front axle
    steering: float
    time: float
    side: float  # -1 or 1 to drive only the left or the right wheel, for a check on blocks


class Guard:
    """`reason` says why the robot must stand, and is None while it may move."""

    def __init__(self, robot: Robot, armed: bool, abilities: Abilities) -> None:
        self._robot, self._armed, self._abilities = robot, armed, abilities
        self._reason: str | None = "no episode"
        self._request: Request | None = None
        self._then, self._trouble = 0.0, ""
        self.speed = self.steering = 0.0
        self.slowed_by = ""  # the sensor that holds the speed down just now
        self.two_wheels = robot.base == "differential" or abilities.two_motors
        self.odometer = Odometer(robot.wheelbase, by_gyro=robot.imu.source == "measured")
        self._motion: MotionCheck | None = None

        sonar = robot.sonar
        deadline = sonar.deadline or abilities.sonar_deadline or SONAR_DEADLINE
        self._sonars = {
            channel: SonarWatch(
                channel, threshold, sonar.bearings.get(channel), sonar.reach, deadline
            )
            for channel, threshold in sonar.thresholds.items()
            if threshold > 0.0
        }
        self.lidar: LidarWatch | None = None
        if robot.lidar.source == "measured" and robot.body:
            self.lidar = LidarWatch(robot, robot.body, self.odometer)

        # By the name of each thing that must keep reporting.
        self.deadlines = {"odometry": TELEMETRY_DEADLINE}
        self.deadlines |= {f"sonar {channel}": deadline for channel in sonar.thresholds}
        self.deadlines |= {name: getattr(robot, name).deadline for name in abilities.carries}
        self.heard = dict.fromkeys(self.deadlines, -math.inf)
        self.readings = Counter[str]()
        self.dead_sonars: set[int] = set()

    @property
    def fault(self) -> str | None:
        """Motion that did not match the command. It outlasts resets, until `rearm`."""
        return self._motion.fault if self._motion else None

    @property
    def suspicious(self) -> bool:
        """Whether a fault has shown, and is still to be confirmed."""
        return self._motion is not None and self._motion.suspicious

    @property
    def reason(self) -> str | None:
        return self.fault or self._reason

    def rearm(self) -> None:
        """Forget a fault. The robot still stands until the next release."""
        self.halt("rearmed")
        self._motion = None

    def release(self) -> None:
        """At a reset. The robot still stands until the first request."""
        self._request, self._reason = None, None

    def halt(self, reason: str) -> None:
        """The first reason stays until the next release."""
        self._reason = self._reason or reason

    def request(self, speed: float, steering: float, now: float, side: float = 0.0) -> None:
        if not math.isfinite(speed + steering):
            self.halt("the command is not a number")
        self._request = Request(speed, steering, now, side)

    def hear(self, heard: Telemetry, now: float) -> None:
        self.odometer.add(heard, self.steering, now)
        latest, self._trouble = self.odometer.latest, heard.trouble
        names = [name for name in self._abilities.carries if getattr(heard, name) is not None]
        names += [f"sonar {channel}" for channel in heard.sonar]
        if heard.distance is not None:
            names.append("odometry")
            self._motion = motion = self._motion or self._new_motion_check(heard)
            motion.seen(heard.distance, heard.turn or 0.0, latest.turn, latest.time)
        for channel in heard.sonar.keys() & self._sonars.keys():
            self._sonars[channel].hear(heard.sonar[channel], latest.distance, now)
        if self.lidar and heard.lidar:
            self.lidar.hear(heard.lidar, now)
        self.dead_sonars = (self.dead_sonars | set(heard.dead_sonars)) - heard.sonar.keys()
        self.heard.update((name, now) for name in names if name in self.heard)
        self.readings.update(names)

    def permit(self, now: float) -> Twist | None:
        """What to send now, or None for a stop."""
        elapsed, self._then = min(now - self._then, 0.1), now
        request, motion, twist = self._request, self._motion, None
        if request and (silence := self._silence(now, request)):
            self.halt(silence)
        if request and self._armed and not self.reason:
            self._approach(request, elapsed)
            self._keep_clear(request, now)
            twist = None if self.reason else self._twist(request.side)
        if twist is None:
            self.speed, self.slowed_by = 0.0, ""
        if motion:
            motion.told(twist, now)
        return twist

    def _new_motion_check(self, heard: Telemetry) -> MotionCheck:
        two_wheels = self.two_wheels and heard.turn is not None
        return MotionCheck(self._robot, two_wheels, self._abilities.resolution)

    def _silence(self, now: float, request: Request) -> str | None:
        if now - request.time > AGENT_DEADLINE:
            return "the agent stalled"
        if self.dead_sonars:
            return f"sonar {min(self.dead_sonars)} is dead"
        late = (name for name, most in self.deadlines.items() if now - self.heard[name] > most)
        match next(late, None):
            case None:
                return None
            case "odometry":
                return ": ".join(filter(None, ["the telemetry is stale", self._trouble]))
            case name if name.startswith("sonar"):
                return f"{name} is silent, or dead"
            case name:
                return f"the {name} is silent"

    def _approach(self, request: Request, elapsed: float) -> None:
        limits = self._robot.limits
        self.speed = _toward(self.speed, request.speed, limits.speed, limits.acceleration * elapsed)
        swing = limits.steering_rate * elapsed
        self.steering = _toward(self.steering, request.steering, limits.steering, swing)

    def _keep_clear(self, request: Request, now: float) -> None:
        """Hold the speed to one that stops short of each obstacle, and halt before the nearest."""
        self.slowed_by = ""
        if not self.speed:
            return
        limits, direction = self._robot.limits, math.copysign(1.0, self.speed)
        latest, measured, _ = self.odometer.rates()
        closing = max(direction * measured, 0.0)
        wanted = min(direction * request.speed, limits.speed)
        for room in self._rooms(request, direction, max(closing, abs(self.speed), wanted)):
            room = room._replace(delay=room.delay + max(now - latest.time, 0.0))
            safe = safe_speed(room, limits)
            if safe < _BLOCKED * wanted and room.occupied:
                self.halt(f"{room.sensor} is under its threshold for this speed")
            allowed = min(safe, braking_speed(room, closing, limits))
            if allowed < abs(self.speed):
                self.speed, self.slowed_by = direction * allowed, room.sensor

    def _rooms(self, request: Request, direction: float, speed: float) -> Iterator[Room]:
        for sonar in self._sonars.values():
            yield from sonar.rooms(direction, request.steering, self.odometer.latest.distance)
        if self.lidar:
            yield from self.lidar.rooms(direction, self.steering, speed)

    def _twist(self, side: float) -> Twist:
        speed, steering, robot = self.speed, self.steering, self._robot
        if side:
            return Twist(0.5 * speed, side * speed / robot.wheels.track, steering)
        # HANS's transform, from the front axle's speed and the wheel angle.
        turn_rate = speed * math.sin(steering) / robot.wheelbase
        return Twist(speed * math.cos(steering), turn_rate, steering)


def _toward(value: float, wanted: float, limit: float, step: float) -> float:
    wanted = min(max(wanted, -limit), limit)
    return min(max(wanted, value - step), value + step)
