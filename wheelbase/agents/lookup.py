"""From a name to an agent."""

import pkgutil
from collections.abc import Callable
from typing import Any

from wheelbase.agents.protocol import Agent
from wheelbase.briefing import Briefing
from wheelbase.errors import InputError, unknown
from wheelbase.registry import find_task


def agent_names(task: str) -> dict[str, str]:
    """The agents that come with a task, the reference first, each with its "module:Class"."""
    return {**find_task(task).agents, "random": "wheelbase.agents.protocol:RandomAgent"}


def find_agent(name: str, task: str) -> Callable[..., Agent]:
    """What builds the named agent from a Briefing."""
    known = agent_names(task)
    if name not in known and ":" not in name:
        raise unknown(f"{find_task(task).name} agent", name, known)
    try:
        builder: Callable[..., Agent] = pkgutil.resolve_name(known.get(name, name))
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(
            f"Cannot load the agent {name!r}: {error}. Name your own as my.module:MyAgent."
        ) from error
    if not callable(builder):
        raise InputError(f"The agent {name!r} is not a class or a function.")
    return builder


def readable_observations(builder: Callable[..., Agent]) -> tuple[str, ...]:
    """The observation modes that an agent declares, its first choice first. Empty means any."""
    return tuple(getattr(builder, "observations", ()))


def builder_for(name: str, briefing: Briefing) -> Callable[..., Agent]:
    """What builds the named agent, provided that it can work with this Briefing."""
    builder = find_agent(name, briefing.task)
    modes = readable_observations(builder)
    if modes and briefing.observation not in modes:
        raise InputError(
            f"{name} cannot read observation={briefing.observation!r}. "
            f"Make the env with observation={modes[0]!r}."
        )
    return builder


def make_agent(name: str, env: Any, **settings: Any) -> Agent:
    """Build an agent for an env, or for its Briefing. `settings` go to its constructor.

    `name` is one that `wheelbase list` shows, or "my.module:MyAgent".
    """
    briefing = env if isinstance(env, Briefing) else getattr(env.unwrapped, "briefing", None)
    if briefing is None:
        raise InputError(f"{env} is not a Wheelbase env.")
    return builder_for(name, briefing)(briefing, **settings)
