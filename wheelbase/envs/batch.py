"""The states of some envs of one task, and the compiled loop that advances them."""

import dataclasses
import functools
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.kernel import compile_for
from wheelbase.compiled.records import Bools, Floats, dtype_of, fields, zeros
from wheelbase.envs import saved
from wheelbase.envs.channels import channels_of
from wheelbase.envs.loop import REPORT, RESET, STEP, busy_lines, following, simulation
from wheelbase.envs.mixture import Mixture
from wheelbase.envs.results import Results
from wheelbase.envs.schedule import Schedule
from wheelbase.envs.task import Task
from wheelbase.envs.workers import Team, for_each
from wheelbase.errors import InputError
from wheelbase.registry import find_task
from wheelbase.world.scene import Scene
from wheelbase.world.streams import seed_position

Run = Callable[[NDArray[np.int8], Floats], tuple[Any, Floats]]
_RESET_OPTIONS = {"scenario", "reset_mask", "minari_autoseed"}  # the last two are frameworks'
_RUNS_TO_SETTLE = 64  # after which the states show which of their parts are in use


class Batch:
    """The single env, the vector env and the SB3 adapter are shells around one of these."""

    def __init__(self, task: str, options: Mapping[str, Any], size: int, threads: int = 1) -> None:
        entry = find_task(task)
        self.id, self.size, self.threads = entry.id, size, threads
        self._locator = entry.locator if entry.module else entry.id
        self.made = Mixture(entry, options)
        self.schedule = Schedule(entry, self.made, size)
        self.started = False
        first = self.made.tasks[0]
        layout, self._layout = dtype_of(first.state), first.briefing.layout
        self.states = zeros(size, layout)
        self.seeded = np.zeros(size, bool)
        self.results = Results(layout)
        self.no_actions = np.zeros((size, first.briefing.actions.size))
        self._briefings: dict[int, tuple[Briefing, Task]] = {}
        self._team = Team(threads, size)
        self._words = self.states.view(float).reshape(size, -1)
        self._inputs = channels_of(layout, "action", first.briefing.actions)
        self._outputs = channels_of(layout, "readings", self._layout)
        self._busy_lines = busy_lines(self._words)
        self._runs = 0

        self._observation_shape = (size, self._layout.size)
        self._table_shape = (len(self.results.words), size)
        outputs = np.empty(self._observation_shape, np.float32), np.empty(self._table_shape)
        progress = self._team.progress
        examples = (self.orders(REPORT), self.no_actions, *outputs, progress, progress, 0)
        self._loop = compile_for(simulation(first.stages), (*self._fixed(), *examples), self.id)
        self._bind()

    @property
    def task(self) -> Task:
        """That of the first env's episode."""
        return self.task_of(0)

    def task_of(self, env: int) -> Task:
        """That of an env's episode; before the first, that of the first scenario to come."""
        slots = self.states["slot"] if self.started else self.schedule.upcoming
        return self.schedule.tasks[slots.item(env)]

    def briefing(self, env: int) -> Briefing:
        """An env's own, which is kept up to date from now on."""
        if env not in self._briefings:
            task = self.task_of(env)
            self._briefings[env] = dataclasses.replace(task.briefing), task
        return self._briefings[env][0]

    def orders(self, order: ArrayLike) -> NDArray[np.int8]:
        """REPORT, STEP or RESET for each env, in the form that `run` takes."""
        return np.full(self.size, order, np.int8)

    def seed(self, env: int, seed: int | None) -> None:
        """Restart an env's stream of episodes. With None it goes on, or starts from entropy."""
        if seed is not None or not self.seeded[env]:
            self.states["episode_rng"]["position"][env] = seed_position(seed)
            self.seeded[env] = True

    def configure(self, envs: Bools, changes: Mapping[str, Any]) -> None:
        """Change these envs' options, from their next reset on."""
        self.schedule.configure(envs, changes)
        self.schedule.drop_unused(self.states["slot"])
        self._update_briefings()

    def start(
        self,
        envs: Bools,
        seeds: Mapping[int, int | None] | None = None,
        options: Mapping[str, Any] | None = None,
        run: Run | None = None,
    ) -> tuple[Any, Floats]:
        """Reset these envs, by `run` if a robot has taken that over. `options` are `reset`'s."""
        options, schedule = options or {}, self.schedule
        if ignored := sorted(options.keys() - _RESET_OPTIONS):
            gym.logger.warn(f"reset() ignores {ignored}. Pass them to gym.make or to configure.")
        once = options.get("scenario") is not None
        usual = schedule.upcoming.copy() if once else schedule.upcoming
        if once:
            schedule.configure(envs, {"scenario": options["scenario"]})
        for env, seed in (seeds or {}).items():
            self.seed(env, seed)
        self.started = True
        try:
            given = (run or self.run)(envs * np.int8(RESET), self.no_actions)
        finally:
            if once:
                schedule.upcoming[:] = usual
                schedule.drop_unused(self.states["slot"])
        return given

    def run(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Any, Floats]:
        """Carry out the orders. Gives fresh observations, and a table for `results` to read."""
        vectors, table = self.carry_out(orders, actions)
        if self._layout.goal:
            goals = {name: vectors[:, where] for name, where in self._layout.slices.items()}
            rewards = self.compute_reward(goals["achieved_goal"], goals["desired_goal"])
            table[0] = np.where(orders == STEP, rewards, 0.0)
            return goals, table
        if self._layout.table:
            vectors = vectors.reshape(self.size, *self._layout.shape)
        if not self._layout.pictures:
            return vectors, table
        return {**self._photograph(), "vector": vectors}, table

    def _photograph(self) -> dict[str, NDArray[np.uint8]]:
        shapes = self._layout.pictures.items()
        pictures = {name: np.empty((self.size, *shape), np.uint8) for name, shape in shapes}

        def take(env: int) -> None:
            for name, picture in self.task_of(env).photograph(self.states[env]).items():
                pictures[name][env] = picture

        for_each(take, self.size, self.threads)
        return pictures

    def carry_out(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Vector, Floats]:
        """As `run`, but each observation is a flat vector, with no pictures."""
        self._runs += 1
        if self._runs == _RUNS_TO_SETTLE and self.size > 1:
            self._busy_lines = busy_lines(self._words)
            self._bind()
        if self._bound_to is not self.schedule.setups:
            self._bind()
        vectors, table = np.empty(self._observation_shape, np.float32), np.empty(self._table_shape)
        try:
            self._team.run(self._work, orders, actions, vectors, table)
        except Exception:
            self.started = False  # some envs are halfway through a step
            raise
        if self._is_mixed and RESET in orders.tobytes():  # quicker than asking NumPy
            self._update_briefings()
        return vectors, table

    def compute_reward(
        self, achieved_goal: ArrayLike, desired_goal: ArrayLike, info: Any = None
    ) -> Any:
        """With `observation="goal"`: the reward of a step that ended so, or of many such steps."""
        where = self._layout.slices["achieved_goal"]
        centre, half_range = self._layout.centre[where], self._layout.half_range[where]
        goals = [np.asarray(goal, np.float32) for goal in (achieved_goal, desired_goal)]
        if any(goal.shape[-1:] != centre.shape for goal in goals):
            shapes = " and ".join(str(goal.shape) for goal in goals)
            raise InputError(f"A goal has {len(centre)} values, and these have shapes {shapes}.")
        achieved, desired = (centre + half_range * goal for goal in goals)
        return self.task.goal_reward(achieved, desired)[()]

    def follow(self, order: int, actions: Floats) -> None:
        """Carry out one part of a step of a batch of one, whose vehicle is moved from outside."""
        following(self.task.stages)(*self._following(order, actions))

    def prepare_to_follow(self) -> None:
        """Compile `follow` now, so that it never keeps a robot waiting."""
        compile_for(following(self.task.stages), self._following(0, self.no_actions), self.id)

    def scene(self, env: int) -> Scene:
        self.require_start()
        return self.task_of(env).scene(fields(self.states[env : env + 1].copy())[0])

    def request(self, env: int, requests: Mapping[str, Any]) -> None:
        self.require_start()
        self.task_of(env).request(self.states[env], requests)

    def require_start(self) -> None:
        if not self.started:
            raise ResetNeeded("There is no episode yet. Call reset() first.")

    def save(self) -> dict[str, Any]:
        self.require_start()
        return saved.save(self)

    def restore(self, state: Mapping[str, Any]) -> None:
        saved.restore(self, state)
        self.seeded[:] = self.started = True
        self._update_briefings()

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._locator, self.made.options, self.size, self.threads)
        briefings = {env: briefing for env, (briefing, _) in self._briefings.items()}
        return Batch, arguments, (saved.save(self), self.started, briefings)

    def __setstate__(self, parts: tuple[Mapping[str, Any], bool, dict[int, Briefing]]) -> None:
        state, self.started, briefings = parts
        saved.restore(self, state)
        self.seeded[:] = self.started
        self._briefings = {env: (one, self.task_of(env)) for env, one in briefings.items()}

    def _fixed(self) -> tuple[Any, ...]:
        """The loop's first arguments, which stay the same from step to step."""
        channels = self._inputs, self._outputs, self.results.words
        scenarios = self.schedule.upcoming, self.schedule.conditions, self.schedule.setups
        return self.states, self._words, *channels, self._busy_lines, *scenarios

    def _bind(self) -> None:
        self._work = functools.partial(self._loop, *self._fixed())
        self._bound_to = self.schedule.setups
        self._is_mixed = len(self.schedule.tasks) > 1

    def _following(self, order: int, actions: Floats) -> tuple[Any, ...]:
        scenarios = self.schedule.conditions, self.schedule.setups
        return self.states, self._words, self._inputs, *scenarios, order, actions

    def _update_briefings(self) -> None:
        for env, (briefing, briefed) in self._briefings.items():
            if (task := self.task_of(env)) is not briefed:
                vars(briefing).update(vars(task.briefing))
                self._briefings[env] = briefing, task


def observation_of(observations: Any, env: int) -> Any:
    """One env's part of a batch of observations."""
    if isinstance(observations, dict):
        return {name: values[env] for name, values in observations.items()}
    return observations[env]


def checked_seed(seed: Any) -> int | None:
    if seed is not None and not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
        raise InputError(f"A seed must be a whole number, zero or more, not {seed!r}.")
    return None if seed is None else int(seed)
