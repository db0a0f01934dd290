"""The second and third layers, in their loop (sections 3.2, 3.3 and 4)."""

import math

import numpy as np

from wheelbase.baselines.filters.gps_ekf import midpoint_step
from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.odometry.drive import Calibration, Drive, dead_reckon
from wheelbase.baselines.odometry.reference import reference
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import to_world

MEASUREMENT = np.diag([1.0, 1.0, 0.01])  # M, eq. 13a
_MODEL = np.diag([150.0, 150.0, 15.0])  # P in the first iteration, eq. 13b
_WEIGHTS = np.array([1.0, 1.0, 10.0])  # W
_MOST_ITERATIONS, _PATIENCE = 100, 10  # the error has risen for good when that many do no better


@allocating_kernel
def filter_poses(references: Floats, rolled: Floats, track: float, model: Floats) -> Floats:
    """Eqs. 5 to 8. `rolled` is each wheel's distance from one sample to the next."""
    state = references[0].copy()
    covariance = MEASUREMENT.copy()
    jacobian = np.eye(3)
    identity = np.eye(3)
    poses, innovation = references.copy(), np.empty(3)
    for k in range(1, len(references)):
        left, right = rolled[k - 1, 0], rolled[k - 1, 1]
        midpoint_step(state, 0.5 * (left + right), (right - left) / track, jacobian)
        propagate(covariance, jacobian, model)
        for axis in range(3):
            innovation[axis] = references[k, axis] - state[axis]
        correct(state, covariance, identity, innovation, MEASUREMENT, math.inf)
        poses[k, 0], poses[k, 1], poses[k, 2] = state[0], state[1], state[2]
    return poses


def least_squares(references: Floats, poses: Floats, counts: Floats, track: float) -> Floats:
    """Eqs. 10 to 12: the circumferences that best carry each pose to the next reference."""
    heading = poses[:-1, 2:]
    rows = [
        0.5 * counts * np.cos(heading),
        0.5 * counts * np.sin(heading),
        counts * (-1, 1) / track,
    ]
    targets = (references[1:] - poses[:-1]).T
    normal = sum(weight * phi.T @ phi for weight, phi in zip(_WEIGHTS, rows, strict=True))
    moment = sum(w * phi.T @ z for w, phi, z in zip(_WEIGHTS, rows, targets, strict=True))
    return np.asarray(np.linalg.lstsq(normal, moment, rcond=None)[0], float)


def whole_drive_errors(
    references: Floats, revolutions: Floats, circumferences: Floats, track: float
) -> tuple[float, float]:
    """The mean position and heading errors of dead reckoning alone, against the reference."""
    poses = dead_reckon(revolutions, circumferences, track)
    offsets = to_world(poses[:, :2], tuple(references[0])) - references[:, :2]
    headings = poses[:, 2] + references[0, 2] - references[:, 2]
    return float(np.hypot(*offsets.T).mean()), float(abs(headings).mean())


def calibrate_iteratively(
    drive: Drive, q: float = 1.5, fixed_p: float | None = None
) -> Calibration:
    """P is that of eq. 13b with this q, or always that of iteration `fixed_p`."""
    references, revolutions = reference(drive)
    counts, circumferences = np.diff(revolutions, axis=0), np.full(2, drive.nominal)
    history, errors, best = [], [], 0
    for i in range(1, _MOST_ITERATIONS + 1):
        model = _MODEL / (fixed_p or i) ** q
        poses = filter_poses(references, counts * circumferences, drive.track, model)
        circumferences = least_squares(references, poses, counts, drive.track)
        history.append(circumferences)
        errors.append(whole_drive_errors(references, revolutions, circumferences, drive.track))
        best = i - 1 if errors[-1][0] < errors[best][0] - 1e-6 else best
        if i - 1 - best >= _PATIENCE:
            break
    return Calibration(history[best], history=np.array(history), errors=np.array(errors))
