"""The commands that find poses and poles in a user's drive log."""

import math
from pathlib import Path
from typing import Annotated

import typer

from wheelbase.cli.arguments import Log
from wheelbase.cli.printing import progress_bar
from wheelbase.errors import InputError

OutFile = Annotated[Path, typer.Option(metavar="F.csv", help="A plot goes beside it, as F.png.")]
Config = Annotated[
    Path | None, typer.Option(metavar="F.toml", help="Sensor settings, as in configs/logs.")
]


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
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.output import write_numbers
    from wheelbase.formats.settings import read_settings
    from wheelbase.recordings.plots import plot_tracks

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
    from wheelbase.formats.drive_log import DriveLog
    from wheelbase.formats.pole_map import write_pole_map
    from wheelbase.formats.settings import read_settings
    from wheelbase.recordings.plots import plot_tracks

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
