"""The paper's comparison: a Kalman filter with the circumferences among its states."""

import math

import numpy as np

from wheelbase.baselines.filters.gps_ekf import midpoint_step
from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.odometry.drive import Calibration, Drive
from wheelbase.baselines.odometry.iterative import MEASUREMENT
from wheelbase.baselines.odometry.reference import reference
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats

_JITTER_SHARE = 0.1  # of the wheels' jitter that is taken for process noise


@allocating_kernel
def _filter(
    references: Floats, counts: Floats, track: float, nominal: float, noise: Floats
) -> Floats:
    state = np.array([references[0, 0], references[0, 1], references[0, 2], nominal, nominal])
    covariance = np.diag(np.array([1.0, 1.0, 0.01, (0.02 * nominal) ** 2, (0.02 * nominal) ** 2]))
    jacobian, rows, history = np.eye(5), np.eye(3, 5), np.empty((len(counts), 2))
    for k in range(len(counts)):
        left, right = counts[k, 0] * state[3], counts[k, 1] * state[4]
        middle = state[2] + 0.5 * (right - left) / track
        midpoint_step(state, 0.5 * (left + right), (right - left) / track, jacobian)
        for wheel in range(2):
            turn = (2 * wheel - 1) * counts[k, wheel] / track
            jacobian[0, 3 + wheel] = 0.5 * (
                counts[k, wheel] * math.cos(middle) + turn * jacobian[0, 2]
            )
            jacobian[1, 3 + wheel] = 0.5 * (
                counts[k, wheel] * math.sin(middle) + turn * jacobian[1, 2]
            )
            jacobian[2, 3 + wheel] = turn
        propagate(covariance, jacobian, noise)
        correct(state, covariance, rows, references[k + 1] - state[:3], MEASUREMENT, math.inf)
        history[k, 0], history[k, 1] = state[3], state[4]
    return history


def _jitter(counts: Floats, drive: Drive) -> tuple[float, float]:
    """How much the wheels' distance [m] and turn [rad] change from one sample to the next."""
    left, right = drive.nominal * np.diff(counts, axis=0).T
    return float(np.std(0.5 * (left + right))), float(np.std(right - left)) / drive.track


def calibrate_by_augmented_ekf(
    drive: Drive, pose_noise: tuple[float, float] | None = None, wander: float = 0.0
) -> Calibration:
    """The paper gives no process noise. Here it is deviations for each sample.

    `pose_noise` is that of the position [m] and of the heading [rad]. By default it follows the
    wheels' jitter: smooth counts deserve trust, but trust in an encoder's steps shrinks the answer.
    `wander` is that of a circumference, as a share of it.
    """
    references, revolutions = reference(drive)
    counts = np.diff(revolutions, axis=0)
    position, heading = pose_noise or _JITTER_SHARE * np.array(_jitter(counts, drive))
    circumference = wander * drive.nominal
    noise = np.diag([position, position, heading, circumference, circumference]) ** 2
    history = _filter(references, counts, drive.track, drive.nominal, noise)
    return Calibration(history[-1], history=history)
