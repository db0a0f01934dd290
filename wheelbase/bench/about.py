"""What a task asks and what an agent is, for a reader who knows neither."""

import inspect
from collections.abc import Mapping
from typing import Any

from wheelbase.agents.estimators.estimator import Estimator
from wheelbase.agents.learned.policy import Policy
from wheelbase.agents.learned.variants import Variants
from wheelbase.agents.lookup import probes_of
from wheelbase.agents.network import Network
from wheelbase.agents.protocol import Builder, unwrapped
from wheelbase.bench.episodes import Trial
from wheelbase.envs.mixture import Mixture
from wheelbase.envs.scenario import Source, descriptions, read_sources
from wheelbase.registry import Entry
from wheelbase.registry.descriptions import AGENTS, success_in_words


def about_task(entry: Entry) -> str:
    return getattr(entry.load(), "summary", "")  # which a user's task may lack


def about_success(trial: Trial) -> str:
    entry = trial.entry
    if entry.module:
        return f"Success is as the task's own code, in {entry.module}, judges it."
    tasks = Mixture(entry, trial.task_options).tasks
    first, *others = dict.fromkeys(success_in_words(entry.name, task) for task in tasks)
    if others:
        return f"What counts as success varies between episodes. In some, it is {first}."
    return f"Success is {first}."


def about_scenario(trial: Trial) -> str:
    """The description of the scenario, or of each in a mixture."""
    if trial.options.get("case") or trial.options.get("leader"):  # files that take its place
        return ""
    sources = read_sources(trial.options.get("scenario"), trial.entry)
    stories = dict.fromkeys(_story(source, trial.entry) for source in sources)
    return " Or: ".join(story for story in stories if story)


def _story(source: Source, entry: Entry) -> str:
    if isinstance(source, str):
        return descriptions(entry)[source]
    return str(source.get("description", ""))  # not its base's, which it may have made untrue


def about_agent(trial: Trial) -> str:
    """What it is, and how it was trained."""
    builder = trial.find_builder()
    if isinstance(builder, Variants):
        builder = builder.fitting(Mixture(trial.entry, trial.task_options).tasks[0].briefing)
    if isinstance(builder, Policy):
        return _about_policy(builder)
    if isinstance(builder, Estimator):
        return (
            "A filter with a small neural network inside, which was fitted to the simulator's "
            f"truth on {_short(builder.env_id)}."
        )
    if isinstance(builder, Network):
        return "Your own model of Stable-Baselines3."
    if trial.agent == "random":
        return "Uniform random actions: the floor of the comparison."
    if trial.agent in probes_of(trial.task):
        return f"A probe: a cheap trick, which the task should defeat. {_docstring(builder)}"
    if trial.agent in trial.entry.agents and not trial.entry.module:
        return f"{AGENTS[trial.agent]} It is programmed, not trained."
    return _docstring(builder) or "Your own agent. Give it a docstring to describe it here."


def _about_policy(policy: Policy) -> str:
    recipe: Any = policy.recipe
    origin = f"A neural network, trained on {_short(policy.env_id)}"
    if not isinstance(recipe, Mapping) or not isinstance(recipe.get("steps"), int):
        return f"{origin}. Its file does not say how."
    imitation = recipe.get("imitation")
    teacher = imitation.get("teacher") if isinstance(imitation, Mapping) else None
    steps = recipe["steps"]
    # The best checkpoint is kept, which need not be the last.
    budget = f"{steps / 1e6:g} million" if steps >= 10**6 else f"{steps:,}"
    learning = f"by {str(recipe.get('algorithm', 'ppo')).upper()} for up to {budget} steps"
    if teacher and steps:
        return f"{origin} to imitate {teacher}, and then {learning}."
    if teacher:
        return f"{origin} to imitate {teacher}."
    curriculum = ", after a start on easier scenarios" if recipe.get("curriculum") else ""
    return f"{origin} {learning}, with no teacher{curriculum}."


def _docstring(builder: Builder) -> str:
    """Its first paragraph."""
    text = inspect.cleandoc(unwrapped(builder).__doc__ or "")
    return " ".join(text.partition("\n\n")[0].split())


def _short(env_id: str) -> str:
    return env_id.removeprefix("wheelbase/")
