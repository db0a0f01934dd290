"""Compares what the wheels do with what they were told. It touches no port and no clock."""

import math
from collections import deque

import numpy as np

from wheelbase.hardware.drivers.base import Twist
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.shaping import STANDING

# With the usual response of 0.5 s, these name a fault within 0.9 s.
_WINDOW = 0.25  # [s] over which a speed is measured
_CONFIRMATION = 0.08  # [s], and
_CONFIRMING_READINGS = 3  # readings, for which a complaint must hold: one may be corrupt or late
_AFTERMATH = 1.0  # [s] after the last command to drive, for which the wheels are still watched
_OVERSHOOT = 0.5  # of the command, that a speed loop may add to it
_OVERSHOOT_OF_LIMIT = 0.2  # but no more than this share of the speed limit
_SPEED_NOISE = 0.05  # [m/s]
_LEAST_SHARE = 0.2  # of a steady command, that a wheel must reach
_LEAST_STIR = 0.05  # of a changing command's travel, that a wheel must show
_CLEAR_STEERING = 0.1  # [rad], which no misaligned servo would turn into the opposite
_TURN_NOISE = 0.5  # [rad/s]


class Trace:
    """A distance or an angle over the last few seconds."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._times: deque[float] = deque()
        self._values: deque[float] = deque()

    def add(self, time: float, value: float) -> None:
        self._times.append(time)
        self._values.append(value)
        while len(self._times) > 2 and self._times[1] < time - self._seconds:
            self._times.popleft()
            self._values.popleft()

    def advance(self, time: float, rate: float) -> None:
        """Add the value that this rate has led to."""
        gained = rate * (time - self._times[-1]) if self._times else 0.0
        self.add(time, gained + (self._values[-1] if self._values else 0.0))

    def sample(self, start: float, end: float, count: int) -> list[float]:
        if not self._times:
            return [0.0] * count
        times = [start + (end - start) * index / (count - 1) for index in range(count)]
        values: list[float] = np.interp(times, self._times, self._values).tolist()
        return values

    def rates(self, start: float, end: float, parts: int = 1) -> list[float]:
        """The mean rate in each of some equal parts of this time."""
        values = self.sample(start, end, parts + 1)
        return [(values[i + 1] - values[i]) * parts / (end - start) for i in range(parts)]

    def steady_rate(self, start: float, end: float) -> float:
        """The rate nearest to zero in this time: zero itself if it changed sign."""
        rates = self.rates(start, end, parts=4)
        return min(rates, key=abs) if min(rates) * max(rates) > 0.0 else 0.0

    def extent(self, start: float, end: float) -> float:
        values = self.sample(start, end, 12)
        return max(values) - min(values)


class Stillness:
    """How long, and how far, a wheel has been told to go since its count last changed.

    A crawl is too slow to compare speeds. Yet a dead encoder makes a speed loop run away.
    """

    def __init__(self, resolution: float, least_speed: float) -> None:
        self._unsent = STANDING * least_speed  # a slower command goes out as a stop
        self._half_count = max(0.5 * resolution, 1e-6)
        self._count = self._then = math.nan
        self.time = self.travel = 0.0

    def add(self, now: float, count: float, command: float, watching: bool) -> None:
        if not (watching and abs(count - self._count) < self._half_count):
            self._count, self.time, self.travel = count, 0.0, 0.0
        elif abs(command) > self._unsent:
            self.time += now - self._then
            self.travel += command * (now - self._then)
        self._then = now


class WheelCheck:
    """`offset` [m] is how far to the right of the middle the wheel is."""

    def __init__(self, name: str, offset: float, robot: Robot, resolution: float) -> None:
        self.name, self.offset, self._limits = name, offset, robot.limits
        self._span = robot.limits.response + _WINDOW
        self.told, self.seen = Trace(self._span + 0.5), Trace(self._span + 0.5)
        self._watched = max(robot.limits.watched_speed, 4.0 * resolution / _WINDOW)
        self._noise = _SPEED_NOISE + 2.0 * resolution / _WINDOW + robot.limits.least_speed
        self._fastest = {1.0: 0.0, -1.0: 0.0}  # that it may still be going, in each direction
        self._then = -math.inf
        self.stillness = Stillness(resolution, robot.limits.least_speed)

    def complaint(self, now: float, watching: bool) -> str | None:
        (speed,) = self.seen.rates(now - _WINDOW, now)
        commands = self.told.rates(now - self._limits.response, now, parts=5)
        self._let_it_slow(commands if watching else [speed], now)
        if not watching:
            return None
        command = max(commands, key=abs)
        figures = f"{speed:z.2f} m/s for a command of {command:z.2f}"
        steady = self.told.steady_rate(now - self._span, now)
        lagging = abs(steady) >= self._watched and speed / steady < _LEAST_SHARE
        too_fast = abs(speed) > self._most(math.copysign(1.0, speed))
        if (too_fast and speed * command < 0.0) or (lagging and speed / steady < -_LEAST_SHARE):
            return f"{self.name} runs in the wrong direction: {figures}"
        if too_fast:
            return f"overspeed of {self.name}: {figures}"
        if lagging or self._never_stirred(now) or self._stands_at_a_crawl():
            return f"{self.name} does not answer: {figures}"
        return None

    def _let_it_slow(self, speeds: list[float], now: float) -> None:
        """The bound rises with a command at once, and falls as the weakest brakes would."""
        elapsed, self._then = min(now - self._then, 1.0), now
        for direction, fastest in self._fastest.items():
            wanted = max(0.0, *(direction * speed for speed in speeds))
            lagging = (fastest - wanted) / (0.5 * self._limits.response)
            slowing = min(0.7 * self._limits.deceleration, lagging)
            self._fastest[direction] = max(wanted, fastest - slowing * elapsed)

    def _most(self, direction: float) -> float:
        fastest = self._fastest[direction]
        overshoot = min(_OVERSHOOT * fastest, _OVERSHOOT_OF_LIMIT * self._limits.speed)
        return fastest + overshoot + self._noise

    def _stands_at_a_crawl(self) -> bool:
        far_enough = abs(self.stillness.travel) >= self._watched * _WINDOW
        return far_enough and self.stillness.time >= self._limits.response

    def _never_stirred(self, now: float) -> bool:
        """For commands that are too brief or too changeable to be called steady."""
        start = now - self._span
        asked = self.told.extent(start, start + _WINDOW)
        if asked < self._watched * _WINDOW:
            return False
        return self.seen.extent(start, now) < _LEAST_STIR * asked


class MotionCheck:
    """`fault` names the first thing found wrong."""

    def __init__(self, robot: Robot, two_wheels: bool, resolution: float) -> None:
        self._robot, half = robot, 0.5 * robot.wheels.track
        places = {"the left wheel": -half, "the right wheel": half}
        if not two_wheels:
            places = {"the motor": 0.0}
        self._wheels = [WheelCheck(name, y, robot, resolution) for name, y in places.items()]
        self._span = robot.limits.response + _WINDOW
        self._told_turn, self._seen_turn = Trace(self._span + 0.5), Trace(self._span + 0.5)
        self._standing = self._twist = Twist(0.0, 0.0, 0.0)
        self._driven = self._heard = self._heard_again = -math.inf
        self._complaints: list[float] = []  # when, for as long as there has been one
        self.fault: str | None = None

    @property
    def suspicious(self) -> bool:
        return bool(self._complaints) and not self.fault

    def told(self, twist: Twist | None, now: float) -> None:
        for wheel in self._wheels:
            wheel.told.advance(now, self._twist.speed + wheel.offset * self._twist.turn_rate)
        self._told_turn.advance(now, self._twist.turn_rate)
        self._twist = twist or self._standing
        if twist:
            self._driven = now

    def seen(self, distance: float, wheel_turn: float, turn: float, time: float) -> None:
        """`wheel_turn` is the turn by the wheels' own counts, and `turn` the best known."""
        if time - self._heard > _WINDOW and self._heard > -math.inf:
            self._heard_again = time
        self._heard = time
        # Travel during a silence could have been made at any time in it, so it gives no speed.
        watching = time - self._driven < _AFTERMATH and time - self._heard_again > _WINDOW
        for wheel in self._wheels:
            count = distance + wheel.offset * wheel_turn
            command = self._twist.speed + wheel.offset * self._twist.turn_rate
            wheel.seen.add(time, count)
            wheel.stillness.add(time, count, command, watching)
        self._seen_turn.add(time, turn)
        found = [wheel.complaint(time, watching) for wheel in self._wheels]
        if watching:
            found.append(self._turn_complaint(time))
        complaint = next(filter(None, found), None)
        self._complaints = [*self._complaints, time] if complaint else []
        if len(self._complaints) >= _CONFIRMING_READINGS:
            if time - self._complaints[0] >= _CONFIRMATION:
                self.fault = self.fault or complaint
            del self._complaints[1:-_CONFIRMING_READINGS]

    def _turn_complaint(self, now: float) -> str | None:
        robot, start = self._robot, now - self._span
        (turn_rate,) = self._seen_turn.rates(now - _WINDOW, now)
        speed = max(abs(rate) for wheel in self._wheels for rate in wheel.seen.rates(start, now, 3))
        steady = self._told_turn.steady_rate(start, now)
        figures = f"{turn_rate:z.2f} rad/s for a command of {self._twist.turn_rate:z.2f}"
        clear = max(speed, robot.limits.watched_speed) * _CLEAR_STEERING / robot.wheelbase
        if abs(steady) > clear and turn_rate / steady < -0.3:
            return f"the robot turns in the wrong direction: {figures}"
        if abs(turn_rate) > 2.0 * speed / robot.wheels.track + _TURN_NOISE:  # a spin on the spot
            return f"the robot turns faster than its wheels allow (check imu.gain): {figures}"
        return None
