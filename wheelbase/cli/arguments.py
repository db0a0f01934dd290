"""Arguments that several commands share."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wheelbase.errors import InputError, note

TaskName = Annotated[str, typer.Argument(metavar="TASK", help="As `wheelbase list` names it.")]
Seed = Annotated[int, typer.Option(min=0, help="Fixes the episode.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes; all cores if unset.")
]
ViewKind = Annotated[
    Literal["top", "3d"], typer.Option(help="In a window, V switches and the mouse moves it.")
]
Log = Annotated[Path, typer.Argument(metavar="LOG", help="A folder of CSV files, or a ROS bag.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
RobotFile = Annotated[Path | None, typer.Option(metavar="F.toml", help="Run on this robot.")]
Port = Annotated[str | None, typer.Option(help="The robot's, or any pyserial URL.")]
Arm = Annotated[bool, typer.Option("--arm", help="Let the robot move.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An option of the env. May be repeated."),
]


def parse_settings(settings: Sequence[str] | None) -> dict[str, Any]:
    """Each value is read as JSON, and failing that as text."""
    options = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes key=value, as in --set noise=2, not {setting!r}.")
        if key in options:
            note(f"--set {key} is given twice, and the last one counts.")
        try:
            options[key] = json.loads(text.lower() if text in ("True", "False") else text)
        except ValueError:
            options[key] = text
    return options


def robot_arguments(robot: Path | None, **others: Any) -> dict[str, Any]:
    """Those of OnRobot, or none for a simulation."""
    given = {key: value for key, value in others.items() if value}
    if given and not robot:
        raise InputError(f"--{next(iter(given))} needs --robot.")
    return {"robot_file": str(robot), **given} if robot else {}


def split_names(values: Sequence[str] | None) -> list[str]:
    """The names in options that may be repeated, or hold several with commas between."""
    names = [name.strip() for value in values or () for name in value.split(",") if name.strip()]
    if values and not names:
        note("An empty list of names is taken to mean the usual ones.")
    return names
