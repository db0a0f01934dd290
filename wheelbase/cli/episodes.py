"""The commands that show single episodes."""

from pathlib import Path
from typing import Annotated

import typer

from wheelbase.cli.arguments import (
    Arm,
    Port,
    RobotFile,
    Seed,
    Settings,
    TaskName,
    ViewKind,
    parse_settings,
    robot_arguments,
)
from wheelbase.cli.printing import print_table
from wheelbase.errors import checked_size, note
from wheelbase.registry import find_task


def run(
    task: TaskName,
    agent: Annotated[
        str | None, typer.Option(help="A name, or my.module:MyAgent. The reference if unset.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    case: Annotated[
        str | None, typer.Option(metavar="KIND:KEY=N,...", help="One cell of a regulation's grid.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Show it in a window.")] = False,
    video: Annotated[Path | None, typer.Option(metavar="F.mp4", help="Record it.")] = None,
    view: ViewKind = "top",
    frame_size: Annotated[
        tuple[int, int] | None, typer.Option(metavar="W H", help="Of the window and the video.")
    ] = None,
    robot: RobotFile = None,
    port: Port = None,
    arm: Arm = False,
    log: Annotated[str | None, typer.Option(metavar="DIR", help="Save the robot's drive.")] = None,
) -> None:
    """Play one episode: watch it, record it, or print how it ended.

    Example: wheelbase run Highway --agent hans --set scenario=double --watch
    """
    from wheelbase.bench.episodes import Trial
    from wheelbase.bench.grids.benchmark import judge_alone
    from wheelbase.bench.grids.cases import BLANK, named_case
    from wheelbase.bench.grids.suite import case_options
    from wheelbase.bench.measures import metric
    from wheelbase.bench.tables import Table
    from wheelbase.render.view import View
    from wheelbase.viewer import watch as watching

    entry = find_task(task)
    hardware = robot_arguments(robot, port=port, arm=arm, log=log)
    given = parse_settings(settings)
    options = given if case is None else case_options(case, entry, given)
    trial = Trial(entry.locator, agent or entry.reference, options, hardware)
    size = checked_size("--frame-size", frame_size) if frame_size else None
    if (size or view != "top") and not (watch or video):
        note("--view and --frame-size do nothing without --watch or --video.")
    episode = watching.watch(trial, seed, watch, video, View(view, size))
    rows = [["return", f"{episode.total_reward:.2f}"], ["steps", str(episode.steps)]]
    if episode.broken_rule:
        rows.insert(0, ["broken rule", episode.broken_rule])
    metrics = {} if episode.info.get("truth") == "unknown" else entry.load().metrics
    for name, unit in metrics.items():
        measure = metric(name, unit)
        rows.append([measure.label, f"{measure.factor * episode.info[name]:.4g}"])
    rows += [[key, episode.info[key]] for key in ("truth", "stop_reason") if episode.info.get(key)]
    if impact_speed := episode.info.get("impact_speed"):
        rows.append(["impact speed [km/h]", f"{3.6 * impact_speed:.1f}"])
    is_whole_test = not hardware and episode.outcome != "unfinished"
    if case is not None and not case.startswith(BLANK) and is_whole_test:
        judged = judge_alone(named_case(case), trial.agent, given, episode)
        rows.append(["verdict", f"{judged.verdict.value}\n{judged.reason}".strip()])
    title = f"{trial.agent} on {entry.name}, seed {seed}"
    print_table(Table(title, ["outcome", episode.outcome], rows))


def show(
    task: TaskName,
    settings: Settings = None,
    count: Annotated[int, typer.Option(min=1, max=24, help="How many starts.")] = 4,
    seed: Annotated[int, typer.Option(min=0, help="Of the first.")] = 0,
    out: Annotated[Path, typer.Option(metavar="F.png", help="The picture.")] = Path("starts.png"),
) -> None:
    """Draw a few of a scenario's starts, to see that it is what you meant.

    Example: wheelbase show Highway --set scenario=mine.toml
    """
    from wheelbase.bench.episodes import Trial
    from wheelbase.formats.images import write_image
    from wheelbase.viewer.starts import draw_starts

    trial = Trial(find_task(task).locator, "random", parse_settings(settings))
    write_image(out, draw_starts(trial, range(seed, seed + count)))
    typer.echo(f"Wrote {out}.")


def play(
    task: TaskName,
    agent: Annotated[
        str | None, typer.Option(help="Share the car with it, through a dashboard.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    view: ViewKind = "top",
) -> None:
    """Drive by keyboard.

    Example: wheelbase play TrafficJam --agent abv
    """
    from wheelbase.bench.episodes import Trial
    from wheelbase.render import dashboard, keyboard
    from wheelbase.render.view import View
    from wheelbase.viewer import play as playing

    trial = Trial(find_task(task).locator, agent or "random", parse_settings(settings))
    typer.echo(f"{dashboard.HELP}\n{keyboard.HELP}" if agent else keyboard.HELP)
    playing.play(trial, seed, View(view), shared=agent is not None)
