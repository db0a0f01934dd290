"""What an agent is."""

import functools
import zlib
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from wheelbase.briefing import Briefing, Vector
from wheelbase.world.scene import Overlay


class Agent(Protocol):
    """What an agent must offer. It is built as `MyAgent(briefing)`, and then gets observations.

    It need not subclass this. One with no `reset` is built anew for each episode.

    These are optional:

    - `observations`: the observation modes that it can read, its first choice first.
    - `picture_size`: the only width and height at which it can read a camera.
    - `is_continuous`: true if it cannot give a discrete choice as its action.
    - `overlay()`: gives the labels and shapes for `wheelbase run --watch` to draw.
    """

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode. `seed` is for the agent's own random numbers."""

    def act(self, observation: Any) -> Vector | int:
        """The action for this observation, in the env's action space."""


Builder = Callable[..., Agent]  # an agent's class, or any function from a Briefing to an agent


class _Rebuilt:
    """Stands for an agent that has no `reset`, and begins each episode with a new one."""

    def __init__(self, first: Agent, build: Callable[[], Agent]) -> None:
        self._agent = first
        self._build = build

    def reset(self, seed: int | None = None) -> None:
        self._agent = self._build()

    def act(self, observation: Any) -> Vector | int:
        return self._agent.act(observation)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._agent, name)


def build_agent(builder: Builder, briefing: Briefing, /, **settings: Any) -> Agent:
    """An agent that can be reset, whether or not its author wrote a `reset`."""
    agent = builder(briefing, **settings)
    if hasattr(agent, "reset"):
        return agent
    return _Rebuilt(agent, lambda: builder(briefing, **settings))


def declared(builder: Builder, name: str, default: Any) -> Any:
    """One of the optional attributes, which a `functools.partial` does not pass on."""
    while isinstance(builder, functools.partial) and not hasattr(builder, name):
        builder = builder.func
    return getattr(builder, name, default)


def unwrapped(builder: Builder) -> Builder:
    """The class or function within any `functools.partial`."""
    return unwrapped(builder.func) if isinstance(builder, functools.partial) else builder


def name_of(builder: Builder) -> str:
    return str(declared(builder, "__name__", type(builder).__name__))


class RandomAgent:
    """Uniform random actions: the floor of every comparison."""

    def __init__(self, briefing: Briefing) -> None:
        self._actions = briefing.actions
        self._generator = np.random.default_rng()

    def reset(self, seed: int | None = None) -> None:
        if seed is not None:
            self._generator = np.random.default_rng(seed)

    def act(self, observation: Any) -> Vector | int:
        if self._actions.choices:
            return int(self._generator.integers(len(self._actions.choices)))
        return self._generator.uniform(-1.0, 1.0, self._actions.size).astype(np.float32)


def seed_for(observation: Any) -> int:
    """An agent's seed, made from the first observation of its episode.

    With the env's own seed, or anything made from it, an agent could build a twin of the env and
    read the truth there. This one repeats as surely, and tells the agent nothing new.
    """
    return zlib.crc32(np.asarray(main_part(observation)).tobytes())


def main_part(observation: Any) -> Any:
    """An observation, less any pictures or goals."""
    if not isinstance(observation, Mapping):
        return observation
    return observation["vector" if "vector" in observation else "observation"]


def overlay_of(agent: Agent) -> Overlay:
    return agent.overlay() if hasattr(agent, "overlay") else Overlay()
