"""The robot's recent motion, as it has reported it."""

import math
from collections import deque
from typing import NamedTuple

from wheelbase.hardware.drivers.base import Gyro, Telemetry
from wheelbase.world.geometry import Pose, along_arc

_SPEED_WINDOW = 0.09  # [s] over which speeds are measured
_FARTHEST_GUESS = 0.2  # [s] for which a pose is carried on beyond the latest reading


class Odometry(NamedTuple):
    time: float
    distance: float
    turn: float
    pose: Pose  # from where the link was opened


class Odometer:
    """The turn is the gyro's if there is one, else the base's, else that of the steering."""

    def __init__(self, wheelbase: float, by_gyro: bool) -> None:
        self._wheelbase, self._by_gyro = wheelbase, by_gyro
        self._recent: deque[Odometry] = deque(maxlen=64)
        self._gyro, self._gyro_time = Gyro(0.0, 0.0, 0.0), 0.0
        self.measures_turn = by_gyro
        along_arc(0.0, 0.0, 0.0, 0.0, 0.0)  # compiled before the robot moves

    @property
    def latest(self) -> Odometry:
        return self._recent[-1] if self._recent else Odometry(-math.inf, 0.0, 0.0, (0.0, 0.0, 0.0))

    def add(self, heard: Telemetry, steering: float, now: float) -> None:
        if heard.imu is not None:
            self._gyro, self._gyro_time = heard.imu, now - heard.imu.age
        if heard.distance is None:
            return
        last = self.latest
        time = max(now - heard.age, last.time + 1e-4)
        rolled = float(heard.distance - last.distance) if self._recent else 0.0
        if self._by_gyro:
            turn = self._gyro.turn + self._gyro.rate * min(time - self._gyro_time, _FARTHEST_GUESS)
        elif heard.turn is not None:
            turn, self.measures_turn = heard.turn, True
        else:
            turn = last.turn + rolled * math.tan(steering) / self._wheelbase
        pose = along_arc(*last.pose, rolled, float(turn - last.turn))
        self._recent.append(Odometry(time, heard.distance, turn, pose))

    def rates(self) -> tuple[Odometry, float, float]:
        """The latest reading, with the speed and the turn rate that led up to it."""
        recent = self._recent.copy()
        if not recent:
            return self.latest, 0.0, 0.0
        last = recent[-1]
        earlier = (one for one in reversed(recent) if last.time - one.time > _SPEED_WINDOW)
        first = next(earlier, recent[0])
        span = max(last.time - first.time, _SPEED_WINDOW)
        return last, (last.distance - first.distance) / span, (last.turn - first.turn) / span

    def pose_at(self, time: float) -> Pose:
        """At a time near now, supposing that the speed and the turn rate are steady."""
        last, speed, turn_rate = self.rates()
        ahead = min(max(time - last.time, -_FARTHEST_GUESS), _FARTHEST_GUESS)
        return along_arc(*last.pose, speed * ahead, turn_rate * ahead)
