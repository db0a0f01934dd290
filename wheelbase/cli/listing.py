"""The command that shows what there is."""

import dataclasses
from typing import Annotated

import typer

from wheelbase.cli.printing import print_table, print_words
from wheelbase.registry import TASKS, Entry, all_tasks, find_task


def list_tasks(
    task: Annotated[
        str | None, typer.Argument(metavar="[TASK]", help="Describe this one in full.")
    ] = None,
) -> None:
    """Show the tasks, or all about one.

    Example: wheelbase list Highway
    """
    if task is not None:
        _describe(find_task(task))
        return
    for entry in all_tasks():
        _outline(entry)
    print_words("For a task's agents, scenarios and options in full: wheelbase list TASK")


def _outline(entry: Entry) -> None:
    from wheelbase.agents.lookup import agent_names
    from wheelbase.bench.about import about_task
    from wheelbase.bench.tables import Table

    rows = [
        ["agents", ", ".join(agent_names(entry.id))],
        ["scenarios", ", ".join(entry.scenario_names)],
    ]
    title = f"{entry.name} ({entry.id}). {about_task(entry)}"
    print_table(Table(title, ["", ""], rows))


def _describe(entry: Entry) -> None:
    from wheelbase.agents.lookup import agent_names, probes_of
    from wheelbase.bench.about import about_agent, about_success, about_task
    from wheelbase.bench.comparison import Score
    from wheelbase.bench.episodes import Trial
    from wheelbase.bench.tables import Table
    from wheelbase.envs.scenario import descriptions

    success = about_success(Trial(entry.locator, "random"))
    print_words(f"{entry.id}. {about_task(entry)}", "bold")
    print_words(f"The default scenario is {entry.default_scenario}. {success}")
    if others := [other.id for other in TASKS if other.name == entry.name and other is not entry]:
        print_words(f"Other versions: {', '.join(others)}")
    typer.echo()

    trials = [Trial(entry.locator, agent) for agent in agent_names(entry.id)]
    agents = [[Score(trial, ()).label, about_agent(trial)] for trial in trials]
    if probes := probes_of(entry.id):
        agents.append(
            ["probes", f"Cheap tricks, which the task should defeat: {', '.join(probes)}"]
        )
    print_table(Table("", ["--agent", ""], agents))

    print_table(Table("", ["--set scenario=", ""], list(descriptions(entry).items())))

    options = [
        [field.name, _shown(field.default), field.metadata.get("meaning", "").replace("`", "")]
        for field in dataclasses.fields(entry.load().options_type)
        if field.name != "scenario"
    ]
    print_table(Table("", ["--set", "default", ""], options))


def _shown(default: object) -> str:
    return "" if default is None or default is dataclasses.MISSING else str(default)
