"""The commands for robots, real and emulated."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from wheelbase.cli.arguments import Port, Seed, Settings, parse_settings
from wheelbase.errors import InputError, checked_choice

_EXAMPLES = {"arduino": "arduino", "vesc": "vesc", "rflex": "atrv", "atrv": "atrv"}
Rate = Annotated[float, typer.Option(min=0, max=1, help="The share of replies.")]
Seconds = Annotated[float, typer.Option(min=0, help="Seconds.")]


def check_robot(
    robot: Annotated[Path, typer.Argument(metavar="F.toml")], port: Port = None
) -> None:
    """Test a robot's link and sensors, without moving it.

    Example: wheelbase check-robot configs/robots/vesc.toml --port /dev/ttyACM0
    """
    from wheelbase.hardware import checkup

    for line in checkup.check_robot(robot, port):
        typer.echo(line)


def emulate(
    protocol: Annotated[str, typer.Argument(metavar="PROTOCOL", help="arduino, vesc or rflex.")],
    robot: Annotated[
        Path | None, typer.Option(metavar="F.toml", help="If not the example.")
    ] = None,
    task: Annotated[str | None, typer.Option(help="For sonars to see; else an empty room.")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    boot_delay: Seconds = 0.0,
    latency: Seconds = 0.0,
    split: Rate = 0.0,
    corrupt: Rate = 0.0,
    drop: Rate = 0.0,
    wrap: Annotated[bool, typer.Option("--wrap", help="Let the counters overflow.")] = False,
    unplug_after: Seconds = float("inf"),
) -> None:
    """Serve a fake robot on a pseudo-terminal, until Ctrl-C. Prints the port's name first.

    Example: wheelbase emulate rflex --task Highway --set scenario=lab
    """
    from wheelbase.envs.batch import Batch
    from wheelbase.formats.settings import read_settings
    from wheelbase.hardware.emulators import server
    from wheelbase.hardware.robot import Robot

    checked_choice("protocol", protocol, _EXAMPLES)
    example: Any = Path(server.__file__).with_name("robots") / f"{_EXAMPLES[protocol]}.toml"
    described = read_settings(robot or example, Robot)
    if _EXAMPLES.get(described.protocol) != _EXAMPLES[protocol]:
        raise InputError(f"{robot} speaks {described.protocol}, not {protocol}.")
    world = Batch(task, parse_settings(settings), 1) if task else None
    faults = server.Faults(boot_delay, latency, split, corrupt, drop, wrap, unplug_after)
    with contextlib.closing(server.Emulator(described, world, faults)) as emulator:
        emulator.reset(seed)
        typer.echo(emulator.port)
        emulator.wait()


@contextlib.contextmanager
def pause_between_episodes() -> Iterator[Callable[[int, int], None]]:
    """In place of a progress bar. On a terminal, a person starts each episode of a robot."""

    def report(done: int, total: int) -> None:
        typer.echo(f"Episodes: {done} of {total}", err=True)
        if done < total and sys.stdin.isatty():
            typer.echo("Place the robot and stand clear. Enter drives; Ctrl-C quits.", err=True)
            if not sys.stdin.readline():
                raise typer.Abort

    yield report
