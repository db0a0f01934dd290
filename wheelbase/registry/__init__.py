"""Registering tasks, and finding them by name."""

import functools
import importlib
import importlib.metadata
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import gymnasium as gym

from wheelbase.errors import InputError, checked_number, unknown
from wheelbase.registry.entry import DEFAULTS_FILE, TASKS, Entry, registered
from wheelbase.registry.shipped import SHIPPED

__all__ = [
    "DEFAULTS_FILE",
    "TASKS",
    "Entry",
    "all_tasks",
    "find_task",
    "register_all",
    "register_task",
]
PLUGINS = "wheelbase.tasks"  # the entry points under which installed packages name their modules
TASKS.extend(SHIPPED)


def register_task(
    name: str,
    task: str | type,
    *,
    max_episode_steps: int,
    scenarios: str | os.PathLike[str] | None = None,
    default_scenario: str = "default",
    agents: Mapping[str, str] | None = None,
    version: int = 0,
    probes: str = "",
) -> str:
    """Add a task of your own, and give its id: "wheelbase/NAME-vVERSION".

    `task` is a subclass of `wheelbase.authoring.Task`, or its name as "module:Class". `scenarios`
    is a folder of TOML files. `agents` has classes named in the same way, the reference first.
    `probes` names a dict of cheap tricks, as "module:NAME", which the task must make fail.
    Call this when your module is imported, so that worker processes find the task too.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise InputError(f"A task's name is letters and digits, as BayParking, not {name!r}.")
    if not all(isinstance(agent, str) for agent in (agents or {}).values()):
        raise InputError('Name each agent\'s class as "my.module:MyAgent".')
    folder = None if scenarios is None else Path(scenarios).absolute()
    if folder and not (folder / f"{default_scenario}.toml").is_file():
        raise InputError(f"{folder} has no {default_scenario}.toml. Name the default_scenario.")
    module = sys._getframe(1).f_globals["__name__"]
    entry = Entry(
        name=name,
        task=task,
        max_episode_steps=checked_number("max_episode_steps", max_episode_steps, 1, 10**9),
        agents=dict(agents or {}),
        scenarios=folder,
        default_scenario=default_scenario,
        version=checked_number("version", version, 0, 10**6),
        probes=probes,
        module="__main__" if module == "__mp_main__" else module,
    )
    for other in [other for other in TASKS if other.name.lower() == name.lower()]:
        if not other.module or (other.version == version and other.module != entry.module):
            raise InputError(f"There is a task named {other.name} already.")
        if other.version == version:  # its module is being run again, as in a notebook
            TASKS.remove(other)
            del gym.registry[other.id]
    TASKS.append(entry)
    _register(entry)
    return entry.id


def find_task(name: str) -> Entry:
    """The entry for "Highway", "highway", "Highway-v0" or "wheelbase/Highway-v0".

    As in Gymnasium, "my.module:MyTask" first imports the module that registers it.
    """
    module, _, short = name.rpartition(":")
    if module and module not in sys.modules:
        try:
            importlib.import_module(module)
        except (ImportError, ValueError, TypeError) as error:
            raise InputError(f"Cannot load the task {name!r}: {error}.") from error
    if not registered(short):
        load_plugins()
    if entry := registered(short):
        return entry
    raise unknown("task", name, dict.fromkeys(entry.name for entry in TASKS))


def all_tasks() -> list[Entry]:
    """The newest version of each task, those of installed packages included."""
    load_plugins()
    return [find_task(name) for name in dict.fromkeys(entry.name for entry in TASKS)]


@functools.cache
def load_plugins() -> None:
    """Import the modules that installed packages have named as registering tasks."""
    for plugin in importlib.metadata.entry_points(group=PLUGINS):
        plugin.load()


def register_all() -> None:
    for entry in TASKS:
        _register(entry)


def _register(entry: Entry) -> None:
    gym.register(
        entry.id,
        entry_point=entry.env,
        vector_entry_point=entry.vector_env,
        max_episode_steps=entry.max_episode_steps,
        kwargs={"task": entry.locator if entry.module else entry.id},
    )
