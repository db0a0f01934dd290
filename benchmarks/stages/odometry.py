"""The stages of `iterative`."""

import dataclasses
import functools
import math

import numpy as np

from wheelbase.baselines.odometry.agents import Iterative
from wheelbase.baselines.odometry.drive import Calibration
from wheelbase.baselines.odometry.iterative import iterate
from wheelbase.baselines.odometry.reference import reference
from wheelbase.bench.papers.odometry import FIXED_P
from wheelbase.sensors.imu import ImuErrors

TASK = "Odometry"
SCENARIOS = ("rural", "short", "hard")


class RawReference(Iterative):
    """The fixes and the compass as they come, in place of the first layer."""

    def calibrate(self, drive):
        x, y = (np.interp(drive.times, drive.fixes[:, 0], drive.fixes[:, axis]) for axis in (1, 2))
        poses = np.column_stack([x, y, np.unwrap(drive.imu[:, 3])])
        return iterate(drive, poses, drive.revolutions)


class TrustedImu(Iterative):
    def calibrate(self, drive):
        return super().calibrate(dataclasses.replace(drive, imu_errors=ImuErrors()))


class WithLoopSettings(Iterative):
    def calibrate(self, drive):
        return iterate(drive, *reference(drive), **self._settings)


class LastIteration(Iterative):
    def calibrate(self, drive):
        return Calibration(super().calibrate(drive).history[-1])


STAGES = {
    "Layer 1: raw fixes and compass instead": RawReference,
    "Layer 1's states for the IMU's faults": TrustedImu,
    # With P this large, the filter's poses are the reference's.
    "Layer 2, the Kalman filter": functools.partial(Iterative, fixed_p=1e-4),
    "The loop: one pass": functools.partial(WithLoopSettings, most_iterations=1),
    f"Shrinking P: held at iteration {FIXED_P}'s": functools.partial(Iterative, fixed_p=FIXED_P),
    "The stop: the last iteration, ten past the best": LastIteration,
    "Averaging the counts": functools.partial(WithLoopSettings, smoothing=0.0),
    "Leaving out fixes of high HDOP": functools.partial(Iterative, hdop_limit=math.inf),
}
