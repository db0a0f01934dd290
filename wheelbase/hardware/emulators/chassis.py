"""An emulated robot's body: its motors, its steering and its encoders."""

import math
from collections import deque
from typing import NamedTuple

from wheelbase.hardware.emulators.faults import Faults, Hidden
from wheelbase.hardware.emulators.scenery import Scenery
from wheelbase.hardware.robot import Robot

_COASTING = 3.0  # [s]
_LONGEST_STEP = 0.005  # [s]
_FULL_POWER = 1.0  # [m/s]; at the least, whatever the file's limit is
_GRIP = 0.03  # [m/s] by which the rear wheels may fight the front ones before they slip


class Demand(NamedTuple):
    speed: float | None = 0.0  # None while nothing drives or brakes the wheels
    turn_rate: float = 0.0
    steering: float = 0.0


class Chassis:
    """In the robot's units."""

    def __init__(self, robot: Robot, scenery: Scenery, faults: Faults, hidden: Hidden) -> None:
        self.robot, self.scenery, self.faults, self.hidden = robot, scenery, faults, hidden
        self.counter_start = 2**31 - 200 if faults.wrap else 0
        self.wanted_speed: float | None = 0.0
        self.wanted_turn_rate = self.wanted_steering = 0.0
        self.speed = self.turn_rate = self.steering = self.distance = self.turn = 0.0
        self.encoders = [0.0, 0.0]  # [m] counted on the left and on the right
        self.disabled: set[int] = set()  # motors, 0 for the left
        self.commanded = -math.inf  # when the firmware last took a command to move or to stop
        self.moved_at = -math.inf  # when it was last told to move
        self.stopped_at = -math.inf  # and when, after that, first to stop
        self._spread = 0.0  # the turn rate that the rear wheels' own speeds amount to
        self._two_motors = robot.base == "differential" or robot.protocol == "arduino"
        self._clock = 0.0
        self._on_the_way = deque([(-math.inf, Demand())])  # each with when it acts

    @property
    def counted(self) -> tuple[float, float]:
        """The distance and the turn, by the encoders."""
        left, right = self.encoders
        return 0.5 * (left + right), (right - left) / self.robot.wheels.track

    def command(self, now: float, speed: float, turn_rate: float = 0.0) -> None:
        if speed:
            self.moved_at = now
            self.scenery.start()
        elif self.stopped_at < self.moved_at:
            self.stopped_at = now
        self.wanted_speed, self.wanted_turn_rate, self.commanded = speed, turn_rate, now

    def sonar(self, channel: int) -> float:
        """Infinite if there is no echo."""
        return self.scenery.sonar(channel)

    def advance(self, duration: float) -> None:
        demand = Demand(self.wanted_speed, self.wanted_turn_rate, self.wanted_steering)
        queue = self._on_the_way
        if demand != queue[-1][1]:
            queue.append((self._clock + self.hidden.latency, demand))
        end = self._clock + duration
        while self._clock < end:
            while len(queue) > 1 and queue[1][0] <= self._clock:
                queue.popleft()
            change = queue[1][0] if len(queue) > 1 else math.inf
            until = min(end, change, self._clock + _LONGEST_STEP)
            self._move(queue[0][1], until - self._clock)
            self._clock = until

    def _move(self, demand: Demand, duration: float) -> None:
        robot, hidden, half_track = self.robot, self.hidden, 0.5 * self.robot.wheels.track
        speed_before, turn_rate_before, spread_before = self.speed, self.turn_rate, self._spread
        left, right = self._wheel_targets(demand)
        lag = _COASTING if demand.speed is None else hidden.speed_lag
        gain = _lagged(self.speed, 0.5 * (left + right), duration, lag) - self.speed
        if gain * self.speed < 0.0:
            most = duration * (hidden.braking or 1.5 * robot.limits.deceleration)
            gain = min(max(gain, -most), most)
        self.speed += gain

        spread = (right - left) / robot.wheels.track
        skid_steers = robot.base == "differential" and not self._wheel_fault()
        lag = hidden.steering_lag if skid_steers else hidden.speed_lag
        self._spread = _lagged(self._spread, spread, duration, lag)
        self.turn_rate = self._spread
        if robot.base == "ackermann":
            target = self._steered(demand.steering)
            self.steering = _lagged(self.steering, target, duration, hidden.steering_lag)
            self.turn_rate = self.speed * math.tan(self.steering) / robot.wheelbase
            tightest = 1.2 * math.tan(robot.limits.steering) / robot.wheelbase
            fight = half_track * (abs(spread) - tightest * abs(0.5 * (left + right)))
            if fight < _GRIP and not self._wheel_fault():  # the front wheels decide
                self._spread = self.turn_rate

        rolled = 0.5 * (speed_before + self.speed) * duration
        turned = 0.5 * (turn_rate_before + self.turn_rate) * duration
        self.distance += rolled
        self.turn += turned
        self._count(rolled, 0.5 * (spread_before + self._spread) * duration * half_track)
        self.scenery.follow(rolled, turned, self.speed, self.steering, duration)

    def _wheel_fault(self) -> bool:
        return bool(self.disabled or self.faults.wiring - {"reversed-steering"})

    def _steered(self, steering: float) -> float:
        if "reversed-steering" in self.faults.wiring:
            steering = -steering
        return self.hidden.steering_gain * steering + self.hidden.steering_offset

    def _wheel_targets(self, demand: Demand) -> tuple[float, float]:
        robot, wiring = self.robot, self.faults.wiring
        speed, turn_rate = demand.speed or 0.0, demand.turn_rate
        if robot.base == "differential" and speed:
            steering = self._steered(math.atan(turn_rate * robot.wheelbase / speed))
            turn_rate = speed * math.tan(min(max(steering, -1.5), 1.5)) / robot.wheelbase
        sway = 0.5 * robot.wheels.track * turn_rate
        if "swapped-sides" in wiring:
            sway = -sway
        targets = [self.hidden.speed_gain * (speed + side * sway) for side in (-1.0, 1.0)]

        running_away, dead = set(), set(self.disabled)
        if wiring & {"swapped-encoder", "dead-encoder", "stock-sketch"}:
            running_away = {0} if self._two_motors else {0, 1}
        if "runaway" in wiring:
            running_away = {0, 1}
        if "dead-motor" in wiring:
            dead |= {1} if self._two_motors else {0, 1}
        for wheel in running_away:
            if targets[wheel]:
                full_power = max(_FULL_POWER, 2.0 * abs(targets[wheel]))
                targets[wheel] = math.copysign(full_power, targets[wheel])
        for wheel in dead:
            targets[wheel] = 0.0
        return targets[0], targets[1]

    def _count(self, rolled: float, sway: float) -> None:
        wiring, counts = self.faults.wiring, [rolled - sway, rolled + sway]
        if "swapped-sides" in wiring:
            counts.reverse()
        for wheel in [0] if self._two_motors else [0, 1]:
            if "swapped-encoder" in wiring:
                counts[wheel] = -counts[wheel]
            if wiring & {"dead-encoder", "stock-sketch"}:
                counts[wheel] = 0.0
        self.encoders = [self.encoders[0] + counts[0], self.encoders[1] + counts[1]]


def _lagged(value: float, target: float, duration: float, lag: float) -> float:
    return value - (target - value) * math.expm1(-duration / lag)
