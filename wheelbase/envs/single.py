"""The env that `gym.make` gives: a batch of one."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch, checked_actions, checked_seed, observation_of
from wheelbase.envs.display import RENDER_MODES, Display
from wheelbase.envs.loop import REPORT, RESET, STEP
from wheelbase.world.scene import Scene


class WheelbaseEnv(gym.Env[Any, Any]):
    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 10}  # noqa: RUF012

    def __init__(
        self, task: str, render_mode: str | None = None, view: str = "top", **options: Any
    ) -> None:
        self.batch = Batch(task, options, size=1)
        self.run = self.batch.run  # a robot takes this over
        self.task = self.batch.task
        self.briefing = self.task.briefing
        self.layout = self.briefing.layout
        self.observation_space = self.layout.space()
        self.action_space = self.briefing.actions.space()
        self.metadata = {**self.metadata, "render_fps": round(1.0 / self.briefing.period)}
        self.render_mode = render_mode
        self._display = Display(render_mode, view, self.batch.id, self.briefing.period)
        self._action_shape = (self.briefing.actions.size,)
        self._step_order = self.batch.orders(STEP)
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. `options` is not used: a task's options go to `gym.make`."""
        batch, seed = self.batch, checked_seed(seed)
        batch.warn_of_options(options)
        super().reset(seed=seed)
        batch.seed(0, seed)
        batch.started = True
        observation, _, _, _, info = self._finish(*self.run(batch.orders(RESET), batch.no_actions))
        return observation, info

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        batch, actions = self.batch, checked_actions(action, self._action_shape)[None]
        if self._running:
            return self._finish(*self.run(self._step_order, actions))
        batch.require_start()
        gym.logger.warn("The episode has ended, so step() does nothing. Call reset().")
        return self._finish(*self.run(batch.orders(REPORT), actions))

    def _finish(
        self, observations: Any, table: Floats
    ) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        reward, info = self.batch.results.single(table)
        self._running = not info["outcome"]
        if self.render_mode == "human":
            self.render()
        return observation_of(observations, 0), reward, not self._running, False, info

    def scene(self) -> Scene:
        """The true world now."""
        return self.batch.scene(0)

    def request(self, **requests: Any) -> None:
        """Act as the car's driver. The next observation carries the requests."""
        self.batch.require_start()
        self.batch.task.request(self.batch.states[0], requests)

    def get_state(self) -> dict[str, Any]:
        """A copy of all that `set_state` needs to continue exactly from here."""
        return self.batch.save()

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.batch.restore(state)
        self._running = not self.batch.states["outcome"][0]

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Pass render_mode to gym.make to get a picture from render().")
            return None
        return self._display.render(self.scene())

    def close(self) -> None:
        self._display.close()
