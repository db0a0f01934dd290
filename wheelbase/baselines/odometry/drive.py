"""A recorded drive, and the two-wheel model (section 2)."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from wheelbase.compiled.records import Floats
from wheelbase.sensors.imu import ImuErrors


@dataclass(frozen=True)
class Drive:
    times: Floats  # of the wheel samples [s]
    revolutions: Floats  # cumulative: rows of left and right
    fixes: Floats  # rows of t, x, y and HDOP
    imu: Floats | None  # at `times`: acceleration forward and left, yaw rate, heading or NaN
    track: float  # [m] between the wheels
    nominal: float  # [m], the circumference to start from
    # What is known of the sensors beforehand. These are the paper's.
    gnss_deviation: float = 3.0  # [m] at an HDOP of 1
    imu_errors: ImuErrors = ImuErrors()


@dataclass(frozen=True)
class Drift:
    rate: float  # the seconds that the fixes' clock gains on the wheels' in each second
    deviation: float
    covariance: Floats  # of the circumferences, where this rate is unknown too


@dataclass(frozen=True)
class Calibration:
    circumferences: Floats  # left and right [m]
    covariance: Floats | None = None  # only from a method that can tell
    history: Floats | None = None  # the estimates on the way, by iteration or by sample
    errors: Floats | None = None  # of each iteration over the whole drive: position, heading
    gnss_delay: float = 0.0
    drift: Drift | None = None  # only from the batch fit


def smoothed(values: Floats, times: Floats, duration: float) -> Floats:
    """Each row's mean with its neighbours over `duration` [s], which keeps the total."""
    rows = duration * (len(times) - 1) / (times[-1] - times[0])
    window = 2 * int(rows / 2.0) + 1  # odd, so that it has a middle
    return np.asarray(uniform_filter1d(values, window, axis=0, mode="reflect"))


def dead_reckon(revolutions: Floats, circumferences: Floats, track: float) -> Floats:
    """Rows of x, y and heading from the origin, at each row of revolutions. Eqs. 1 and 2."""
    left, right = ((revolutions - revolutions[0]) * circumferences).T
    heading = (right - left) / track
    steps = 0.5 * np.diff(left + right) * np.exp(0.5j * (heading[1:] + heading[:-1]))
    path = np.append(0.0, np.cumsum(steps))
    return np.column_stack([path.real, path.imag, heading])
