"""The first layer: a reference pose from GNSS and the IMU, without the wheels (section 3.1)."""

import math

import numpy as np

from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.odometry.drive import Drive
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats, pack
from wheelbase.errors import InputError
from wheelbase.sensors.imu import ImuErrors
from wheelbase.world.geometry import rotate, wrap

_SIDE_SPEED = 0.5  # [m/s] of deviation, when the direction of travel stands in for a compass
_SETTLING = 10.0  # [s] at the start in which the reference is still poor
_FIRST_MOVE = 30.0  # [m] over which the fixes show the first heading, where there is no compass

# The filter's states. The last five correct the IMU, and stay 0 for a calibrated one.
_X, _Y, _SPEED_X, _SPEED_Y, _HEADING = range(5)
_FORWARD_GAIN, _LEFT_GAIN, _YAW_GAIN, _YAW_BIAS, _COMPASS_DRIFT = range(5, 10)
_STATES = 10


@allocating_kernel
def _predict(state: Floats, jacobian: Floats, sample: Floats, dt: float, kept: float) -> None:
    """Move on by p'' = a. `kept` is the share of the compass's drift that lasts this long."""
    yaw_rate = sample[2] * (1.0 + state[_YAW_GAIN]) + state[_YAW_BIAS]
    middle = state[_HEADING] + 0.5 * yaw_rate * dt
    cos, sin = math.cos(middle), math.sin(middle)
    forward = sample[0] * (1.0 + state[_FORWARD_GAIN])
    left = sample[1] * (1.0 + state[_LEFT_GAIN])
    ax, ay = rotate(forward, left, cos, sin)
    state[_X] += (state[_SPEED_X] + 0.5 * ax * dt) * dt
    state[_Y] += (state[_SPEED_Y] + 0.5 * ay * dt) * dt
    state[_SPEED_X] += ax * dt
    state[_SPEED_Y] += ay * dt
    state[_HEADING] += yaw_rate * dt
    state[_COMPASS_DRIFT] *= kept

    jacobian[_X, _SPEED_X] = jacobian[_Y, _SPEED_Y] = dt
    jacobian[_SPEED_X, _HEADING] = -ay * dt
    jacobian[_SPEED_Y, _HEADING] = ax * dt
    jacobian[_SPEED_X, _FORWARD_GAIN] = sample[0] * cos * dt
    jacobian[_SPEED_Y, _FORWARD_GAIN] = sample[0] * sin * dt
    jacobian[_SPEED_X, _LEFT_GAIN] = -sample[1] * sin * dt
    jacobian[_SPEED_Y, _LEFT_GAIN] = sample[1] * cos * dt
    jacobian[_HEADING, _YAW_GAIN] = sample[2] * dt
    jacobian[_HEADING, _YAW_BIAS] = dt
    jacobian[_COMPASS_DRIFT, _COMPASS_DRIFT] = kept


@allocating_kernel
def _take_compass(state: Floats, covariance: Floats, heading: float, deviation: float) -> None:
    row = np.zeros((1, _STATES))
    row[0, _HEADING] = row[0, _COMPASS_DRIFT] = 1.0
    surprise = wrap(heading - state[_HEADING] - state[_COMPASS_DRIFT])
    correct(state, covariance, row, np.full(1, surprise), np.full((1, 1), deviation**2), math.inf)


@allocating_kernel
def _take_direction_of_travel(state: Floats, covariance: Floats) -> None:
    """A car hardly moves sideways."""
    cos, sin = math.cos(state[_HEADING]), math.sin(state[_HEADING])
    forward, sideways = rotate(state[_SPEED_X], state[_SPEED_Y], cos, -sin)
    row = np.zeros((1, _STATES))
    row[0, _SPEED_X], row[0, _SPEED_Y], row[0, _HEADING] = -sin, cos, -forward
    noise = np.full((1, 1), _SIDE_SPEED**2)
    correct(state, covariance, row, np.full(1, -sideways), noise, math.inf)


@allocating_kernel
def _fuse(
    times: Floats, imu: Floats, fixes: Floats, state: Floats, covariance: Floats, errors: ImuErrors
) -> Floats:
    """The pose at each time. `fixes` has x, y and their deviation, or NaN where there is none."""
    poses, position = np.empty((len(times), 3)), np.eye(2, _STATES)
    jacobian, spread = np.eye(_STATES), np.zeros((_STATES, _STATES))
    for k in range(len(times)):
        dt = times[k] - times[max(k - 1, 0)]
        kept = math.exp(-dt / errors.heading_drift_time)
        _predict(state, jacobian, imu[k], dt, kept)
        spread[_SPEED_X, _SPEED_X] = spread[_SPEED_Y, _SPEED_Y] = (errors.acceleration * dt) ** 2
        spread[_HEADING, _HEADING] = (errors.yaw_rate * dt) ** 2
        spread[_COMPASS_DRIFT, _COMPASS_DRIFT] = errors.heading_drift**2 * (1.0 - kept**2)
        propagate(covariance, jacobian, spread)

        has_compass = not math.isnan(imu[k, 3])
        if has_compass:
            _take_compass(state, covariance, imu[k, 3], errors.heading)
        if errors.heading_drift or not has_compass:
            _take_direction_of_travel(state, covariance)
        if not math.isnan(fixes[k, 0]):
            scatter = fixes[k, 2] ** 2 * np.eye(2)
            correct(state, covariance, position, fixes[k, :2] - state[:2], scatter, math.inf)
        poses[k, 0], poses[k, 1], poses[k, 2] = state[_X], state[_Y], state[_HEADING]
    return poses


def _first_covariance(errors: ImuErrors) -> Floats:
    gains = errors.acceleration_gain, errors.acceleration_gain, errors.yaw_rate_gain
    faults = np.array([*gains, errors.yaw_rate_bias, errors.heading_drift])
    return np.diag([100.0, 100.0, 400.0, 400.0, 0.3, *faults**2])


def reference(drive: Drive) -> tuple[Floats, Floats]:
    """The reference poses once settled, and the revolutions at those samples."""
    if drive.imu is None:
        raise InputError("This method needs imu.csv. The batch method does not.")
    times, path = drive.times, drive.fixes[:, 1] + 1j * drive.fixes[:, 2]
    fixes = np.full((len(times), 3), np.nan)
    nearest = np.rint(np.interp(drive.fixes[:, 0], times, np.arange(len(times)))).astype(int)
    fixes[nearest] = drive.fixes[:, 1:] * (1.0, 1.0, drive.gnss_deviation)
    heading = drive.imu[0, 3]
    if math.isnan(heading):
        heading = np.angle(path[np.argmax(abs(path - path[0]) > _FIRST_MOVE)] - path[0])
    state = np.zeros(_STATES)
    state[[_X, _Y, _HEADING]] = path[0].real, path[0].imag, heading
    errors = drive.imu_errors
    poses = _fuse(times, drive.imu, fixes, state, _first_covariance(errors), pack(errors))
    first = min(int(np.searchsorted(times, drive.fixes[0, 0] + _SETTLING)), len(times) // 2)
    return poses[first:], drive.revolutions[first:]
