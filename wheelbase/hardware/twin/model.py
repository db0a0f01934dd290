"""How a robot answers: a pure delay, a gain and a first-order lag, as in the simulator."""

import math

import numpy as np
from scipy.signal import lfilter

from wheelbase.compiled.records import Floats
from wheelbase.hardware.twin.drive import Drive

_STEP = 0.004  # [s]
_LOCK = 1.5  # [rad], short of where the tangent ends


class Model:
    """Gives the distance or the turn that a drive's commands lead to, at its odometry's times."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._edges = np.arange(0.0, drive.times[-1] + 2.0 * _STEP, _STEP)
        self._rolled = np.diff(np.interp(self._edges, drive.times, drive.distance))

    def distance(self, latency: float, lag: float, gain: float) -> Floats:
        speed = _lagged(gain * self._delayed(self._drive.speeds, latency), lag)
        return self._summed(speed * _STEP)

    def turn(
        self, latency: float, lag: float, gain: float, offset: float, speed_gain: float
    ) -> Floats:
        drive, wheelbase = self._drive, self._drive.robot.wheelbase
        steering = np.clip(gain * drive.steerings + offset, -_LOCK, _LOCK)
        if drive.robot.base == "ackermann":  # the wheel angle lags
            angle = _lagged(self._delayed(steering, latency), lag)
            return self._summed(self._rolled * np.tan(angle) / wheelbase)
        turn_rate = speed_gain * drive.speeds * np.tan(steering) / wheelbase  # here this lags
        return self._summed(_lagged(self._delayed(turn_rate, latency), lag) * _STEP)

    def _delayed(self, commands: Floats, latency: float) -> Floats:
        """The mean of the command that is in force, over each step. Smooth in the latency."""
        times = self._drive.command_times
        times = np.concatenate([[-10.0], times[1:], [times[-1] + 10.0]])
        integral = np.concatenate([[0.0], np.cumsum(commands * np.diff(times))])
        return np.asarray(np.diff(np.interp(self._edges - latency, times, integral)) / _STEP)

    def _summed(self, increments: Floats) -> Floats:
        totals = np.concatenate([[0.0], np.cumsum(increments)])
        return np.asarray(np.interp(self._drive.times, self._edges, totals))


def _lagged(inputs: Floats, lag: float) -> Floats:
    """The mean over each step of a first-order lag's output, which starts settled."""
    kept = math.exp(-_STEP / lag)
    starts = inputs[0] + lfilter([0.0, 1.0 - kept], [1.0, -kept], inputs - inputs[0])
    return np.asarray(inputs + (starts - inputs) * lag * (1.0 - kept) / _STEP)
