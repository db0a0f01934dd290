"""The commands that work on a user's drive log."""

import json
import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from wheelbase.cli.arguments import AsJson, Out
from wheelbase.cli.printing import progress_bar
from wheelbase.errors import InputError, note

Log = Annotated[Path, typer.Argument(metavar="LOG", help="A folder of CSV files.")]
OutFile = Annotated[Path, typer.Option(metavar="F.csv", help="A plot goes beside it, as F.png.")]
Config = Annotated[
    Path | None, typer.Option(metavar="F.toml", help="Sensor settings, as in configs/logs.")
]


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
    from wheelbase.bench.log_plots import plot_tracks
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_text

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


def localize(
    log: Log,
    pole_map: Annotated[Path, typer.Option("--map", metavar="F", help="CSV or OpenStreetMap.")],
    out: OutFile,
    start: Annotated[
        str | None, typer.Option(metavar="X,Y,HEADING", help="Needed where there is no GNSS.")
    ] = None,
    config: Config = None,
    rate: Annotated[float, typer.Option(min=0.01, max=1000, help="Poses a second.")] = 100.0,
) -> None:
    """Find a drive's poses on a map of poles.

    Example: wheelbase localize my_drive --map poles.csv --out poses.csv
    """
    import numpy as np

    from wheelbase.baselines.poles.logs import localize_log, reference_poses
    from wheelbase.baselines.poles.settings import Settings
    from wheelbase.bench.log_plots import plot_tracks
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_numbers
    from wheelbase.formats.settings import read_settings

    drive, settings = DriveLog(log), read_settings(config, Settings) if config else Settings()
    _check_output(out, log, pole_map)
    with progress_bar("Poses") as progress:
        poses, poles = localize_log(drive, pole_map, settings, _pose(start), rate, progress)
    write_numbers(out, ("t", "x", "y", "heading"), poses, decimals=5)
    tracks = {"estimate": poses[:, 1:3]}
    if drive.has("truth"):
        truth = drive.read("truth")
        scored = poses[(truth["t"][0] <= poses[:, 0]) & (poses[:, 0] <= truth["t"][-1])]
        tracks["truth"] = reference_poses(truth, scored[:, 0])[:, :2]
        errors = np.linalg.norm(scored[:, 1:3] - tracks["truth"], axis=1)
        typer.echo(f"Position error against truth.csv: {np.sqrt(np.mean(errors**2)):.3f} m RMS.")
    plot = plot_tracks(out.with_suffix(".png"), tracks, poles)
    typer.echo(f"Wrote {len(poses):,} poses to {out}, and {plot}.")


def make_map(log: Log, out: OutFile, config: Config = None) -> None:
    """Build a map of poles from a drive with reference poses.

    Example: wheelbase map my_drive --out poles.csv
    """
    from wheelbase.baselines.poles.logs import map_log
    from wheelbase.baselines.poles.settings import Settings
    from wheelbase.bench.log_plots import plot_tracks
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.pole_map import write_pole_map
    from wheelbase.formats.settings import read_settings

    _check_output(out, log)
    poles, poses = map_log(DriveLog(log), read_settings(config, Settings) if config else Settings())
    write_pole_map(out, poles)
    plot = plot_tracks(out.with_suffix(".png"), {"drive": poses[:, :2]}, poles)
    typer.echo(f"Wrote {len(poles):,} poles to {out}, and {plot}.")


def _pose(text: str | None) -> tuple[float, float, float] | None:
    if text is None:
        return None
    try:
        x, y, heading = map(float, text.split(","))
    except ValueError:
        x = y = heading = math.nan
    if not (math.isfinite(x + y) and abs(heading) <= math.tau):
        raise InputError(f"--start takes metres and radians, as 1.3,1.9,2.83, not {text!r}.")
    return x, y, heading


def _check_output(out: Path, log: Path, *inputs: Path) -> None:
    from wheelbase.formats.drive_log import STREAMS

    if out.suffix.lower() == ".png":
        raise InputError(f"--out names the table, not the plot. Try {out.with_suffix('.csv')}.")
    if out.resolve() in [
        path.resolve() for path in (*inputs, *(log / f"{s}.csv" for s in STREAMS))
    ]:
        raise InputError(f"{out} is one of the inputs. Give --out another name.")
