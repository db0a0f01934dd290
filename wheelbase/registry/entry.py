"""What an id is. Classes are named as "module:Class", so that none loads until it is used."""

import functools
import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DEFAULTS_FILE = "_defaults"  # the TOML file that lies beneath each of a folder's scenarios


@dataclass(frozen=True, eq=False)
class Entry:
    """An id: a task, its scenarios, its time limit and its agents, the reference baseline first."""

    name: str
    task: str | type
    max_episode_steps: int
    agents: Mapping[str, str] = field(default_factory=dict)
    scenarios: Path | None = None  # a folder of TOML files
    default_scenario: str = "default"
    version: int = 0
    probes: str = ""  # as "module:NAME", a dict of the tricks that must fail, with their builders
    # Where a scenario says the same in these keys as a shipped one, it takes that one's released
    # start states. Those were drawn in ways that the format cannot repeat to the last bit.
    start_keys: tuple[str, ...] = ()
    module: str = ""  # that registers it, if it is a user's
    env: str = "wheelbase.envs.single:WheelbaseEnv"
    vector_env: str = "wheelbase.envs.vector:WheelbaseVectorEnv"

    @property
    def id(self) -> str:
        return f"wheelbase/{self.name}-v{self.version}"

    @property
    def locator(self) -> str:
        """A name by which `find_task` finds it in any process: as short as will do."""
        if self.module:
            return f"{self.module}:{self.name}-v{self.version}"
        return self.name if registered(self.name) is self else f"{self.name}-v{self.version}"

    @property
    def reference(self) -> str:
        return next(iter(self.agents), "random")

    @functools.cached_property
    def scenario_names(self) -> tuple[str, ...]:
        """The default first."""
        files = self.scenarios.glob("*.toml") if self.scenarios else ()
        others = {path.stem for path in files} - {DEFAULTS_FILE, self.default_scenario}
        return self.default_scenario, *sorted(others)

    def time_limit(self, repeat: int) -> int:
        """In actions, each of which lasts `repeat` steps."""
        return math.ceil(self.max_episode_steps / repeat)

    def load(self) -> Any:
        """The task's class."""
        return pkgutil.resolve_name(self.task) if isinstance(self.task, str) else self.task


TASKS: list[Entry] = []


def registered(name: str) -> Entry | None:
    """The entry of this name or id. A bare name is that of the newest version."""
    short = name.rpartition("/")[2].lower()
    named = [e for e in TASKS if short in (e.name.lower(), f"{e.name}-v{e.version}".lower())]
    return max(named, key=lambda entry: entry.version, default=None)
