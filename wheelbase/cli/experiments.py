"""The commands that run many episodes."""

import dataclasses
import pkgutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wheelbase.bench.progress import progress_bar
from wheelbase.cli.arguments import (
    Arm,
    Out,
    Port,
    RobotFile,
    Settings,
    TaskName,
    Workers,
    parse_settings,
    robot_arguments,
    split_names,
)
from wheelbase.cli.printing import print_lines, print_table, terminal_width
from wheelbase.cli.robots import pause_between_episodes
from wheelbase.envs.workers import available_cores
from wheelbase.errors import InputError, note, unknown

if TYPE_CHECKING:
    from wheelbase.bench.comparison import Comparison

Style = Literal["text", "markdown", "latex"]


def bench(
    tasks: Annotated[list[str] | None, typer.Argument(metavar="TASK", help="All if unset.")] = None,
    agents: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Names, my.module:MyAgent, or `probes`.")
    ] = None,
    scenarios: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Names, TOML files, or `all`.")
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(min=1, max=1_000_000, help="For each agent; 20 if unset.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="SUITE", help="`r157`, `ncap`, or a suite's TOML file.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    settings: Settings = None,
    out: Out = Path("results"),
    style: Annotated[Style, typer.Option("--format", help="Of the tables printed.")] = "text",
    workers: Workers = None,
    robot: RobotFile = None,
    port: Port = None,
    arm: Arm = False,
) -> None:
    """Compare agents on the same seeds, and write a report.

    An interrupted run resumes.

    Example: wheelbase bench Highway --agents hans,random --scenarios all --episodes 200
    """
    from wheelbase.bench.benchmark import run_benchmark
    from wheelbase.bench.grids.suite import holds_grids
    from wheelbase.bench.plan import USUAL_EPISODES, plan
    from wheelbase.bench.suite import find_suite, read_suite

    config = find_suite(config) if config else None
    place = scheduler or workers or available_cores()
    hardware = robot_arguments(robot, port=port, arm=arm)
    if hardware and (scheduler or (workers or 1) > 1):
        note("A robot plays one episode at a time, so --workers and --scheduler do nothing.")
    elif scheduler and workers:
        note("The cluster has its own workers, so --workers does nothing.")
    if config and holds_grids(config):
        if style != "text":
            raise InputError("Grids are printed as text only. Their data are in cases.csv.")
        if tasks or scenarios or hardware:
            raise InputError("Grids are simulated on their own scenarios. Name no task or robot.")
        _bench_grids(config, split_names(agents), parse_settings(settings), episodes, out, place)
        return
    if config and (tasks or agents or scenarios or settings):
        raise InputError("A suite names its own tasks, agents and options. Leave those out.")
    unsafe = ["random"] if robot else []
    if config:
        trials, usual = read_suite(config, unsafe)
    else:
        options = parse_settings(settings)
        trials = plan(tasks or (), split_names(agents), split_names(scenarios), options, unsafe)
        usual = USUAL_EPISODES
    episodes = episodes or usual
    if hardware:
        trials = [dataclasses.replace(trial, robot=hardware) for trial in trials]
        place = 1
    with pause_between_episodes() if arm else progress_bar("Episodes") as progress:
        comparisons = run_benchmark(trials, episodes, out, place, progress)
    _print_comparisons(comparisons, style)
    typer.echo(f"Report: {out / 'report.html'}", err=style != "text")


def _print_comparisons(comparisons: Sequence["Comparison"], style: Style) -> None:
    from wheelbase.bench.markup import latex, markdown
    from wheelbase.bench.printout import error_messages, printout

    if style == "text":
        print_lines(printout(comparisons, terminal_width()))
    else:
        typer.echo(markdown(comparisons) if style == "markdown" else latex(comparisons), nl=False)
    for message in error_messages(comparisons):
        typer.echo(f"{message}\n", err=True)


def _bench_grids(
    config: Path,
    agents: list[str],
    options: dict[str, Any],
    episodes: int | None,
    out: Path,
    place: int | str,
) -> None:
    from wheelbase.bench.grids.benchmark import run_grids
    from wheelbase.bench.grids.report import CAVEAT, grid_table
    from wheelbase.bench.grids.suite import read_grids

    grids = read_grids(config)
    with progress_bar("Episodes") as progress:
        results = run_grids(grids, agents, options, episodes or 1, out, place, progress)
    for result in results:
        print_table(grid_table(result), numbers=True)
    typer.echo(CAVEAT.replace(". ", ".\n"))
    typer.echo(f"Report: {out / 'report.html'}")


def reproduce(
    paper: Annotated[str | None, typer.Argument(metavar="[PAPER]", help="All if unset.")] = None,
    out: Out = Path("results"),
    runs: Annotated[
        int | None, typer.Option(min=2, help="Seeds for each mean, in place of the usual.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Run a paper's experiments, and show its figures beside ours.

    Example: wheelbase reproduce hans
    """
    from wheelbase.bench.papers import PAPERS, Request

    if paper is not None and paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    out.mkdir(parents=True, exist_ok=True)
    for name in [paper] if paper else PAPERS:
        with progress_bar(name) as progress:
            request = Request(out, workers or available_cores(), progress, runs)
            reproduction = pkgutil.resolve_name(PAPERS[name])(request)
        for table in reproduction.tables:
            print_table(table)
        typer.echo(f"Plots: {', '.join(map(str, reproduction.plots))}")


def check_task(
    task: TaskName,
    golden: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Pin its behaviour there, and compare from then on."),
    ] = None,
) -> None:
    """Hold a task to the rules of every task, with each array index checked.

    Example: wheelbase check-task bay_parking:BayParking
    """
    from wheelbase.testing import check

    raise typer.Exit(check(task, golden))
