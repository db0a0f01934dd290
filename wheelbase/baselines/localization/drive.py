"""A whole drive's measurements, as arrays."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from wheelbase.compiled.records import Floats, Ints


@dataclass(frozen=True)
class Drive:
    """Each table is in order of time. The drive lasts as long as its odometry."""

    odometry: Floats  # rows of t, speed and yaw rate
    detections: Floats  # rows of t, x, y and width (or NaN), in the vehicle frame
    fixes: Floats = field(default_factory=lambda: np.empty((0, 4)))  # rows of t, x, y and HDOP

    @property
    def start(self) -> float:
        return float(self.odometry[0, 0])

    @property
    def end(self) -> float:
        return float(self.odometry[-1, 0])

    def frames(self) -> tuple[Floats, Ints]:
        """The frames' times, and the row at which each begins, followed by the number of rows."""
        times, firsts = np.unique(self.detections[:, 0], return_index=True)
        return times, np.append(firsts, len(self.detections))

    def ticks(self, rate: float) -> Floats:
        """Evenly spaced times, from the start to the end."""
        return self.start + np.arange(int((self.end - self.start) * rate + 1e-4) + 1) / rate

    def between(self, start: float, end: float) -> "Drive":
        tables = self.odometry, self.detections, self.fixes
        return Drive(*(rows[(start <= rows[:, 0]) & (rows[:, 0] <= end)] for rows in tables))

    def delayed(self, delay: float) -> "Drive":
        """The same, with the odometry's clock put back."""
        return dataclasses.replace(self, odometry=self.odometry + np.array([delay, 0.0, 0.0]))

    def backward(self) -> "Drive":
        """The drive as a film run in reverse, in which the time is -t."""
        odometry = -self.odometry[::-1]
        odometry[:-1, 1:] = odometry[1:, 1:].copy()  # a row holds until the next
        backward = np.array([-1.0, 1.0, 1.0, 1.0])
        return Drive(odometry, self.detections[::-1] * backward, self.fixes[::-1] * backward)
