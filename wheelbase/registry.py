"""The list of tasks. Classes are named as "module:Class", so that none loads until it is used."""

import functools
import importlib
import importlib.metadata
import math
import os
import pkgutil
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gymnasium as gym

from wheelbase.errors import InputError, checked_number, unknown

DEFAULTS_FILE = "_defaults"  # the TOML file that lies beneath each of a folder's scenarios
PLUGINS = "wheelbase.tasks"  # the entry points under which installed packages name their modules
_SCENARIOS = Path(__file__).parent / "scenarios"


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
        return self.name if _registered(self.name) is self else f"{self.name}-v{self.version}"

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


_ROAD_START = ("road", "ego", "sizes", "cars", "barriers", "traffic", "waves", "requests", "any_of")
_STREET_START = ("street", "cars", "gaps", "start", "any_of")

TASKS = [
    Entry(
        "Highway",
        "wheelbase.envs.highway.task:Highway",
        max_episode_steps=1200,
        agents={"hans": "wheelbase.baselines.hans.agent:Hans"},
        scenarios=_SCENARIOS / "highway-v0",
        default_scenario="traffic",
        start_keys=_ROAD_START,
    ),
    Entry(
        "Highway",
        "wheelbase.envs.highway.task:Highway",
        version=1,
        max_episode_steps=1200,
        agents={
            "hans": "wheelbase.baselines.hans.agent:Hans",
            "expert": "wheelbase.experts.highway:HighwayExpert",
        },
        probes="wheelbase.probes.highway:HIGHWAY",
        scenarios=_SCENARIOS / "highway-v1",
        default_scenario="traffic",
    ),
    Entry(
        "Parking",
        "wheelbase.envs.parking.task:Parking",
        max_episode_steps=1200,
        agents={
            "seva": "wheelbase.baselines.seva.parking:SevaParking",
            "inria": "wheelbase.baselines.seva.inria:Inria",
            "planner": "wheelbase.baselines.planner.agent:Planner",
        },
        scenarios=_SCENARIOS / "parking-v0",
        default_scenario="paper",
        start_keys=_STREET_START,
    ),
    Entry(
        "Parking",
        "wheelbase.envs.parking.task:Parking",
        max_episode_steps=1500,
        agents={
            "seva": "wheelbase.baselines.seva.parking:SevaParking",
            "inria": "wheelbase.baselines.seva.inria:Inria",
            "planner": "wheelbase.baselines.planner.agent:Planner",
            "expert": "wheelbase.experts.parking:ParkingExpert",
        },
        scenarios=_SCENARIOS / "parking-v1",
        default_scenario="street",
        version=1,
        probes="wheelbase.probes.parking:PARKING",
    ),
    Entry(
        "PullOut",
        "wheelbase.envs.parking.task:PullOut",
        max_episode_steps=400,
        agents={"seva": "wheelbase.baselines.seva.v0_pull_out:ReleasedPullOut"},
        scenarios=_SCENARIOS / "parking-v0",
        default_scenario="paper",
        start_keys=_STREET_START,
    ),
    Entry(
        "PullOut",
        "wheelbase.envs.parking.task:PullOut",
        max_episode_steps=1200,
        agents={
            "seva": "wheelbase.baselines.seva.pull_out:SevaPullOut",
            "expert": "wheelbase.experts.parking:PullOutExpert",
        },
        scenarios=_SCENARIOS / "pullout-v1",
        default_scenario="street",
        version=1,
        probes="wheelbase.probes.parking:PULL_OUT",
    ),
    Entry(
        "Localization",
        "wheelbase.envs.localization.task:Localization",
        max_episode_steps=100_000,
        agents={
            "pole-filter": "wheelbase.baselines.poles.agents:PoleFilter",
            "gps-ekf": "wheelbase.baselines.poles.agents:GpsEkfAgent",
            "recovering-filter": "wheelbase.baselines.localization.agent:RecoveringFilter",
        },
        scenarios=_SCENARIOS / "localization-v0",
        default_scenario="campus",
    ),
    Entry(
        "Localization",
        "wheelbase.envs.localization.task:Localization",
        max_episode_steps=100_000,
        agents={
            "pole-filter": "wheelbase.baselines.poles.agents:PoleFilter",
            "gps-ekf": "wheelbase.baselines.poles.agents:GpsEkfAgent",
            "recovering-filter": "wheelbase.baselines.localization.agent:RecoveringFilter",
            "expert": "wheelbase.experts.localization:Expert",
        },
        scenarios=_SCENARIOS / "localization-v1",
        default_scenario="campus",
        version=1,
        probes="wheelbase.probes.localization:LOCALIZATION",
    ),
    Entry(
        "Odometry",
        "wheelbase.envs.odometry.task:Odometry",
        max_episode_steps=10_000,
        agents={
            "iterative": "wheelbase.baselines.odometry.agents:Iterative",
            "augmented-ekf": "wheelbase.baselines.odometry.agents:AugmentedEkf",
            "batch": "wheelbase.baselines.odometry.agents:Batch",
            "nominal": "wheelbase.baselines.odometry.agents:Nominal",
        },
        scenarios=_SCENARIOS / "odometry-v0",
        default_scenario="paper",
    ),
    Entry(
        "Odometry",
        "wheelbase.envs.odometry.task:Odometry",
        max_episode_steps=20_000,
        agents={
            "iterative": "wheelbase.baselines.odometry.agents:Iterative",
            "augmented-ekf": "wheelbase.baselines.odometry.agents:AugmentedEkf",
            "batch": "wheelbase.baselines.odometry.agents:Batch",
            "nominal": "wheelbase.baselines.odometry.agents:Nominal",
            "expert": "wheelbase.experts.odometry:OdometryExpert",
        },
        probes="wheelbase.probes.odometry:ODOMETRY",
        scenarios=_SCENARIOS / "odometry-v1",
        default_scenario="rural",
        version=1,
    ),
    Entry(
        "TrafficJam",
        "wheelbase.envs.traffic_jam.task:TrafficJam",
        max_episode_steps=3600,
        agents={"abv": "wheelbase.baselines.abv.agent:Abv"},
        scenarios=_SCENARIOS / "trafficjam-v0",
        default_scenario="stop-and-go",
        start_keys=_ROAD_START,
    ),
    Entry(
        "TrafficJam",
        "wheelbase.envs.traffic_jam.task:TrafficJam",
        max_episode_steps=3600,
        agents={
            "abv": "wheelbase.baselines.abv.agent:Abv",
            "expert": "wheelbase.experts.traffic_jam:TrafficJamExpert",
        },
        probes="wheelbase.probes.traffic_jam:TRAFFIC_JAM",
        scenarios=_SCENARIOS / "trafficjam-v1",
        default_scenario="stop-and-go",
        version=1,
    ),
    Entry(
        "HighwayFast",
        "wheelbase.envs.highway_fast.task:HighwayFast",
        max_episode_steps=1_000_000,  # never reached: the task keeps to its own `duration`
        agents={
            "weaver": "wheelbase.baselines.highway_fast.weaver:Weaver",
            "idle": "wheelbase.baselines.highway_fast.fixed:Idle",
            "slower": "wheelbase.baselines.highway_fast.fixed:Slower",
            "faster": "wheelbase.baselines.highway_fast.fixed:Faster",
            "expert": "wheelbase.experts.highway_fast:Expert",
        },
        scenarios=_SCENARIOS / "highwayfast-v0",
        default_scenario="fast",
        env="wheelbase.envs.highway_fast.shells:HighwayFastEnv",
        vector_env="wheelbase.envs.highway_fast.shells:HighwayFastVectorEnv",
    ),
]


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
    if not _registered(short):
        load_plugins()
    if entry := _registered(short):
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


def _registered(name: str) -> Entry | None:
    short = name.rpartition("/")[2].lower()
    named = [e for e in TASKS if short in (e.name.lower(), f"{e.name}-v{e.version}".lower())]
    return max(named, key=lambda entry: entry.version, default=None)  # a bare name: the newest


def _register(entry: Entry) -> None:
    gym.register(
        entry.id,
        entry_point=entry.env,
        vector_entry_point=entry.vector_env,
        max_episode_steps=entry.max_episode_steps,
        kwargs={"task": entry.locator if entry.module else entry.id},
    )
