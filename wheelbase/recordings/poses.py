"""What the user is told of a drive's poses, and the table of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.baselines.localization.estimates import deviations
from wheelbase.baselines.poles.logs import reference_poses
from wheelbase.compiled.records import Bools, Floats
from wheelbase.errors import note
from wheelbase.formats.output import write_csv
from wheelbase.formats.table import Table
from wheelbase.recordings.localizing import Localization

POSE_COLUMNS = ("t", "x", "y", "heading")
_COLUMNS = (*POSE_COLUMNS, "x_deviation", "y_deviation", "heading_deviation", "lost")
_LISTED = 5  # spells
# Past any of these, being lost is more than a robot or a van in the way for a moment.
_LONG_SPELL, _LARGE_SHARE = 10.0, 0.1
# Errors of the odometry beyond which a unit, a sign or a clock is likelier to be wrong.
_ODD_SPEED, _ODD_TURN, _ODD_DELAY = 0.2, 0.5, 0.6
_ODD_LEVER = 0.7  # [m]; tyres that slip in bends look like a smaller one


def write_estimates(path: Path, estimates: Any) -> None:
    numbers = np.column_stack([estimates["t"], estimates["pose"], deviations(estimates)]).round(5)
    rows = (
        dict(zip(_COLUMNS, (*row.tolist(), int(lost)), strict=True))
        for row, lost in zip(numbers, estimates["lost"], strict=True)
    )
    write_csv(path, _COLUMNS, rows)


def spells(times: Floats, flags: Bools, period: float) -> Floats:
    """Rows of the start and the length of each run of flags."""
    firsts, ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    return np.column_stack([times[firsts], (ends - firsts) * period])


def tell_of_being_lost(found: Localization) -> list[str]:
    """Lines on when the poses begin and when they are lost. Much of that makes a note instead."""
    times, lost = found.estimates["t"], found.estimates["lost"]
    lines = []
    if times[0] > found.start + 0.5 * found.period:
        wait = times[0] - found.start
        lines.append(f"The poses begin at t = {times[0]:.1f}: finding the place took {wait:.1f} s.")
    if not lost.any():
        return [*lines, "The poses held to the map throughout."]
    runs = spells(times, lost, found.period)
    longest = runs[np.sort(np.argsort(-runs[:, 1], kind="stable")[:_LISTED])]
    listed = ", ".join(f"{length:.1f} s from t = {begin:.1f}" for begin, length in longest)
    which = f"in {len(runs)} spells. The longest" if len(runs) > _LISTED else "in all"
    text = f"Lost for {runs[:, 1].sum():.1f} s ({lost.mean():.1%}) {which}: {listed}."
    if runs[:, 1].max() < _LONG_SPELL and lost.mean() < _LARGE_SHARE:
        return [*lines, text]
    ending = " It is still lost at the end." if lost[-1] else ""
    note(
        f"{text}{ending} Detections did not match the map then, or there were none. "
        "Do not trust the poses whose column lost is 1."
    )
    return lines


def tell_of_calibration(calibration: Mapping[str, float]) -> str:
    """A line on the odometry. What is too large to be a mere calibration also makes a note."""
    if not any(calibration.values()):
        return "Too little matched the map to calibrate the odometry."
    speed, turn = 1.0 + calibration["speed_scale"], 1.0 + calibration["turn_scale"]
    if abs(speed - 1.0) > _ODD_SPEED:
        note(
            f"The poles show {speed:.2f} times the log's speed. Check its unit, and that of the "
            "detections."
        )
    if turn < 0.0:
        note(
            f"The poles show {turn:.2f} times the log's yaw_rate. Either it or the detections' y "
            "has the wrong sign; if it is y, the result is a mirror image. Both are left positive."
        )
    elif abs(turn - 1.0) > _ODD_TURN:
        note(f"The poles show {turn:.2f} times the log's yaw_rate. Check its unit.")
    if abs(calibration["delay"]) > _ODD_DELAY:
        note(
            f"The clocks of the odometry and detections differ by {calibration['delay']:.1f} s. "
            "The poses are on that of the detections."
        )
    if abs(lever := calibration["lever"]) > _ODD_LEVER:
        side = "ahead of" if lever > 0.0 else "behind"
        note(
            f"The detections' origin moves as if it were {abs(lever):.1f} m {side} the rear axle. "
            "The poses are of that origin."
        )
    return (
        f"Odometry as calibrated: speed x {speed:.3f}, yaw rate x {turn:.3f}, "
        f"and the motion follows it by {calibration['delay']:.2f} s."
    )


def errors_against(truth: Table, estimates: Any) -> tuple[Floats, Floats]:
    """The true position at each estimate's time, and the distance to it; NaN outside the truth."""
    times = estimates["t"]
    places = reference_poses(truth, times)[:, :2]
    places[(times < truth["t"][0]) | (times > truth["t"][-1])] = np.nan
    return places, np.hypot(*(estimates["pose"][:, :2] - places).T)


def tell_of_errors(errors: Floats) -> str:
    if np.isnan(errors).all():
        return "No pose falls within the time of truth.csv."
    return f"Position error against truth.csv: {np.sqrt(np.nanmean(errors**2)):.3f} m RMS."
