"""The states of some envs of one task, and the compiled loop that advances them."""

import dataclasses
import functools
import numbers
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from wheelbase.briefing import Layout, Vector
from wheelbase.compiled.kernel import compile_for
from wheelbase.compiled.records import Floats, Ints, dtype_of, fields, pack_all
from wheelbase.envs.loop import PROGRESS_WORDS, Channel, Clockwork, compile_loop
from wheelbase.envs.results import Results
from wheelbase.envs.task import build_task
from wheelbase.envs.workers import enlist
from wheelbase.errors import InputError
from wheelbase.registry import find_task
from wheelbase.world.scene import Scene
from wheelbase.world.streams import seed_position

STATE_FORMAT = 1
_LEAST_SHARE = 128  # envs for each thread; for fewer, waking it costs more than it saves
_FRAMEWORK_OPTIONS = {"reset_mask", "minari_autoseed"}


class Batch:
    """The single env, the vector env and the SB3 adapter are shells around one of these."""

    def __init__(self, task: str, options: Mapping[str, Any], size: int, threads: int = 1) -> None:
        self.id = find_task(task).id
        self.task = build_task(task, options)
        self.size, self.threads = size, threads
        self.started = False
        briefing, layout = self.task.briefing, dtype_of(self.task.state)
        self.states = np.zeros(size, layout)
        self.seeded = np.zeros(size, bool)
        self.results = Results(layout)
        self.no_actions = np.zeros((size, briefing.actions.size))
        self._observation_shape = (size, briefing.layout.size)
        self._shares = max(min(threads, size // _LEAST_SHARE), 1)
        self._progress = np.zeros((self._shares, PROGRESS_WORDS), np.int64)

        constants = (
            self.states,
            self.states.view(float).reshape(size, -1),
            pack_all(Clockwork, [self.task.clockwork()]),
            self.task.setup,
            pack_all(Channel, _channels(layout, "action", briefing.actions)),
            pack_all(Channel, _channels(layout, "readings", briefing.layout)),
            self.results.words,
        )
        examples = (self.orders(0), self.no_actions, *self._buffers(), 0)
        loop = compile_loop(type(self.task).__module__, self.task.stages)
        self._run = functools.partial(compile_for(loop, constants + examples, self.id), *constants)

    def orders(self, order: ArrayLike) -> NDArray[np.int8]:
        """REPORT, STEP or RESET for each env, in the form that `run` takes."""
        return np.full(self.size, order, np.int8)

    def seed(self, env: int, seed: int | None) -> None:
        """Restart an env's stream of episodes. With None it goes on, or starts from entropy."""
        if seed is not None or not self.seeded[env]:
            self.states["episodes"]["position"][env] = seed_position(seed)
            self.seeded[env] = True

    def run(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Any, Floats]:
        """Carry out the orders. Gives fresh observations, and a table for `results` to read."""
        vectors, table = self.carry_out(orders, actions)
        if not self.task.briefing.layout.pictures:
            return vectors, table
        taken = [self.task.photograph(state) for state in self.states]
        pictures = {name: np.stack([one[name] for one in taken]) for name in taken[0]}
        return {**pictures, "vector": vectors}, table

    def carry_out(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Vector, Floats]:
        """As `run`, but without taking any pictures."""
        buffers = self._buffers()
        if self._shares > 1:
            enlist(self._shares - 1, self._run, orders, actions, *buffers)
        self._run(orders, actions, *buffers, 0)
        return buffers[:2]

    def _buffers(self) -> tuple[Vector, Floats, Ints, Ints]:
        table = np.empty((len(self.results.words), self.size))
        last = self._progress
        if self._shares > 1:  # a helper that woke late may still look at the last
            self._progress = np.empty_like(last)
        self._progress.fill(0)
        return np.empty(self._observation_shape, np.float32), table, self._progress, last

    def scene(self, env: int) -> Scene:
        self.require_start()
        return self.task.scene(fields(self.states[env : env + 1].copy())[0])

    def require_start(self) -> None:
        if not self.started:
            raise ResetNeeded("There is no episode yet. Call reset() first.")

    def warn_of_options(self, options: Mapping[str, Any] | None) -> None:
        """Options to `reset` change nothing. Frameworks pass their own, so they are no error."""
        if ignored := options and sorted(options.keys() - _FRAMEWORK_OPTIONS):
            gym.logger.warn(f"reset() ignores {ignored}. Pass a task's options to gym.make.")

    def save(self) -> dict[str, Any]:
        self.require_start()
        return {
            "format_version": STATE_FORMAT,
            "id": self.id,
            "options": dataclasses.asdict(self.task.options),
            "states": self.states.copy(),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        if not isinstance(saved, Mapping) or not {"format_version", "id"} <= saved.keys():
            raise InputError("This is not a state from get_state().")
        if saved["format_version"] > STATE_FORMAT:
            raise InputError(f"The state has format {saved['format_version']}. Upgrade Wheelbase.")
        if saved["id"] != self.id:
            raise InputError(f"The state is from {saved['id']}, and this env is {self.id}.")
        for key, ours in dataclasses.asdict(self.task.options).items():
            if (theirs := saved["options"].get(key, ours)) != ours:
                raise InputError(f"The state has {key}={theirs!r}, and this env has {ours!r}.")
        states = saved["states"]
        if states.dtype != self.states.dtype or states.shape != self.states.shape:
            raise InputError(f"The state does not hold {self.size} env(s) of {self.id}.")
        self.states[:] = states
        self.seeded[:] = self.started = True

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self.id, dataclasses.asdict(self.task.options), self.size, self.threads)
        return Batch, arguments, self.save() if self.started else None

    def __setstate__(self, saved: Mapping[str, Any]) -> None:
        self.restore(saved)


def observation_of(observations: Any, env: int) -> Any:
    """One env's part of a batch of observations."""
    if isinstance(observations, dict):
        return {name: values[env] for name, values in observations.items()}
    return observations[env]


def checked_actions(actions: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Actions as the loop takes them. It clips their values, but could not undo a NaN."""
    try:
        array = np.array(actions, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"An action must be numbers of shape {shape}: {error}") from None
    if array.shape != shape:
        raise InputError(f"Expected an action of shape {shape}, got {array.shape}.")
    if np.count_nonzero(np.isnan(array)):
        raise InputError("The action contains NaN.")
    return array


def checked_seed(seed: Any) -> int | None:
    if seed is not None and not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
        raise InputError(f"A seed must be a whole number, zero or more, not {seed!r}.")
    return None if seed is None else int(seed)


def _channels(state: np.dtype[Any], part: str, layout: Layout) -> list[Channel]:
    """Where each element of a layout lies in the state, counted in float64 words."""
    members: Any = state.fields
    record, base = members[part][:2]
    words = [
        (base + record.fields[item.name][1]) // 8 + index
        for item in layout.fields
        for index in range(item.size)
    ]
    return [
        Channel(*row)
        for row in zip(words, layout.centre, layout.half_range, layout.sharpness, strict=True)
    ]
