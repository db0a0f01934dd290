"""From what a user asks for to the trials of a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

from gymnasium.vector.utils import CloudpickleWrapper

from wheelbase.agents.lookup import PROBES, agent_names, probes_of, require_fit
from wheelbase.bench.episodes import Trial
from wheelbase.envs.mixture import build_task
from wheelbase.envs.scenario import names_a_file, title_of
from wheelbase.errors import InputError, note, unknown
from wheelbase.registry import Entry, all_tasks, find_task

# R157's driver. It obeys no request, so it is no entrant in a whole scenario.
YARDSTICK = "careful"
USUAL_EPISODES = 20


def plan(
    tasks: Sequence[str] = (),
    agents: Sequence[str] = (),
    scenarios: Sequence[Any] = (),
    options: Mapping[str, Any] | None = None,
    only_if_named: Sequence[str] = (),
    builders: Mapping[str, Any] | None = None,
) -> list[Trial]:
    """Every trial, checked. Nothing named means all tasks, all agents, the default scenario.

    An agent or scenario that only some of the tasks have runs on those. Probes run only if named.
    `builders` has the classes of those among the agents that were given as classes.
    """
    options = dict(options or {})
    if scenarios and "scenario" in options:
        raise InputError("Give either a list of scenarios or the option scenario=, not both.")
    wanted = [options.pop("scenario")] if "scenario" in options else list(scenarios)
    entries = [find_task(name) for name in tasks] or all_tasks()
    if PROBES in agents and not any(entry.probes for entry in entries):
        raise InputError(f"There are no probes for {', '.join(entry.id for entry in entries)}.")
    users = _users_scenarios(wanted, entries, is_task_named=bool(tasks))
    shipped = {name for entry in entries for name in _agents_and_probes(entry)}
    if taken := sorted({*shipped, PROBES} & set(builders or ())):
        raise InputError(f"{taken[0]!r} is a shipped agent's name. Give yours another name.")
    wrapped = {name: CloudpickleWrapper(builder) for name, builder in (builders or {}).items()}

    trials = {}
    for entry in entries:
        chosen = [name for name in entry.scenario_names if name in wanted or "all" in wanted]
        usual = [name for name in agent_names(entry.id) if name not in (YARDSTICK, *only_if_named)]
        for scenario in chosen + users if wanted else [entry.default_scenario]:
            for agent in _entrants(entry, agents, shipped) if agents else usual:
                settings = {"scenario": scenario, **options}
                trial = Trial(entry.locator, agent, settings, builder=wrapped.get(agent))
                trials[trial.key] = trial
    if not trials:
        raise InputError("No task has both those agents and those scenarios. See: wheelbase list")
    _note_what_is_left_out(list(trials.values()), tasks, agents, wanted)
    return [trial for trial in trials.values() if _can_run(trial, asked_for=bool(agents))]


def _users_scenarios(
    wanted: Sequence[Any], entries: Sequence[Entry], is_task_named: bool
) -> list[Any]:
    """The files, dicts and mixtures among the scenarios."""
    shipped = list(dict.fromkeys(name for entry in entries for name in entry.scenario_names))
    users = [one for one in wanted if one != "all" and one not in shipped]
    for one in users:
        if isinstance(one, str) and not names_a_file(one):
            raise unknown("scenario", one, shipped)
        if not is_task_named:
            raise InputError(f"Name the task that the scenario {title_of(one)} is for.")
    return users


def _agents_and_probes(entry: Entry) -> list[str]:
    return [*agent_names(entry.id), *probes_of(entry.id)]


def _entrants(entry: Entry, agents: Sequence[str], shipped: set[str]) -> list[str]:
    """The named agents, less those that are known to be other tasks' alone."""
    probes, own = list(probes_of(entry.id)), _agents_and_probes(entry)
    named = [name for agent in agents for name in (probes if agent == PROBES else [agent])]
    return [name for name in named if name in own or name not in shipped]


def _note_what_is_left_out(
    trials: Sequence[Trial], tasks: Sequence[str], agents: Sequence[str], scenarios: Sequence[Any]
) -> None:
    """Whatever was named, and is in no trial."""
    for task in tasks:
        if all(trial.entry is not find_task(task) for trial in trials):
            note(f"{task} is left out: it has none of those agents, or none of those scenarios.")
    for agent in agents:
        if agent == PROBES:
            is_absent = all(trial.agent not in probes_of(trial.task) for trial in trials)
        else:
            is_absent = all(trial.agent != agent for trial in trials)
        if is_absent:
            note(f"{agent} is left out: its task has none of those scenarios.")
    for scenario in scenarios:
        if scenario != "all" and all(trial.options["scenario"] != scenario for trial in trials):
            note(f"{title_of(scenario)} is left out: its task has none of those agents.")


def _can_run(trial: Trial, asked_for: bool) -> bool:
    """An agent that does not fit these options is an error if it was named, and else left out."""
    briefing = build_task(trial.task, trial.task_options).briefing
    try:
        require_fit(trial.agent, trial.find_builder(), briefing)
    except InputError as error:
        place = f"{trial.entry.name} {title_of(trial.options['scenario'])}"
        if asked_for:
            raise InputError(f"{trial.agent} cannot run on {place}. {error}") from None
        note(f"{trial.agent} is left out of {place}. {error}")
        return False
    return True
