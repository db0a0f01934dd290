"""Episodes of highway-env's own `highway-fast-v0`, and a policy trained in it.

The peer is slow, so each result is kept in a folder of the temporary directory, and made only once.
"""

import importlib.metadata
import json
import pickle
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

PEER = "highway_env:highway-fast-v0"
FIRST_SEED = 1_000_000_000
DQN_STEPS = 20_000  # of the recipe
Policy = Callable[[Any, np.random.Generator], int]
FIXED: dict[str, Policy] = {
    "idle": lambda observation, generator: 1,
    "slower": lambda observation, generator: 4,
    "faster": lambda observation, generator: 3,
    "random": lambda observation, generator: int(generator.integers(5)),
}


def kept(name: str) -> Path:
    version = importlib.metadata.version("highway-env")
    folder = Path(tempfile.gettempdir()) / f"wheelbase-highway-env-{version}"
    folder.mkdir(exist_ok=True)
    return folder / name


def start_of(peer: Any) -> Any:
    """For each car: x, y, speed, IDM's exponent and the lane-change timer."""
    ego, *others = peer.unwrapped.road.vehicles
    rows = [[*car.position, car.speed, car.DELTA, car.timer] for car in others]
    return np.array([[*ego.position, ego.speed, 4.0, 0.0], *rows])


def peer_starts(count: int) -> Any:
    path = kept(f"starts-{count}.npy")
    if not path.exists():
        env, starts = gym.make(PEER), []
        for index in range(count):
            env.reset(seed=FIRST_SEED + index)
            starts.append(start_of(env))
        np.save(path, starts)
    return np.load(path)


def play(env: gym.Env[Any, Any], policy: Policy, seed: int) -> dict[str, Any]:
    """One episode of either package. Of the peer's, it notes how each car starts."""
    generator = np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    start = start_of(env) if hasattr(env.unwrapped, "road") else None
    observations, actions, rewards = [observation], [], []
    terminated = truncated = False
    while not (terminated or truncated):
        actions.append(policy(observation, generator))
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        observations.append(observation)
        rewards.append(float(reward))
    return {
        "start": start,
        "actions": actions,
        "observations": np.array(observations),
        "rewards": rewards,
        "terminated": bool(terminated),
        "truncated": bool(truncated),
        "info": info,
    }


def peer_episodes(
    name: str, policy: Policy, count: int, config: dict[str, Any] | None = None
) -> list[dict[str, Any]]:
    """`name` must stand for this policy alone."""
    path = kept(f"{name}-{zlib.crc32(json.dumps(config).encode()):08x}.pickle")
    episodes = pickle.loads(path.read_bytes()) if path.exists() else []
    if len(episodes) < count:
        env = gym.make(PEER, config=config)
        for index in range(len(episodes), count):
            episodes.append(play(env, policy, FIRST_SEED + index))
            path.write_bytes(pickle.dumps(episodes))
    return episodes[:count]


def peer_dqn(steps: int) -> Any:
    """The DQN of highway-env's published recipe, trained there for so many of its steps."""
    from stable_baselines3 import DQN

    def keep(scope: dict[str, Any], _: Any) -> bool:
        if (done := scope["self"].num_timesteps) % 1000 == 0:
            scope["self"].save(kept(f"dqn-{done}.zip"))
        return done < steps

    path = kept(f"dqn-{steps}.zip")
    if not path.exists():
        model = DQN(
            "MlpPolicy",
            gym.make(PEER),
            policy_kwargs={"net_arch": [256, 256]},
            learning_rate=5e-4,
            gamma=0.8,
            buffer_size=15_000,
            learning_starts=200,
            batch_size=32,
            train_freq=1,
            target_update_interval=50,
            seed=0,
        )
        model.learn(DQN_STEPS, callback=keep)
    return DQN.load(path)
