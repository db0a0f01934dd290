"""The single env and the vector env, with HighwayEnv's ways of changing their `config`."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from wheelbase.compiled.records import Bools
from wheelbase.envs.batch import Batch
from wheelbase.envs.highway_fast.scenario import checked_config
from wheelbase.envs.highway_fast.task import available_actions
from wheelbase.envs.options import plain
from wheelbase.envs.single import WheelbaseEnv
from wheelbase.envs.vector import WheelbaseVectorEnv


class _Config:
    """Keeps a batch in step with a dict that users edit. It shows the first env's keys."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.keys: dict[str, Any] = {}
        self.show()

    def show(self) -> None:
        schedule = self._batch.schedule
        self._shown = schedule.tasks[schedule.upcoming[0]].scenario.config()
        self.keys.update(copy.deepcopy(self._shown))

    def take_edits(self) -> bool:
        """Give every env the keys that have been edited. Says whether there were any."""
        try:
            if self.keys == self._shown:
                return False
        except ValueError:  # an array is among them
            pass
        keys = plain("config", checked_config(self.keys))
        edits = {key: value for key, value in keys.items() if value != self._shown[key]}
        self._change(np.ones(self._batch.size, bool), {"config": edits})
        return bool(edits)

    def configure(self, envs: Bools, options: Mapping[str, Any]) -> None:
        self.take_edits()
        self._change(envs, options)

    def before_reset(self, envs: Bools, options: dict[str, Any] | None) -> dict[str, Any]:
        """Gives the rest of `reset`'s options."""
        rest = dict(options or {})
        self.take_edits()
        if "config" in rest:
            self._change(envs, {"config": rest.pop("config")})
        return rest

    def _change(self, envs: Bools, options: Mapping[str, Any]) -> None:
        """As in HighwayEnv, a `config` changes only the keys that it names."""
        keys, schedule = checked_config(options.get("config")), self._batch.schedule
        firsts = np.unique(schedule.upcoming[envs])
        for alike in [envs & (schedule.upcoming == first) for first in firsts]:
            earlier = schedule.tasks[schedule.upcoming[alike.argmax()]].options.config or {}
            self._batch.configure(alike, {**options, "config": (earlier | keys) or None})
        self.show()


class _WithConfig:
    _config: _Config

    @property
    def config(self) -> dict[str, Any]:
        """Every key. An edit takes effect at the next reset."""
        return self._config.keys

    @config.setter
    def config(self, keys: dict[str, Any]) -> None:
        self._config.keys = checked_config(keys)

    def _take_late_edits(self) -> None:
        if self._config.take_edits():
            gym.logger.warn("The config was edited during an episode. It applies from the next.")


class HighwayFastEnv(_WithConfig, WheelbaseEnv):
    def __init__(self, task: str, **options: Any) -> None:
        super().__init__(task, **options)
        self._config = _Config(self.batch)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """`options={"config": ...}` is for this episode and all after it."""
        options = self._config.before_reset(np.ones(1, bool), options)
        return super().reset(seed=seed, options=options)

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._take_late_edits()
        return super().step(action)

    def configure(self, config: Mapping[str, Any] | None = None, **options: Any) -> None:
        self._config.configure(np.ones(1, bool), {"config": config, **options})

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        self._config.show()

    def get_available_actions(self) -> list[int]:
        self.batch.require_start()
        return available_actions(self.batch.states[0], self.task.setup.road)


class HighwayFastVectorEnv(_WithConfig, WheelbaseVectorEnv):
    def __init__(self, task: str, **options: Any) -> None:
        super().__init__(task, **options)
        self._config = _Config(self._batch)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        options = self._config.before_reset(self._reset_mask(options or {}), options)
        return super().reset(seed=seed, options=options)

    def step(self, actions: ArrayLike) -> tuple[Any, Any, Bools, Bools, dict[str, Any]]:
        self._take_late_edits()
        return super().step(actions)

    def configure(self, config: Mapping[str, Any] | None = None, **options: Any) -> None:
        self.call("configure", config, **options)

    def call_some(
        self, envs: Sequence[int], name: str, /, *arguments: Any, **keywords: Any
    ) -> tuple[Any, ...]:
        batch, envs = self._batch, self._checked_envs(envs)
        match name, arguments:
            case "configure", () | (_,):
                options = {"config": arguments[0], **keywords} if arguments else keywords
                self._config.configure(np.isin(np.arange(self.num_envs), envs), options)
                return (None,) * len(envs)
            case "config", ():
                upcoming = batch.schedule.upcoming
                return tuple(batch.schedule.tasks[upcoming[env]].scenario.config() for env in envs)
            case "get_available_actions", ():
                batch.require_start()
                roads = {env: batch.task_of(env).setup.road for env in envs}
                return tuple(available_actions(batch.states[env], roads[env]) for env in envs)
        return super().call_some(envs, name, *arguments, **keywords)

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        self._config.show()
