"""The commands for robots, real and emulated."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from wheelbase.cli.arguments import Arm, Port, Seed, Settings, parse_settings
from wheelbase.errors import InputError, checked_choice, checked_number

# By each name that `emulate` takes, the robot that it plays.
_EXAMPLES = {
    "arduino": "arduino",
    "vesc": "vesc",
    "rflex": "atrv",
    "atrv": "atrv",
    "ros2": "turtlebot3",
    "turtlebot3": "turtlebot3",
    "f1tenth": "f1tenth",
}
RobotPath = Annotated[Path, typer.Argument(metavar="F.toml")]
Rate = Annotated[float, typer.Option(min=0, max=1, help="The share of replies.")]
Seconds = Annotated[float, typer.Option(min=0, help="Seconds.")]


def check_robot(
    robot: RobotPath,
    port: Port = None,
    arm: Arm = False,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Of live readings: 15 on a terminal, else 1.")
    ] = None,
) -> None:
    """Show what a robot reports.

    With --arm, ON BLOCKS, check its wheels' and steering's direction.

    Example: wheelbase check-robot configs/robots/vesc.toml --port /dev/ttyACM0
    """
    from wheelbase.formats.settings import read_settings
    from wheelbase.hardware import checkup, directions
    from wheelbase.hardware.link import Link, review
    from wheelbase.hardware.robot import Robot

    described, attended = read_settings(robot, Robot), sys.stdin.isatty()
    if attended and (doubts := review(described)):
        typer.confirm("\n".join([*doubts, "Open the port all the same?"]), abort=True, err=True)
    if seconds is None:
        seconds = 15.0 if sys.stdout.isatty() else 1.0
    with contextlib.closing(Link(described, port or described.port, arm, surveying=True)) as link:
        _show_live(checkup.watch_readings(link, seconds, 0.1 if sys.stdout.isatty() else 0.5))
        for line in checkup.report(link, robot.parent):
            typer.echo(line)
        if not arm:
            return
        if attended:
            typer.confirm("The wheels will turn. Is the robot on blocks?", abort=True)
        for line in directions.check_directions(link, typer.confirm if attended else _nobody):
            typer.echo(line)


def emulate(
    protocol: Annotated[
        str, typer.Argument(metavar="PROTOCOL", help="arduino, vesc, rflex, ros2 or f1tenth.")
    ],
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
    unplug_after: Seconds = math.inf,
    wall: Annotated[float, typer.Option(min=0, help="Metres ahead of the bumper.")] = math.inf,
    fault: Annotated[
        list[str] | None, typer.Option(help="Of the wiring, such as swapped-encoder.")
    ] = None,
    dead_sonar: Annotated[list[int] | None, typer.Option(help="Its pin or id.")] = None,
    silence: Annotated[
        list[str] | None, typer.Option(metavar="TOPIC=SECONDS", help="End a ROS topic then.")
    ] = None,
    hidden: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="What its file does not tell: speed_lag=0.2."),
    ] = None,
) -> None:
    """Serve a fake robot until Ctrl-C.

    Prints its port first, and later how its drive truly ended.

    Example: wheelbase emulate rflex --task Highway --set scenario=lab
    """
    from wheelbase.envs.batch import Batch
    from wheelbase.formats.settings import build
    from wheelbase.hardware.emulators import server
    from wheelbase.hardware.emulators.faults import WIRING, Faults, Hidden

    described = _emulated_robot(protocol, robot)
    for name in fault or ():
        checked_choice("fault", name, WIRING)
    if task and wall < math.inf:
        raise InputError("A task brings its own surroundings, so leave out --wall.")
    faults = Faults(boot_delay, latency, split, corrupt, drop, wrap, unplug_after)
    faults.wiring, faults.dead_sonars = set(fault or ()), set(dead_sonar or ())
    for topic, after in parse_settings(silence).items():
        faults.silent_after[topic] = checked_number(f"--silence {topic}", after, 0.0, 1e9)
    truth = build(Hidden, parse_settings(hidden))
    world = Batch(task, parse_settings(settings), 1) if task else None
    with contextlib.closing(server.serve(described, world, faults, truth, wall)) as emulator:
        emulator.reset(seed)
        typer.echo(emulator.port)
        while emulator.wait(0.1) and not emulator.scenery.outcome:
            pass
        if outcome := emulator.scenery.outcome:
            with contextlib.suppress(BrokenPipeError):  # a script may have read only the port
                typer.echo(f"outcome: {outcome.name.lower()}")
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


def _emulated_robot(name: str, path: Path | None) -> Any:
    from wheelbase.formats.settings import read_settings
    from wheelbase.hardware import emulators
    from wheelbase.hardware.robot import Robot

    checked_choice("protocol", name, _EXAMPLES)
    examples = Path(emulators.__file__).with_name("robots")
    example = read_settings(examples / f"{_EXAMPLES[name]}.toml", Robot)
    robot = read_settings(path, Robot) if path else example
    if robot.protocol != example.protocol:
        raise InputError(f"{path} speaks {robot.protocol}, not {name}.")
    return robot


def _show_live(lines: Iterable[str]) -> None:
    """On a terminal, each line takes the place of the last."""
    from rich.live import Live
    from rich.text import Text

    if not sys.stdout.isatty():
        for line in lines:
            typer.echo(line)
        return
    typer.echo("Turn each wheel forward by hand, and hold something before each sensor.")
    with Live(auto_refresh=False) as live:
        for line in lines:
            live.update(Text(line), refresh=True)


def _nobody(question: str) -> None:
    return None
