"""Calibrating on a user's drive log."""

import numpy as np

from wheelbase.baselines.odometry.augmented import calibrate_by_augmented_ekf
from wheelbase.baselines.odometry.batch import calibrate_in_batch
from wheelbase.baselines.odometry.drive import Calibration, Drive, dead_reckon
from wheelbase.baselines.odometry.iterative import calibrate_iteratively
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.drive_log import DriveLog

METHODS = {
    "batch": calibrate_in_batch,
    "iterative": calibrate_iteratively,
    "augmented-ekf": calibrate_by_augmented_ekf,
}
UNDETERMINED = 0.005  # a deviation above this share of the circumference tells less than a tape
_FASTEST = 150.0  # [m/s]


def read_drive(log: DriveLog, circumference: float, track: float, with_imu: bool) -> Drive:
    log.require("wheels", "gnss", *["imu"] * with_imu)
    wheels = log.read("wheels")
    times, revolutions = wheels["t"] - wheels["t"][0], wheels.stack("rear_left", "rear_right")
    jumps = abs(np.diff(revolutions, axis=0)).max(axis=1) * circumference
    if (wild := np.flatnonzero(jumps > _FASTEST * np.diff(times) + circumference)).size:
        raise InputError(
            f"{wheels.path}, line {wheels.lines[wild[0] + 1]}: a wheel jumps by "
            f"{jumps[wild[0]]:.0f} m. The columns must be cumulative revolutions that never wrap."
        )
    fixes = log.fixes(true_to_scale=True)
    fixes[:, 0] -= wheels["t"][0]
    fixes = fixes[(fixes[:, 0] >= 0.0) & (fixes[:, 0] <= times[-1])]
    if len(fixes) < 5:
        raise InputError(f"Only {len(fixes)} GNSS fix(es) fall within the time of {wheels.path}.")
    fixes[:, 1:3] = log.scale * (fixes[:, 1:3] - fixes[0, 1:3])
    imu = None
    if with_imu:
        table = log.read("imu")
        columns = table.stack("accel_x", "accel_y", "yaw_rate", "heading")
        columns[:, :2] *= log.scale
        known = np.isfinite(columns[:, 3])
        columns[known, 3] = np.unwrap(columns[known, 3])
        imu = np.column_stack([np.interp(wheels["t"], table["t"], column) for column in columns.T])
    return Drive(times, revolutions, fixes, imu, track, circumference)


def calibrate(drive: Drive, method: str) -> tuple[Calibration, list[bool]]:
    """The result, and whether the drive determines each wheel's value: the batch fit judges."""
    batch = calibrate_in_batch(drive)
    assert batch.covariance is not None
    determined = np.sqrt(np.diag(batch.covariance)) < UNDETERMINED * drive.nominal
    if determined.any() and (abs(batch.circumferences / drive.nominal - 1.0) > 0.25).any():
        raise InputError(
            f"The drive implies circumferences of {batch.circumferences.round(3).tolist()} m, far "
            f"from {drive.nominal:g}. Check --circumference, and that wheels are in revolutions."
        )
    result = batch if method == "batch" or not determined.any() else METHODS[method](drive)
    return result, determined.tolist()


def track_from(drive: Drive, circumferences: Floats) -> Floats:
    """The dead-reckoned x and y at each fix, laid so that its first tenth fits the fixes."""
    poses = dead_reckon(drive.revolutions, circumferences, drive.track)
    path = np.interp(drive.fixes[:, 0], drive.times, poses[:, 0] + 1j * poses[:, 1])
    fixes, first = drive.fixes[:, 1] + 1j * drive.fixes[:, 2], slice(max(len(path) // 10, 5))
    path, centre = path - path[first].mean(), fixes[first].mean()
    path = centre + path * np.exp(1j * np.angle(np.vdot(path[first], fixes[first] - centre)))
    return np.column_stack([path.real, path.imag])
