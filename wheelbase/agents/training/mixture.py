"""A recipe's envs as one `VecEnv` that gives normalised features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from wheelbase.agents.learned.features import History
from wheelbase.agents.learned.policy import (
    FEATURE_LIMIT,
    at_levels,
    normalised,
    require_vectors,
)
from wheelbase.agents.learned.rescaling import Rescaling
from wheelbase.agents.sb3 import BatchVecEnv
from wheelbase.agents.training.recipe import Recipe, Stage
from wheelbase.briefing import Briefing, Vector
from wheelbase.envs.mixture import build_task
from wheelbase.errors import InputError, checked_number
from wheelbase.registry import find_task
from wheelbase.world.outcome import Outcome

_FINISHES = (Outcome.SUCCESS, Outcome.TOO_SLOW)
LEAST_SCALE = 0.05  # of a feature, so that a rare event is not blown up
_ADAPTATION = 1e-3  # of the way, at each step


def _timed(task: str, options: dict[str, Any]) -> dict[str, Any]:
    """With a time limit that is the usual one in seconds, however long an action lasts."""
    repeat = checked_number("repeat", options.get("repeat", 1), 1, 10**6)
    return {"max_episode_steps": find_task(task).time_limit(repeat), **options}


class _Share:
    """The envs of one entry of a mixture, as a policy for the Briefing `usual` sees them."""

    def __init__(self, batch: BatchVecEnv, recipe: Recipe, usual: Briefing) -> None:
        self.batch = batch
        own: Briefing = batch.get_attr("briefing", 0)[0]
        layout = recipe.layout_read(own, usual)
        self._seen = Rescaling(own.layout, layout)
        self.history = History(recipe.memory, layout, batch.num_envs, own)

    def reset(self) -> Vector:
        self.observations: Any = self.batch.reset()
        everyone = np.ones(self.batch.num_envs, bool)
        return self.history.restart(self._seen(self.observations), everyone)

    def step(self, actions: Vector) -> VecEnvStepReturn:
        """With features in place of observations, the terminal ones too."""
        self.observations, rewards, dones, infos = self.batch.step(actions)
        ended = np.flatnonzero(dones).tolist()
        last = self.observations.copy()
        for env in ended:
            last[env] = infos[env]["terminal_observation"]
        features = self.history.add(self._seen(last))
        for env in ended:
            infos[env]["terminal_observation"] = features[env]
        if ended:
            features = self.history.restart(self._seen(self.observations), dones)
        return features, rewards, dones, infos


class Mixture(VecEnvWrapper):
    """`observations` and `features` are the latest, before any normalisation.

    It has the recipe's `mixture`, or else that of a `stage` of its curriculum.
    """

    def __init__(
        self,
        task: str,
        recipe: Recipe,
        envs: int,
        seed: int,
        stage: Stage | None = None,
        **options: Any,
    ) -> None:
        self.stage = stage or recipe.stage_at(1.0)
        usual = build_task(task, recipe.policy_options()).briefing
        require_vectors(usual)
        counts = map(len, np.array_split(np.arange(envs), len(self.stage.mixture)))
        self._batches = [
            BatchVecEnv(task, count, threads=1, **_timed(task, recipe.options | own | options))
            for own, count in zip(self.stage.mixture, counts, strict=True)
            if count
        ]
        self._shares = [_Share(batch, recipe, usual) for batch in self._batches]
        self._starts = np.cumsum([0] + [batch.num_envs for batch in self._batches])
        self.briefings: list[Briefing] = [
            briefing for batch in self._batches for briefing in batch.get_attr("briefing")
        ]
        self.mean = np.zeros(self._shares[0].history.size, np.float32)
        self.scale = np.ones_like(self.mean)
        self.adapting = False
        self._recipe = recipe
        self._actions: Any = None
        features = Box(-FEATURE_LIMIT, FEATURE_LIMIT, self.mean.shape)
        super().__init__(self._batches[0], features, _action_space(recipe, usual))
        self.num_envs = envs
        self.seed(seed)

    @property
    def observations(self) -> Vector:
        return np.concatenate([share.observations for share in self._shares])

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        firsts = [(seed or 0) + start for start in self._starts.tolist()]
        return [
            s
            for batch, first in zip(self._batches, firsts, strict=False)
            for s in batch.seed(first)
        ]

    def reset(self) -> Vector:
        self.features: Vector = np.concatenate([share.reset() for share in self._shares])
        return normalised(self.features, self.mean, self.scale)

    def step_async(self, actions: Any) -> None:
        levels = self._recipe.levels
        self._actions = at_levels(levels, actions) if levels else actions

    def step_wait(self) -> VecEnvStepReturn:
        actions = np.split(self._actions, self._starts[1:-1])
        steps = [share.step(own) for share, own in zip(self._shares, actions, strict=True)]
        self.features, rewards, dones = (np.concatenate([s[i] for s in steps]) for i in range(3))
        infos = [info for step in steps for info in step[3]]
        for env in np.flatnonzero(dones).tolist():
            info = infos[env]
            last = info["terminal_observation"]
            info["terminal_observation"] = normalised(last, self.mean, self.scale)
            rewards[env] -= self.stage.caution * info["collision"]
            if self._recipe.endless and info["outcome"] in _FINISHES:
                rewards[env] -= info["reward_outcome"]
                info["TimeLimit.truncated"] = True
        if self.adapting:
            self._adapt()
        return (
            normalised(self.features, self.mean, self.scale),
            self._recipe.reward_scale * rewards,
            dones,
            infos,
        )

    def _adapt(self) -> None:
        """Move the mean and the scale a little toward those of the latest features."""
        sample = self.features[::4]
        errors = sample - self.mean
        self.mean += _ADAPTATION * errors.mean(0)
        variance = self.scale**2
        variance += _ADAPTATION * (np.square(errors).mean(0) - variance)
        self.scale[:] = np.maximum(np.sqrt(variance), LEAST_SCALE)


def _action_space(recipe: Recipe, briefing: Briefing) -> Box | MultiDiscrete:
    size = briefing.actions.size
    if not recipe.levels:
        return Box(-1.0, 1.0, (size,))
    if len(recipe.levels) != size:
        raise InputError(f"levels needs a list for each of the action's {size} values.")
    return MultiDiscrete([len(levels) for levels in recipe.levels])
