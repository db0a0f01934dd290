"""The first layer: a reference pose from GNSS and the IMU, without the wheels (section 3.1)."""

import math

import numpy as np

from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.odometry.drive import Drive
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.sensors.imu import Imu
from wheelbase.world.geometry import rotate, wrap

_GNSS_DEVIATION = 3.0  # [m]
_SIDE_SPEED = 0.5  # [m/s] of deviation, when the direction of travel stands in for a compass
_SETTLING = 10.0  # [s] at the start in which the reference is still poor


@allocating_kernel
def _fuse(times: Floats, imu: Floats, fixes: Floats, start: Floats, noise: Floats) -> Floats:
    """Filter x, y, their speeds, and heading, on p'' = a. `fixes` is NaN where there is none."""
    state, covariance = start.copy(), np.diag(np.array([100.0, 100.0, 400.0, 400.0, 0.3]))
    poses, jacobian, spread = np.empty((len(times), 3)), np.eye(5), np.zeros((5, 5))
    position, row = np.eye(2, 5), np.zeros((1, 5))
    for k in range(len(times)):
        dt = times[k] - times[max(k - 1, 0)]
        middle = state[4] + 0.5 * imu[k, 2] * dt
        ax, ay = rotate(imu[k, 0], imu[k, 1], math.cos(middle), math.sin(middle))
        state[0] += (state[2] + 0.5 * ax * dt) * dt
        state[1] += (state[3] + 0.5 * ay * dt) * dt
        state[2] += ax * dt
        state[3] += ay * dt
        state[4] += imu[k, 2] * dt
        jacobian[0, 2], jacobian[1, 3], jacobian[2, 4], jacobian[3, 4] = dt, dt, -ay * dt, ax * dt
        spread[2, 2] = spread[3, 3] = (noise[0] * dt) ** 2
        spread[4, 4] = (noise[1] * dt) ** 2
        propagate(covariance, jacobian, spread)

        if math.isnan(imu[k, 3]):
            cos, sin = math.cos(state[4]), math.sin(state[4])
            forward, sideways = rotate(state[2], state[3], cos, -sin)
            row[0, 2], row[0, 3], row[0, 4] = -sin, cos, -forward
            surprise, deviation = -sideways, _SIDE_SPEED
        else:
            row[0, 2], row[0, 3], row[0, 4] = 0.0, 0.0, 1.0
            surprise, deviation = wrap(imu[k, 3] - state[4]), noise[2]
        correct(
            state, covariance, row, np.full(1, surprise), np.full((1, 1), deviation**2), math.inf
        )
        if not math.isnan(fixes[k, 0]):
            scatter = (_GNSS_DEVIATION * fixes[k, 2]) ** 2 * np.eye(2)
            correct(state, covariance, position, fixes[k, :2] - state[:2], scatter, math.inf)
        poses[k, 0], poses[k, 1], poses[k, 2] = state[0], state[1], state[4]
    return poses


def reference(drive: Drive) -> tuple[Floats, Floats]:
    """The reference poses once settled, and the revolutions at those samples."""
    if drive.imu is None:
        raise InputError("This method needs imu.csv. The batch method does not.")
    times, path = drive.times, drive.fixes[:, 1] + 1j * drive.fixes[:, 2]
    fixes = np.full((len(times), 3), np.nan)
    nearest = np.rint(np.interp(drive.fixes[:, 0], times, np.arange(len(times)))).astype(int)
    fixes[nearest] = drive.fixes[:, 1:]
    heading = drive.imu[0, 3]
    if math.isnan(heading):
        heading = np.angle(path[np.argmax(abs(path - path[0]) > 10.0 * _GNSS_DEVIATION)] - path[0])
    start = np.array([path[0].real, path[0].imag, 0.0, 0.0, heading])
    imu = Imu()
    poses = _fuse(
        times, drive.imu, fixes, start, np.array([imu.acceleration, imu.yaw_rate, imu.heading])
    )
    first = min(int(np.searchsorted(times, drive.fixes[0, 0] + _SETTLING)), len(times) // 2)
    return poses[first:], drive.revolutions[first:]
