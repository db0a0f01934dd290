"""Calibrating on a user's drive log."""

import dataclasses
from collections.abc import Callable

import numpy as np

from wheelbase.baselines.odometry.augmented import calibrate_by_augmented_ekf
from wheelbase.baselines.odometry.batch import calibrate_in_batch
from wheelbase.baselines.odometry.drive import Calibration, Drive, dead_reckon
from wheelbase.baselines.odometry.iterative import calibrate_iteratively
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.sensors.imu import ImuErrors

METHODS: dict[str, Callable[[Drive], Calibration]] = {
    "batch": calibrate_in_batch,
    "iterative": calibrate_iteratively,
    "augmented-ekf": calibrate_by_augmented_ekf,
}
# Each is a share of the nominal circumference.
UNDETERMINED = 0.005  # a deviation above this tells less than a tape
_FAR = 0.25  # from the nominal
_ODD = 0.08  # from the nominal, more than wear and pressure make
_UNEQUAL = 0.02  # between two tyres of one axle
_ASTRAY = 0.03  # between a method and the batch fit
_SURE = 3.5  # deviations, beyond which a clock's rate is taken to differ
_MOST_SAMPLES = 1_000_000  # of the wheels, unless that would leave under 10 a second
# Slopes and a tilted mount put a part of gravity in a real accelerometer, so it is trusted little.
_REAL_IMU = ImuErrors(acceleration=2.0)


