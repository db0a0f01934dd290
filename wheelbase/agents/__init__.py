"""Agents: the protocol, lookup by name, and the adapter for Stable-Baselines3."""

from typing import TYPE_CHECKING, Any

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.protocol import Agent
from wheelbase.errors import import_extra

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["Agent", "make_agent", "make_sb3_env"]


def make_sb3_env(env_id: str, n_envs: int = 1, seed: int | None = None, **options: Any) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` that steps `n_envs` envs in one call, inside a `VecMonitor`.

    `options` are those of `gym.make_vec`. An env's `info` is filled only on the step that ends its
    episode, unless `full_infos=True` is among them. It needs the `train` extra.
    """
    vec_env = import_extra("stable_baselines3.common.vec_env", "train")
    from wheelbase.agents.sb3 import BatchVecEnv

    adapter = BatchVecEnv(env_id, n_envs, **options)
    if seed is not None:
        adapter.seed(seed)
    monitored: VecEnv = vec_env.VecMonitor(adapter)
    return monitored
