"""What policy files and other libraries' models have in common: they act for many envs at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.agents.protocol import main_part
from wheelbase.briefing import Briefing, Layout, Vector
from wheelbase.compiled.records import Bools
from wheelbase.errors import InputError

# From a batch of observations, and which of them begin an episode, to a batch of actions.
Driver = Callable[[Any, Bools], Any]
AS_TRAINED = "Give the env the scenario, the vehicle and the other options of its training"


class Network(ABC):
    """Like an agent's class, it builds an agent when called with a Briefing."""

    is_exact_on_a_batch = True

    @property
    def files(self) -> list[Path]:
        """Those that bear on how it acts, if its name does not tell them all."""
        return []

    @abstractmethod
    def env_options(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The observation, action and repeat that it needs, on an env with the given options."""

    @abstractmethod
    def check(self, briefing: Briefing) -> None:
        """Refuse an env in which its numbers would mean something else."""

    @abstractmethod
    def driver(self, briefing: Briefing, envs: int, row_by_row: bool = False) -> Driver:
        """With a memory of its own for each env.

        One product for a whole batch rounds otherwise than one for each env. With `row_by_row`, a
        network that `is_exact_on_a_batch` gives each env the bits that it would get alone.
        """

    def __call__(self, briefing: Briefing) -> "NetworkAgent":
        self.check(briefing)
        return NetworkAgent(self.driver(briefing, 1), briefing)


class NetworkAgent:
    """Drives a batch of one."""

    def __init__(self, driver: Driver, briefing: Briefing) -> None:
        self._driver = driver
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._is_starting = True

    def act(self, observation: Any) -> Vector | int:
        require_shape(observation, self._briefing.layout)
        batch: Any
        if isinstance(observation, Mapping):
            batch = {name: np.asarray(part)[None] for name, part in observation.items()}
        else:
            batch = np.asarray(observation, np.float32)[None]
        action = self._driver(batch, np.array([self._is_starting]))[0]
        self._is_starting = False
        return int(action) if self._briefing.actions.choices else np.asarray(action)


def shape_of(observation: Any) -> tuple[int, ...]:
    return tuple(np.shape(main_part(observation)))


def usual_shape(layout: Layout) -> tuple[int, ...]:
    """What `shape_of` gives for one env."""
    return layout["observation"].shape if layout.goal else layout.shape


def require_shape(observation: Any, layout: Layout, batch: tuple[int, ...] = ()) -> None:
    wanted = (*batch, *usual_shape(layout))
    if shape_of(observation) != wanted:
        raise InputError(f"Expected observations of shape {wanted}, got {shape_of(observation)}.")
