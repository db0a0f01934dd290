"""The commands that find poses and poles in a user's drive log."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheelbase.bench.progress import progress_bar
from wheelbase.cli.arguments import Log
from wheelbase.cli.log_options import Columns, Shifts, Topics, Unchecked, log_options
from wheelbase.errors import InputError, note

if TYPE_CHECKING:
    from wheelbase.baselines.poles.settings import Settings

OutFile = Annotated[Path, typer.Option(metavar="F.csv", help="A plot goes beside it, as F.png.")]
Config = Annotated[
    Path | None, typer.Option(metavar="F.toml", help="Sensor settings, as in configs/logs.")
]
Start = Annotated[
    str | None, typer.Option(metavar="X,Y,HEADING", help="The first pose, in metres and radians.")
]


def localize(
    log: Log,
    out: OutFile,
    pole_map: Annotated[
        Path | None,
        typer.Option("--map", metavar="F", help="CSV or OpenStreetMap. Without it, gps-ekf runs."),
    ] = None,
    start: Start = None,
    config: Config = None,
    rate: Annotated[float, typer.Option(min=0.01, max=1000, help="Poses a second.")] = 100.0,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Use the data after each pose too.")
    ] = False,
    columns: Columns = None,
    topics: Topics = None,
    shifts: Shifts = None,
    unchecked: Unchecked = False,
) -> None:
    """Find a drive's poses on a map of poles, and say when they are lost.

    Example: wheelbase localize my_drive --map poles.csv --out poses.csv
    """
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.recordings import localizing, poses
    from wheelbase.recordings.gnss_report import localize_by_gnss
    from wheelbase.recordings.pose_plots import plot_localization

    options = log_options(columns, topics, shifts, unchecked, truth_vouches=False)
    drive, settings = DriveLog(log, options), _settings(config)
    _check_output("--out", out, log, pole_map, config)
    if pole_map is None or (drive.has("gnss") and not drive.has("poles")):
        if pole_map is not None:
            note(f"The log has no detections of poles, so {pole_map} is not used.")
        typer.echo(localize_by_gnss(drive, settings, _pose(start), rate, smooth, out))
        return
    drive.lay_on_map(pole_map, _pose(start))
    with progress_bar("Localizing") as progress:
        found = localizing.localize(drive, pole_map, settings, _pose(start), rate, smooth, progress)
    poses.write_estimates(out, found.estimates)
    lines = [*poses.tell_of_being_lost(found), poses.tell_of_calibration(found.calibration)]
    truth = None
    if drive.has("truth"):
        truth = poses.errors_against(drive.read("truth"), found.estimates)
        lines.append(poses.tell_of_errors(truth[1]))
    plot = plot_localization(out.with_suffix(".png"), found, truth)
    lines.append(f"Wrote {len(found.estimates):,} poses to {out}, and {plot}.")
    typer.echo("\n".join(lines))


def make_map(
    log: Log,
    out: OutFile,
    config: Config = None,
    poses: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Also write the drive's poses.")
    ] = None,
    start: Start = None,
    columns: Columns = None,
    topics: Topics = None,
    shifts: Shifts = None,
    unchecked: Unchecked = False,
) -> None:
    """Build a map of poles from a drive, with reference poses or without.

    Example: wheelbase map my_drive --out poles.csv
    """
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_numbers
    from wheelbase.formats.pole_map import write_pole_map
    from wheelbase.recordings import mapping
    from wheelbase.recordings.pose_plots import plot_map
    from wheelbase.recordings.poses import POSE_COLUMNS, tell_of_calibration

    drive = DriveLog(log, log_options(columns, topics, shifts, unchecked))
    settings = _settings(config)
    _check_output("--out", out, log, config)
    if poses:
        _check_output("--poses", poses, log, config)
        if poses.resolve() == out.resolve():
            raise InputError(f"--out and --poses are both {out}. Give each its own name.")
    with progress_bar("Mapping") as progress:
        made = mapping.make_map(drive, settings, _pose(start), progress)
    write_pole_map(out, made.poles)
    typer.echo(f"{made.explained:.0%} of the detections are of poles. The frame is {made.frame}.")
    if not drive.has("truth"):
        typer.echo(tell_of_calibration(made.calibration))
    if poses:
        write_numbers(poses, POSE_COLUMNS, made.poses, decimals=5)
        typer.echo(f"Wrote {len(made.poses):,} poses to {poses}.")
    plot = plot_map(out.with_suffix(".png"), made)
    typer.echo(f"Wrote {len(made.poles):,} poles to {out}, and {plot}.")


def _settings(config: Path | None) -> "Settings":
    from wheelbase.baselines.poles.settings import Settings
    from wheelbase.formats.settings import read_settings

    return read_settings(config, Settings) if config else Settings()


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


def _check_output(option: str, out: Path, log: Path, *others: Path | None) -> None:
    from wheelbase.formats.drive_log import STREAMS

    if out.suffix.lower() == ".png":
        raise InputError(f"{option} names the table, not the plot. Try {out.with_suffix('.csv')}.")
    inputs = [log, *others, *(log / f"{stream}.csv" for stream in STREAMS)]
    if out.resolve() in [path.resolve() for path in inputs if path]:
        raise InputError(f"{out} is one of the inputs. Give {option} another name.")
