"""From a name to an agent."""

import os
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wheelbase.agents.learned.policy import Policy, load_policy
from wheelbase.agents.protocol import Agent
from wheelbase.briefing import Briefing
from wheelbase.errors import InputError, unknown
from wheelbase.formats.text import PathLike
from wheelbase.registry import TASKS, Entry, find_task

PROBES = "probes"  # among the agents of a comparison, stands for all of a task's
_POLICIES = Path(__file__).parent / "learned" / "policies"


def agent_names(task: str) -> dict[str, str]:
    """The agents that come with a task, the reference first, each with its class or its file."""
    entry = find_task(task)
    return {**entry.agents, **_policies(entry), "random": "wheelbase.agents.protocol:RandomAgent"}


def _policies(entry: Entry) -> dict[str, str]:
    """Of each name, the one that was trained on the latest version up to this one."""
    versions = [e.version for e in TASKS if e.name == entry.name and e.version <= entry.version]
    policies = {}
    for version in sorted(versions):
        for path in sorted(_POLICIES.glob(f"{entry.name}-v{version}-*.npz"), reverse=True):
            policies[path.stem.rpartition("-")[2]] = str(path)
    return policies


def probes_of(task: str) -> dict[str, Callable[..., Agent]]:
    """The tricks that a task must make fail, by their names as agents."""
    entry = find_task(task)
    tricks = pkgutil.resolve_name(entry.probes) if entry.probes else {}
    return {f"probe-{name}": builder for name, builder in tricks.items()}


def find_agent(name: str, task: str) -> Callable[..., Agent]:
    """What builds the named agent from a Briefing."""
    known = agent_names(task)
    if known.get(name, name).endswith(".npz"):
        return load_policy(Path(known.get(name, name)))
    if name.endswith(".zip"):
        raise InputError(f"Convert {name} first: wheelbase convert {task} {name} --out policy.npz")
    if name not in known and ":" not in name:
        probes = probes_of(task)
        if name in probes:
            return probes[name]
        raise unknown(f"{find_task(task).name} agent", name, [*known, *probes])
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
    builder = find_agent(name, briefing.id or briefing.task)
    modes = readable_observations(builder)
    if modes and briefing.observation not in modes:
        raise InputError(
            f"{name} cannot read observation={briefing.observation!r}. "
            f"Make the env with observation={modes[0]!r}."
        )
    needed = getattr(builder, "picture_size", None)
    for height, width, _ in briefing.layout.pictures.values():
        if needed and tuple(needed) != (width, height):
            raise InputError(f"{name} needs picture_size={list(needed)}, not {[width, height]}.")
    if isinstance(builder, Policy):
        builder.check(briefing)
    return builder


def make_agent(name: PathLike, env: Any, **settings: Any) -> Agent:
    """Build an agent for an env, or for its Briefing. `settings` go to its constructor.

    `name` is one that `wheelbase list` shows, a .npz policy, or "my.module:MyAgent".
    """
    name = os.fspath(name)
    owner = env if hasattr(env, "briefing") else getattr(env, "unwrapped", None)  # a robot's first
    briefing = env if isinstance(env, Briefing) else getattr(owner, "briefing", None)
    if briefing is None:
        raise InputError(f"{env} is not a Wheelbase env.")
    return builder_for(name, briefing)(briefing, **settings)
