"""The list of tasks. Classes are named as "module:Class", so that none loads until it is used."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from wheelbase.errors import unknown


@dataclass(frozen=True)
class Entry:
    """A task, its time limit and its classical agents, the reference baseline first."""

    name: str
    task: str
    max_episode_steps: int
    agents: Mapping[str, str]
    version: int = 0

    @property
    def id(self) -> str:
        return f"wheelbase/{self.name}-v{self.version}"

    @property
    def reference(self) -> str:
        return next(iter(self.agents))

    def load(self) -> Any:
        """The task's class."""
        return pkgutil.resolve_name(self.task)


TASKS = (
    Entry(
        "Highway",
        "wheelbase.envs.highway.task:Highway",
        max_episode_steps=1200,
        agents={"hans": "wheelbase.baselines.hans.agent:Hans"},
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
    ),
    Entry(
        "PullOut",
        "wheelbase.envs.parking.task:PullOut",
        max_episode_steps=400,
        agents={"seva": "wheelbase.baselines.seva.pull_out:SevaPullOut"},
    ),
    Entry(
        "Localization",
        "wheelbase.envs.localization.task:Localization",
        max_episode_steps=100_000,
        agents={
            "pole-filter": "wheelbase.baselines.poles.agents:PoleFilter",
            "gps-ekf": "wheelbase.baselines.poles.agents:GpsEkfAgent",
        },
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
    ),
    Entry(
        "TrafficJam",
        "wheelbase.envs.traffic_jam.task:TrafficJam",
        max_episode_steps=3600,
        agents={"abv": "wheelbase.baselines.abv.agent:Abv"},
    ),
)


def find_task(name: str) -> Entry:
    """The entry for "Highway", "highway", "Highway-v0" or "wheelbase/Highway-v0"."""
    short = name.rpartition("/")[2].lower()
    for entry in reversed(TASKS):  # a bare name means its newest version
        if short in (entry.name.lower(), f"{entry.name}-v{entry.version}".lower()):
            return entry
    raise unknown("task", name, (entry.name for entry in TASKS))


def register_all() -> None:
    for entry in TASKS:
        gym.register(
            entry.id,
            entry_point="wheelbase.envs.single:WheelbaseEnv",
            vector_entry_point="wheelbase.envs.vector:WheelbaseVectorEnv",
            max_episode_steps=entry.max_episode_steps,
            kwargs={"task": entry.id},
        )
