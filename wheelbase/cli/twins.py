"""The commands that measure a robot, so that the simulator can match it."""

import contextlib
import dataclasses
import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from wheelbase.cli.arguments import Arm, AsJson, Log, Out, Port, Settings, parse_settings
from wheelbase.cli.printing import print_table
from wheelbase.cli.robots import RobotPath
from wheelbase.errors import InputError, checked_number, note

_UNITS = {"latency": " [s]", "lag": " [s]", "gain": "", "offset": " [rad]"}


def exercise(
    robot: RobotPath,
    log: Annotated[Path, typer.Option(metavar="DIR", help="Where the drive is saved.")],
    port: Port = None,
    arm: Arm = False,
    seconds: Annotated[float, typer.Option(min=1, max=3000, help="How long to drive.")] = 60.0,
    speed: Annotated[float | None, typer.Option(help="At most, in m/s; else about 0.6.")] = None,
    length: Annotated[
        float, typer.Option(min=0.5, help="Metres of floor, around the start.")
    ] = 4.0,
) -> None:
    """Drive a robot to and fro, in steps of speed and steering, and log it for `identify`.

    Example: wheelbase exercise configs/robots/turtlebot3.toml --arm --log drive
    """
    from wheelbase.formats.settings import read_settings
    from wheelbase.hardware.link import Link
    from wheelbase.hardware.recorder import Recorder, check_log_folder
    from wheelbase.hardware.robot import Robot
    from wheelbase.hardware.twin import exercise as driving

    described = read_settings(robot, Robot)
    if not arm:
        raise InputError(f"This drives over {length:g} m of floor. Clear it, and add --arm.")
    checked_number("--seconds", seconds, 1.0, 3000.0)
    checked_number("--length", length, 0.5, 1000.0)
    if speed is not None:
        checked_number("--speed", speed, 0.01, described.limits.speed)
    check_log_folder(log)
    with contextlib.closing(Link(described, port or described.port, armed=True)) as link:
        speed = speed or driving.usual_speed(link)
        driving.check_length(described, speed, length)
        with contextlib.closing(Recorder(log, link, robot)) as recorder:
            driving.exercise(link, recorder, seconds, speed, length)
    typer.echo(f"Saved. Next: wheelbase identify {log}")


def identify(
    log: Log,
    robot: Annotated[
        Path | None, typer.Option(metavar="F.toml", help="If the log has no copy of it.")
    ] = None,
    task: Annotated[str | None, typer.Option(help="Also match the guard's ramps, for it.")] = None,
    settings: Settings = None,
    out: Out = Path("results"),
    as_json: AsJson = False,
) -> None:
    """Estimate a robot's latency, lags, gains and steering offset from a logged drive.

    Example: wheelbase identify drive --task Highway --set scenario=lab
    """
    from wheelbase.hardware.twin import report
    from wheelbase.hardware.twin.drive import read_drive
    from wheelbase.hardware.twin.identify import identify as find_twin

    if settings and not task:
        raise InputError("--set needs --task.")
    drive = read_drive(log, robot)
    twin = find_twin(drive)
    trim = report.trim(twin)
    options = report.simulator_options(twin, drive, task, parse_settings(settings))
    plot = report.plot_fit(twin, out / "identify.png") if twin.curves else None
    for remark in (*twin.remarks, *report.far_off(twin)):
        note(remark)
    if as_json:
        result: dict[str, Any] = {
            name: _plain(estimate) for name, estimate in twin.estimates.items()
        }
        result |= {"options": options, "trim": trim, "plot": plot and str(plot)}
        typer.echo(json.dumps({"format_version": 1, **result}, indent=2))
        return
    _print_estimates(f"From {drive.times[-1]:.0f} s of {log}", twin.estimates)
    if options:
        typer.echo(f"The simulator matches it with:\n\n  {report.as_flags(options)}\n")
    if trim:
        typer.echo("The link undoes its gains and offset if the robot's file has:\n\n  [trim]")
        typer.echo("".join(f"  {name} = {value}\n" for name, value in trim.items()))
    if plot:
        typer.echo(f"Plot: {plot}")


def _plain(estimate: Any) -> dict[str, Any]:
    fields = dataclasses.asdict(estimate)
    return {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in fields.items()}


def _print_estimates(title: str, estimates: dict[str, Any]) -> None:
    from wheelbase.bench.tables import Table

    rows = []
    for name, one in estimates.items():
        label = name.replace("_", " ") + _UNITS[name.rpartition("_")[2]]
        if one.doubt:
            rows.append([label, "not determined", one.doubt])
        else:
            rows.append([label, f"{one.value:z.3f}", f"{one.low:z.3f} to {one.high:z.3f}"])
    print_table(Table(title, ["", "estimate", "95 % interval"], rows))
