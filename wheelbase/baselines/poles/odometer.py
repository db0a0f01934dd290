"""Dead reckoning, with the yaw-rate offset that standing still reveals (section IV-A)."""

import bisect

from wheelbase.world.geometry import Pose, along_arc

_STANDING = 0.005  # [m/s]
_SPINNING = 0.05  # [rad/s]; more than this at a standstill is a robot turning on the spot
_KEPT = 4000  # samples


def is_standing(speed: float, yaw_rate: float) -> bool:
    return abs(speed) < _STANDING and abs(yaw_rate) < _SPINNING


class Gyro:
    """Its offset is the mean of what it has read at a standstill."""

    def __init__(self) -> None:
        self.offset = 0.0
        self._samples = 0

    def corrected(self, speed: float, yaw_rate: float) -> float:
        if is_standing(speed, yaw_rate):
            self._samples += 1
            self.offset += (yaw_rate - self.offset) / self._samples
        return yaw_rate - self.offset


class Odometer:
    """Keeps a recent stretch of the path, in a frame of its own."""

    def __init__(self, time: float) -> None:
        self.gyro = Gyro()
        self.times = [time]
        self.rates = [(0.0, 0.0)]  # speed and corrected yaw rate, in the interval up to each time
        self._poses: list[Pose] = [(0.0, 0.0, 0.0)]

    def add(self, time: float, speed: float, yaw_rate: float) -> None:
        yaw_rate = self.gyro.corrected(speed, yaw_rate)
        duration = time - self.times[-1]
        self._poses.append(along_arc(*self._poses[-1], speed * duration, yaw_rate * duration))
        self.times.append(time)
        self.rates.append((speed, yaw_rate))
        if len(self.times) > 2 * _KEPT:
            del self.times[:_KEPT], self.rates[:_KEPT], self._poses[:_KEPT]

    def pose_at(self, time: float) -> Pose:
        index = min(bisect.bisect_left(self.times, time), len(self.times) - 1)
        (speed, yaw_rate), duration = self.rates[index], time - self.times[index]
        return along_arc(*self._poses[index], speed * duration, yaw_rate * duration)
