"""The second and third layers, in their loop (sections 3.2, 3.3 and 4)."""

import numpy as np

from wheelbase.baselines.filters.gps_ekf import midpoint_step
from wheelbase.baselines.odometry.drive import Calibration, Drive, dead_reckon, smoothed
from wheelbase.baselines.odometry.reference import reference
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import to_world

MEASUREMENT = np.diag([1.0, 1.0, 0.01])  # M, eq. 13a
_MODEL = np.diag([150.0, 150.0, 15.0])  # P in the first iteration, eq. 13b
_WEIGHTS = np.array([1.0, 1.0, 10.0])  # W
_PATIENCE = 10  # the error has risen for good when that many iterations do no better
_LEAST_GAIN = 1e-6  # [m] that counts as better


@kernel
def _propagate(covariance: Floats, jacobian: Floats, model: Floats) -> None:
    """Eq. 5b. The Jacobian is the identity, but for how x and y change with the heading."""
    for axis in range(2):
        for other in range(3):
            covariance[axis, other] += jacobian[axis, 2] * covariance[2, other]
    for axis in range(2):
        for other in range(3):
            covariance[other, axis] += jacobian[axis, 2] * covariance[other, 2]
    for axis in range(3):
        covariance[axis, axis] += model[axis, axis]


@kernel
def _innovate(state: Floats, covariance: Floats, axis: int, measured: float) -> None:
    """Eqs. 7 and 8 for one axis. As H is the identity and M diagonal, the axes can take turns."""
    cross = covariance[axis, 0], covariance[axis, 1], covariance[axis, 2]
    spread = cross[axis] + MEASUREMENT[axis, axis]
    innovation = measured - state[axis]
    for row in range(3):
        gain = cross[row] / spread
        state[row] += gain * innovation
        for column in range(3):
            covariance[row, column] -= gain * cross[column]


@allocating_kernel
def filter_poses(references: Floats, rolled: Floats, track: float, model: Floats) -> Floats:
    """Eqs. 5 to 8. `rolled` is each wheel's distance from one sample to the next."""
    state = references[0].copy()
    covariance = MEASUREMENT.copy()
    jacobian = np.eye(3)
    poses = references.copy()
    for k in range(1, len(references)):
        left, right = rolled[k - 1, 0], rolled[k - 1, 1]
        midpoint_step(state, 0.5 * (left + right), (right - left) / track, jacobian)
        _propagate(covariance, jacobian, model)
        for axis in range(3):
            _innovate(state, covariance, axis, references[k, axis])
        poses[k, 0], poses[k, 1], poses[k, 2] = state[0], state[1], state[2]
    return poses


def least_squares(references: Floats, poses: Floats, counts: Floats, track: float) -> Floats:
    """Eqs. 10 to 12: the circumferences that best carry each pose to the next reference."""
    heading, wheels = poses[:-1, 2], np.ascontiguousarray(counts.T)
    sides = np.array([[-1.0], [1.0]])
    rows = 0.5 * np.cos(heading) * wheels, 0.5 * np.sin(heading) * wheels, sides / track * wheels
    targets = (references[1:] - poses[:-1]).T
    normal = sum(weight * (phi @ phi.T) for weight, phi in zip(_WEIGHTS, rows, strict=True))
    moment = sum(w * (phi @ z) for w, phi, z in zip(_WEIGHTS, rows, targets, strict=True))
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
    return iterate(drive, *reference(drive), q, fixed_p)


def iterate(
    drive: Drive,
    references: Floats,
    revolutions: Floats,
    q: float = 1.5,
    fixed_p: float | None = None,
    most_iterations: int = 100,
    smoothing: float = 0.3,
) -> Calibration:
    """The loop of the second and third layers, on the first layer's poses.

    The counts are averaged over `smoothing` [s]. Least squares takes them to be exact, so an
    encoder's steps would otherwise shrink the answer.
    """
    counts = smoothed(np.diff(revolutions, axis=0), drive.times, smoothing)
    circumferences = np.full(2, drive.nominal)
    history, errors, best = [], [], 0
    for index in range(most_iterations):
        model = _MODEL / (fixed_p or index + 1) ** q
        poses = filter_poses(references, counts * circumferences, drive.track, model)
        circumferences = least_squares(references, poses, counts, drive.track)
        history.append(circumferences)
        errors.append(whole_drive_errors(references, revolutions, circumferences, drive.track))
        if errors[index][0] < errors[best][0] - _LEAST_GAIN:
            best = index
        if index - best >= _PATIENCE:
            break
    return Calibration(history[best], history=np.array(history), errors=np.array(errors))
