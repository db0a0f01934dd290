"""From the motion that is wanted to the command that brings it about."""

import math

from wheelbase.hardware.drivers.base import Twist
from wheelbase.hardware.robot import Robot
from wheelbase.world.vehicle import Vehicle

_CATCH_UP = 0.3  # [s] in which pulses make up for distance that is owed
STANDING = 0.01  # of the least speed: any less is a stop


def trimmed(twist: Twist, robot: Robot) -> Twist:
    """Undo the robot's gains and its steering offset, within its limits."""
    trim, limits = robot.trim, robot.limits
    speed = min(max(twist.speed / trim.speed_gain, -limits.speed), limits.speed)
    steering = (twist.steering - trim.steering_offset) / trim.steering_gain
    steering = min(max(steering, -limits.steering), limits.steering)
    turn_rate = twist.turn_rate / trim.speed_gain
    if robot.base == "differential":  # it has no wheel angle, so the turn rate carries the trim
        turn_rate += speed * (math.tan(steering) - math.tan(twist.steering)) / robot.wheelbase
    return Twist(speed, turn_rate, steering)


class Creep:
    """Speeds below the motor's least, as pulses of that speed with braking in between.

    The share of pulses follows the odometry, since a real motor starts slower than it stops.
    """

    def __init__(self, least_speed: float) -> None:
        self._least = least_speed
        self._last: tuple[float, float, float] | None = None  # the time, odometer and speed asked
        self._owed = 0.0  # [m]
        self._credit = 0.0  # pulses

    def rest(self) -> None:
        self._last = None

    def pulse(self, twist: Twist, odometer: float, now: float) -> Twist:
        speed, least = twist.speed, self._least
        if abs(speed) >= least or not speed:
            self.rest()
            return twist
        direction = math.copysign(1.0, speed)
        if self._last is None or self._last[2] * speed < 0.0:
            self._owed = self._credit = 0.0
        else:
            then, odometer_then, asked = self._last
            self._owed += abs(asked) * (now - then) - direction * (odometer - odometer_then)
            self._owed = min(max(self._owed, -0.1 * least * _CATCH_UP), least * _CATCH_UP)
        self._last = now, odometer, speed
        self._credit += min(max((abs(speed) + self._owed / _CATCH_UP) / least, 0.0), 1.0)
        if self._credit < 0.5 or abs(speed) < STANDING * least:
            self._credit = min(self._credit, 0.5)
            return Twist(0.0, 0.0, twist.steering)
        self._credit -= 1.0
        return Twist(direction * least, twist.turn_rate * least / abs(speed), twist.steering)


class Ramps:
    """The limits of a task's car on changes of speed and steering, in the task's units."""

    def __init__(self, vehicle: Vehicle, substep: float) -> None:
        self._vehicle, self._substep = vehicle, substep
        self._speed = self._steering = 0.0

    def follow(self, speed: float, steering: float) -> tuple[float, float]:
        """The command for the next substep."""
        vehicle, change = self._vehicle, speed - self._speed
        most = vehicle.max_acceleration * self._substep
        if change * self._speed < 0.0:  # the brakes help as far as a standstill
            most = min(vehicle.max_braking * self._substep, max(most, abs(self._speed)))
        self._speed += min(max(change, -most), most)
        swing = vehicle.max_steering_rate * self._substep
        self._steering += min(max(steering - self._steering, -swing), swing)
        return self._speed, self._steering