def read_drive(log: DriveLog, circumference: float, track: float, with_imu: bool) -> Drive:
    log.require("wheels", "gnss", *(["imu"] if with_imu else []))
    wheels, fixes = log.read("wheels"), log.fixes(true_to_scale=True)
    # Totals lose nothing when rows are skipped, as long as the turns between them stay small.
    every = min(len(wheels) // _MOST_SAMPLES, int(0.1 * len(wheels) / np.ptp(wheels["t"])))
    wheels = wheels.take(slice(None, None, max(every, 1)))
    times, revolutions = wheels["t"] - wheels["t"][0], wheels.stack("rear_left", "rear_right")
    fixes[:, 0] -= wheels["t"][0]
    fixes = fixes[(fixes[:, 0] >= 0.0) & (fixes[:, 0] <= times[-1])]
    if len(fixes) < 5:
        raise InputError(f"Only {len(fixes)} GNSS fix(es) fall within the time of {wheels.path}.")
    fixes[:, 1:3] = log.scale * (fixes[:, 1:3] - fixes[0, 1:3])
    imu = _imu_at(log, wheels["t"]) if with_imu else None
    return Drive(times, revolutions, fixes, imu, track, circumference, imu_errors=_REAL_IMU)


def _imu_at(log: DriveLog, times: Floats) -> Floats:
    table = log.read("imu")
    columns = table.stack("accel_x", "accel_y", "yaw_rate", "heading")
    columns[:, :2] *= log.scale
    known = np.isfinite(columns[:, 3])
    columns[known, 3] = np.unwrap(columns[known, 3])
    return np.column_stack([np.interp(times, table["t"], column) for column in columns.T])


def calibrate(drive: Drive, method: str) -> tuple[Calibration, list[bool]]:
    """The result, and whether the drive determines each wheel's value: the batch fit judges."""
    drive, batch = _on_one_clock(drive)
    determined = _deviations(batch) < UNDETERMINED * drive.nominal
    if not determined.all() or _inequality(drive, batch) > _UNEQUAL:
        _refuse_if_swapped(drive, batch)
    if not determined.any():
        return batch, determined.tolist()
    miss = abs(batch.circumferences / drive.nominal - 1.0).max()
    if miss > _FAR:
        raise InputError(
            f"The drive implies circumferences of {_spelt(batch)}, far from {drive.nominal:g}. "
            "Check --circumference, the wheels' unit, and that of the fixes."
        )
    if miss > _ODD:
        note(
            f"The result is {miss:.0%} from --circumference. If that was no rough guess, check the "
            "wheels' unit, --ticks, and the order of lat and lon."
        )
    if (inequality := _inequality(drive, batch)) > _UNEQUAL:
        note(f"The two wheels differ by {inequality:.1%}, which is rare for tyres. Check --track.")
    if method == "batch":
        return batch, determined.tolist()
    result = METHODS[method](drive)
    _check_against_batch(result, batch, method, drive.nominal)
    return result, determined.tolist()


def _on_one_clock(drive: Drive) -> tuple[Drive, Calibration]:
    """The drive and its batch fit. A circumference does not depend on which clock is right."""
    first = batch = calibrate_in_batch(drive)
    assert batch.drift is not None
    drift = batch.drift
    if abs(drift.rate) < _SURE * drift.deviation:
        return drive, first
    retimed, rate, middle = drive, 0.0, drive.fixes[:, 0].mean()
    for _ in range(3):
        rate += drift.rate
        times = middle + (drive.fixes[:, 0] - middle) / (1.0 + rate)
        fixes = np.column_stack([times, drive.fixes[:, 1:]])
        fixes = fixes[(times >= 0.0) & (times <= drive.times[-1])]
        if len(fixes) < 5:
            return drive, first
        retimed = dataclasses.replace(drive, fixes=fixes)
        batch = calibrate_in_batch(retimed)
        assert batch.drift is not None
        drift = batch.drift
    # A path that does not fit for another reason has no rate that settles.
    is_settled = abs(drift.rate) < drift.deviation < abs(rate) / _SURE
    if not is_settled or _deviations(batch).max() > UNDETERMINED * drive.nominal:
        return drive, first
    note(
        f"The fixes' clock runs {100.0 * abs(rate):.2g} % {'faster' if rate > 0.0 else 'slower'} "
        f"than the wheels'. The result allows for that, and would else be {_spelt(first)}."
    )
    return retimed, dataclasses.replace(batch, covariance=drift.covariance)


def why_undetermined(drive: Drive) -> str:
    """Either the drive is too short for the noise of its fixes, or the wheels do not fit them."""
    rolled = drive.nominal * abs(np.diff(drive.revolutions.mean(axis=1))).sum()
    places = drive.fixes[:, 1] + 1j * drive.fixes[:, 2]
    noise = float(np.median(abs(np.diff(places, 2)))) / 2.9  # for white noise, on each axis
    extent = abs(places - places[0]).max()
    found = f"This drive cannot determine a circumference: the wheels roll {rolled:.0f} m"
    if rolled > 0.0 and (drive.revolutions[:, 0] == drive.revolutions[:, 1]).all():
        return f"{found}, but rear_left and rear_right are the same in every row."
    if min(rolled, 2.0 * extent) * UNDETERMINED > 3.0 * max(noise, 0.3):  # two fixes would do
        return (
            f"{found}, which should do, but their path does not fit the fixes. Check --track, that "
            "no wheel slips, and what wheelbase check-log shows."
        )
    if extent > 30.0 + 2.0 * rolled:
        return f"{found}, but the fixes move {extent:.0f} m. Check the wheels' columns and unit."
    return f"{found}, and the fixes scatter by {noise:.1f} m. Drive farther, under open sky."


def _deviations(result: Calibration) -> Floats:
    assert result.covariance is not None
    return np.asarray(np.sqrt(np.diag(result.covariance)))


def _spelt(result: Calibration) -> str:
    left, right = result.circumferences
    return f"{left:.3f} and {right:.3f} m"


def _inequality(drive: Drive, result: Calibration) -> float:
    return abs(float(np.diff(result.circumferences).item())) / drive.nominal


def _refuse_if_swapped(drive: Drive, batch: Calibration) -> None:
    """On a steady curve no turn changes, so the checks of the log cannot show this. The fit can."""
    swapped = calibrate_in_batch(dataclasses.replace(drive, revolutions=drive.revolutions[:, ::-1]))
    ours, theirs = _deviations(batch).max(), _deviations(swapped).max()
    is_more_equal = _inequality(drive, swapped) < _inequality(drive, batch) / 3.0
    is_better = theirs < 0.2 * ours or (theirs < 1.5 * ours and is_more_equal)
    if is_better and theirs < UNDETERMINED * drive.nominal:
        raise InputError(
            "The wheels fit the fixes only if rear_left and rear_right are swapped, and then give "
            f"{_spelt(swapped)}. Check those columns, and that x is east and y north. To swap "
            "them, give --column wheels.rear_left=rear_right --column wheels.rear_right=rear_left."
        )


def _check_against_batch(
    result: Calibration, batch: Calibration, method: str, nominal: float
) -> None:
    """The other methods trust the IMU. The batch fit does not use it, so it can judge them."""
    excess = np.max(abs(result.circumferences - batch.circumferences) - 3.0 * _deviations(batch))
    found = (
        f"{method} gives {_spelt(result)}, but the wheels and the fixes alone give {_spelt(batch)}."
    )
    if not excess < _ASTRAY * nominal:
        raise InputError(
            f"{found} Check the signs, units and bias of accel_x, accel_y, yaw_rate and heading "
            "in imu.csv, or use --method batch."
        )
    if excess > 0.5 * UNDETERMINED * nominal:
        note(f"{found} It leans on imu.csv, and on a long drive. --method batch is safer.")


def track_from(drive: Drive, circumferences: Floats) -> Floats:
    """The dead-reckoned x and y at each fix, laid so that its first tenth fits the fixes."""
    poses = dead_reckon(drive.revolutions, circumferences, drive.track)
    path = np.interp(drive.fixes[:, 0], drive.times, poses[:, 0] + 1j * poses[:, 1])
    fixes, first = drive.fixes[:, 1] + 1j * drive.fixes[:, 2], slice(max(len(path) // 10, 5))
    path, centre = path - path[first].mean(), fixes[first].mean()
    path = centre + path * np.exp(1j * np.angle(np.vdot(path[first], fixes[first] - centre)))
    return np.column_stack([path.real, path.imag])
