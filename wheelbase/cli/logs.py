"""The commands that check a user's drive log, and calibrate from it."""

import json
import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from wheelbase.cli.arguments import AsJson, Log, Out
from wheelbase.cli.log_options import Columns, Shifts, Ticks, Topics, Unchecked, log_options
from wheelbase.errors import InputError, note

_CIRCUMFERENCE = typer.Option(min=0.02, max=10, help="Nominal, in metres.")
_TRACK = typer.Option(min=0.02, max=5, help="Between the rear wheels [m].")


def check_log(
    log: Log,
    circumference: Annotated[float | None, _CIRCUMFERENCE] = None,
    track: Annotated[float | None, _TRACK] = None,
    as_json: AsJson = False,
    out: Out = Path("results"),
    columns: Columns = None,
    topics: Topics = None,
    shifts: Shifts = None,
    ticks: Ticks = None,
) -> None:
    """Hold a drive log's streams against one another, and plot them.

    It changes no file of the log.

    Example: wheelbase check-log my_drive
    """
    from wheelbase.formats.drive_log import STREAMS, DriveLog
    from wheelbase.recordings import log_report

    wheels = {"ticks": ticks, "circumference": circumference, "track": track}
    drive = DriveLog(log, log_options(columns, topics, shifts, unchecked=False, **wheels))
    if not any(map(drive.has, STREAMS)):
        drive.require(*STREAMS)
    review = drive.review
    plot = log_report.plot(out / "check-log.png", review) if review.tables else None
    if as_json:
        typer.echo(json.dumps(log_report.as_data(review)))
    else:
        typer.echo(log_report.as_text(review))
        if plot:
            typer.echo(f"Plot: {plot}")
    if refusals := sum(finding.verdict == "refused" for finding in review.findings):
        raise InputError(f"{log} has {refusals} fault(s) that cannot be mended for certain.")


def calibrate(
    log: Log,
    circumference: Annotated[float, _CIRCUMFERENCE],
    track: Annotated[float, _TRACK],
    method: Literal["batch", "iterative", "augmented-ekf"] = "batch",
    as_json: AsJson = False,
    out: Out = Path("results"),
    columns: Columns = None,
    topics: Topics = None,
    shifts: Shifts = None,
    ticks: Ticks = None,
    unchecked: Unchecked = False,
) -> None:
    """Find the rear wheels' circumferences.

    Writes a plot, and a section for a robot's file.

    Example: wheelbase calibrate my_drive --circumference 1.96 --track 1.6
    """
    import numpy as np

    from wheelbase.baselines.odometry import logs
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_text
    from wheelbase.recordings.plots import plot_tracks

    wheels = {"ticks": ticks, "circumference": circumference, "track": track}
    checked = DriveLog(log, log_options(columns, topics, shifts, unchecked, **wheels))
    drive = logs.read_drive(checked, circumference, track, with_imu=method != "batch")
    result, determined = logs.calibrate(drive, method)
    report: dict[str, object] = {"format_version": 1, "method": method, "track": track}
    lines, section = [], ["[wheels]", f"track = {track}"]
    is_relative = checked.review.wheels_were_lengths
    for wheel, name in enumerate(("rear_left", "rear_right")):
        value, known = result.circumferences.item(wheel), determined[wheel]
        spread = None if result.covariance is None else math.sqrt(result.covariance[wheel, wheel])
        if is_relative:
            factor = value / circumference if known else None
            report |= {name: None, f"{name}_deviation": None, f"{name}_factor": factor}
            interval = f" ± {1.96 * spread / circumference:.5f} (95 %)" if spread else ""
            found = f"{value / circumference:.5f}{interval} times the logger's circumference"
            lines.append(f"{name}: {found if known else 'not determined'}")
            continue
        report |= {name: value if known else None, f"{name}_deviation": spread}
        section.append(f"{name} = {value:.6f}")
        interval = f" ± {1.96 * spread:.5f} m (95 %)" if spread else " m"
        lines.append(f"{name}: {value:.5f}{interval}" if known else f"{name}: not determined")
    if not all(determined):
        note(logs.why_undetermined(drive))
    elif not is_relative:
        write_text(out / "wheels.toml", "\n".join(section) + "\n")
        lines.append(f"For a robot's file: {out / 'wheels.toml'}")
    tracks = {
        "GNSS": drive.fixes[:, 1:3],
        "before": logs.track_from(drive, np.full(2, circumference)),
        "after": logs.track_from(drive, result.circumferences),
    }
    lines.append(f"Plot: {plot_tracks(out / 'calibration.png', tracks)}")
    typer.echo(json.dumps(report) if as_json else "\n".join(lines))
