"""The commands that check a user's drive log, and calibrate from it."""

import json
import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from wheelbase.cli.arguments import AsJson, Log, Out
from wheelbase.errors import InputError, note


def calibrate(
    log: Log,
    circumference: Annotated[float, typer.Option(min=0.02, max=10, help="Nominal, in metres.")],
    track: Annotated[float, typer.Option(min=0.02, max=5, help="Between the rear wheels [m].")],
    method: Literal["batch", "iterative", "augmented-ekf"] = "batch",
    as_json: AsJson = False,
    out: Out = Path("results"),
) -> None:
    """Find the rear wheels' circumferences. Writes a plot, and a section for a robot's file.

    Example: wheelbase calibrate my_drive --circumference 1.96 --track 1.6
    """
    import numpy as np

    from wheelbase.baselines.odometry import logs
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_text
    from wheelbase.recordings.plots import plot_tracks

    if math.isnan(circumference + track):
        raise InputError("--circumference and --track must be numbers of metres.")
    drive = logs.read_drive(DriveLog(log), circumference, track, with_imu=method != "batch")
    result, determined = logs.calibrate(drive, method)
    report: dict[str, object] = {"format_version": 1, "method": method, "track": track}
    lines, section = [], ["[wheels]", f"track = {track}"]
    for wheel, name in enumerate(("rear_left", "rear_right")):
        value, known = result.circumferences.item(wheel), determined[wheel]
        spread = None if result.covariance is None else math.sqrt(result.covariance[wheel, wheel])
        report |= {name: value if known else None, f"{name}_deviation": spread}
        section.append(f"{name} = {value:.6f}")
        interval = f" ± {1.96 * spread:.5f} m (95 %)" if spread else " m"
        lines.append(f"{name}: {value:.5f}{interval}" if known else f"{name}: not determined")
    if all(determined):
        write_text(out / "wheels.toml", "\n".join(section) + "\n")
        lines.append(f"For a robot's file: {out / 'wheels.toml'}")
    else:
        note("This drive cannot determine a circumference. Drive farther, under open sky.")
    tracks = {
        "GNSS": drive.fixes[:, 1:3],
        "before": logs.track_from(drive, np.full(2, circumference)),
        "after": logs.track_from(drive, result.circumferences),
    }
    lines.append(f"Plot: {plot_tracks(out / 'calibration.png', tracks)}")
    typer.echo(json.dumps(report) if as_json else "\n".join(lines))
