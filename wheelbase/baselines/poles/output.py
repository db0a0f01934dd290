"""The output Kalman filter (section IV-D): smooth, quick, and right about late measurements."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from wheelbase.baselines.filters.gps_ekf import midpoint_step
from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.poles.settings import Motion
from wheelbase.baselines.poles.tracking import FRAME_TIME
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats, pack
from wheelbase.world.geometry import Pose, along_arc, wrap

GATE = 16.3  # 99.9 % of a chi-square with three degrees of freedom
_MEMORY = 1.5  # [s] by which a measurement may be late
_ACCELERATIONS = 3.0, 2.0  # deviations of the unmodelled ones [m/s^2, rad/s^2]


@allocating_kernel
def _advance(
    state: Floats, covariance: Floats, duration: float, value: Floats, noise: Floats, motion: Motion
) -> bool:
    """Predict at a constant turn rate and velocity, then take in odometry (2 values) or a pose."""
    jacobian, spread = np.eye(5), np.zeros((5, 5))
    turn, middle = state[4] * duration, state[2] + 0.5 * state[4] * duration
    midpoint_step(state, state[3] * duration * np.sinc(turn / math.tau), turn, jacobian)
    jacobian[0, 3], jacobian[1, 3] = duration * math.cos(middle), duration * math.sin(middle)
    jacobian[0, 4] = 0.5 * duration * jacobian[0, 2]
    jacobian[1, 4] = 0.5 * duration * jacobian[1, 2]
    jacobian[2, 4] = duration
    spread[0, 0] = spread[1, 1] = motion.speed**2 * FRAME_TIME * duration
    spread[2, 2] = motion.yaw_rate**2 * FRAME_TIME * duration
    spread[3, 3] = _ACCELERATIONS[0] ** 2 * duration
    spread[4, 4] = _ACCELERATIONS[1] ** 2 * duration
    propagate(covariance, jacobian, spread)

    first = 0 if len(value) == 3 else 3
    innovation = value - state[first : first + len(value)]
    if first == 0:
        innovation[2] = wrap(innovation[2])
    gate, rows = GATE if first == 0 else math.inf, np.eye(len(value), 5, first)
    return correct(state, covariance, rows, innovation, noise, gate) <= gate


@dataclass
class _Event:
    """A measurement, and the belief just after it."""

    time: float
    value: Floats
    noise: Floats
    state: Floats
    covariance: Floats


class OutputFilter:
    """The state is x, y, heading, speed and yaw rate (eq. 9), at the rear axle."""

    def __init__(self, time: float, pose: Pose, covariance: Floats, motion: Motion) -> None:
        start = np.eye(5) * 100.0
        start[:3, :3] = covariance
        self._events = [_Event(time, np.empty(0), np.empty(0), np.array([*pose, 0.0, 0.0]), start)]
        self._motion = pack(motion)
        self._odometry_noise = np.diag([0.1 * motion.speed, 0.3 * motion.yaw_rate]) ** 2

    def add_odometry(self, time: float, speed: float, yaw_rate: float) -> None:
        self._insert(time, np.array([speed, yaw_rate]), self._odometry_noise)

    def add_pose(self, time: float, pose: Pose, covariance: Floats) -> bool:
        """Take in a pose of any recent time, unless the validation gate rejects it."""
        return self._insert(time, np.array(pose), covariance)

    def pose_at(self, time: float) -> Pose:
        """The prediction for a time, which leaves the filter as it is. Ask at any rate."""
        last = self._events[-1]
        x, y, heading, speed, yaw_rate = last.state.tolist()
        x, y, heading = along_arc(
            x, y, heading, speed * (time - last.time), yaw_rate * (time - last.time)
        )
        return x, y, wrap(heading)

    def _insert(self, time: float, value: Floats, noise: Floats) -> bool:
        """Put a measurement in its place, and redo all that came after it."""
        events = self._events
        place = bisect.bisect_right(events, time, key=lambda event: event.time)
        if place == 0:
            return False
        events.insert(place, _Event(time, value, noise, value, noise))
        accepted = []
        for before, event in zip(events[place - 1 :], events[place:], strict=False):
            event.state, event.covariance = before.state.copy(), before.covariance.copy()
            duration = event.time - before.time
            accepted.append(
                _advance(
                    event.state, event.covariance, duration, event.value, event.noise, self._motion
                )
            )
        while events[1].time < events[-1].time - _MEMORY:
            del events[0]
        return accepted[0]
