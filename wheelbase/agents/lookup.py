"""From a name to an agent."""

import functools
import os
import pkgutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from wheelbase.agents.batch import BatchAgent, Members
from wheelbase.agents.learned.policy import load_policy
from wheelbase.agents.learned.variants import Variants
from wheelbase.agents.network import Network
from wheelbase.agents.protocol import Agent, Builder, build_agent, declared, name_of
from wheelbase.agents.wrappers import wrappers_change
from wheelbase.briefing import Briefing
from wheelbase.errors import InputError, import_extra, note, unknown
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
    if known.get(name, name).lower().endswith(".npz"):
        return _load_shipped(Path(known[name])) if name in known else load_policy(Path(name))
    if _is_model(name):
        return _load_model(name, {})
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


def _load_shipped(path: Path) -> Network:
    """With any policies of the same name for other vehicles, each in that vehicle's folder."""
    paths = [path, *sorted(_POLICIES.glob(f"*/{path.name}"))]
    policies = [load_policy(one) for one in paths]
    return Variants(policies) if len(policies) > 1 else policies[0]


def _is_model(name: str) -> bool:
    return name.lower().endswith(".zip")


def _load_model(name: str, settings: Mapping[str, Any]) -> Network:
    import_extra("stable_baselines3", "train")
    from wheelbase.agents.models.model import load_model

    return load_model(Path(name), settings)


def readable_observations(builder: Callable[..., Agent]) -> tuple[str, ...]:
    """The observation modes that an agent declares, its first choice first. Empty means any."""
    modes = declared(builder, "observations", ())
    return (modes,) if isinstance(modes, str) else tuple(modes)


def builder_for(name: str, briefing: Briefing) -> Callable[..., Agent]:
    """What builds the named agent, provided that it can work with this Briefing."""
    builder = find_agent(name, briefing.id or briefing.task)
    require_fit(name, builder, briefing)
    return builder


def require_fit(name: str, builder: Callable[..., Agent], briefing: Briefing) -> None:
    modes = readable_observations(builder)
    if modes and briefing.observation not in modes:
        raise InputError(
            f"{name} cannot read observation={briefing.observation!r}. "
            f"Make the env with observation={modes[0]!r}."
        )
    if briefing.actions.choices and declared(builder, "is_continuous", False):
        raise InputError(
            f"{name} gives continuous actions, and this env takes a choice. "
            "Make the env with action='continuous'."
        )
    needed = declared(builder, "picture_size", None)
    for height, width, _ in briefing.layout.pictures.values():
        if needed and tuple(needed) != (width, height):
            raise InputError(f"{name} needs picture_size={list(needed)}, not {[width, height]}.")
    if isinstance(builder, Network):
        builder.check(briefing)


def make_agent(name: PathLike | Builder, env: Any, **settings: Any) -> Agent:
    """Build an agent for an env, or for its Briefing. `settings` go to its constructor.

    `name` is one that `wheelbase list` shows, a .npz policy, a .zip model of Stable-Baselines3,
    "my.module:MyAgent", or a class itself. The agent of a vector env acts on the whole batch.
    """
    label = name_of(name) if callable(name) else os.fspath(name)
    members = Members(env) if hasattr(env, "num_envs") else None
    briefings = members.distinct_briefings() if members else [_briefing_of(env)]
    first = briefings[0]
    if not isinstance(env, Briefing):
        _check_wrappers(label, callable(name) or names_users_class(label), env, first)
    builder: Builder
    if callable(name):
        builder = name
    elif _is_model(label):
        builder, settings = _load_model(label, settings), {}
    else:
        builder = find_agent(label, first.id or first.task)
    for briefing in briefings:
        require_fit(label, builder, briefing)
    if not isinstance(builder, Network):
        builder = functools.partial(build_agent, builder)
    return BatchAgent(builder, settings, members) if members else builder(first, **settings)


def _briefing_of(env: Any) -> Briefing:
    owner = env if hasattr(env, "briefing") else getattr(env, "unwrapped", None)  # a robot's first
    briefing = env if isinstance(env, Briefing) else getattr(owner, "briefing", None)
    if briefing is None:
        raise InputError(f"{env} is not a Wheelbase env.")
    return briefing


def names_users_class(name: str) -> bool:
    return ":" in name and not name.startswith("wheelbase.") and not Path(name).is_file()


def _check_wrappers(name: str, is_users_class: bool, env: Any, briefing: Briefing) -> None:
    change = wrappers_change(env, briefing)
    if not change:
        return
    if is_users_class:  # which may have been written for that very wrapper
        note(f"{change}. The Briefing that {name} gets describes the env without it.")
        return
    advice = "Use the env without it."
    if "observation" in change:
        advice += " A model's own statistics and frame stack are applied for it."
    raise InputError(f"{change}, so {name} would drive wrongly. {advice}")
