"""HighwayFast-v0 against highway-env's `highway-fast-v0`. It needs benchmarks/requirements.txt.

Usage: python -m benchmarks.highway_fast [fixed] [starts] [replay] [ppo] [dqn] [record]

With no argument it runs all but the last, and exits with 1 if any falls short. The first run takes
about 25 minutes of one core, nearly all of it in highway-env.
"""

import json
import sys
import time
import zlib
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from benchmarks.highway_peer import (
    FIRST_SEED,
    FIXED,
    Policy,
    kept,
    peer_dqn,
    peer_episodes,
    peer_starts,
    play,
)
from tests.envs.highway_env_replay import ID, differences, place
from wheelbase.agents import make_sb3_env
from wheelbase.bench.intervals import Estimate, mean, rate

OURS, THEIRS, THEIRS_FOR_PPO, THEIRS_FOR_DQN = 1000, 300, 250, 100  # episodes
DQN_STOP = 8000  # steps, of its recipe's 20,000
FOR_A_CONFIG, STARTS = 10, 3000
TOLERANCE = 1e-4  # of a replay
TRAINING_SECONDS = 120  # of processor time: a minute on two cores
PPO_SETTINGS: dict[str, Any] = {
    "n_steps": 32,
    "batch_size": 1024,
    "n_epochs": 3,
    "gamma": 0.95,
    "gae_lambda": 0.8,
    "ent_coef": 0.01,
    "policy_kwargs": {"activation_fn": torch.nn.ReLU},
}
LEARNING_RATE = 5e-3  # at first. It falls to nothing as the time runs out.
PPO_TARGET = 24.0
# Each key that `config` takes is in one of these.
CONFIGS: list[dict[str, Any]] = [
    {"lanes_count": 4, "vehicles_count": 50, "simulation_frequency": 15, "duration": 8},
    {"lanes_count": 2, "vehicles_count": 12, "vehicles_density": 2, "normalize_reward": False},
    {"lanes_count": 6, "vehicles_count": 30, "vehicles_density": 1.5, "duration": 12.5},
    {"lanes_count": 1, "vehicles_count": 2, "vehicles_density": 0.4, "lane_change_reward": -1},
    {"policy_frequency": 2, "duration": 10, "reward_speed_range": [10, 27]},
    {"policy_frequency": 10, "simulation_frequency": 10, "vehicles_count": 6, "duration": 2},
    {"collision_reward": -5, "right_lane_reward": 0.3, "high_speed_reward": 1, "duration": 15},
]


def wary(observation: Any, generator: np.random.Generator) -> int:
    """Random, but mostly slow, so that its episodes last."""
    return int(generator.choice(5, p=[0.15, 0.1, 0.15, 0.1, 0.5]))


def our_episodes(policy: Policy) -> list[dict[str, Any]]:
    env = gym.make(ID)
    return [play(env, policy, FIRST_SEED + index) for index in range(OURS)]


def text(estimate: Estimate, scale: float = 1.0) -> str:
    value, low, high = (scale * x for x in (estimate.value, estimate.low, estimate.high))
    return f"{value:.1f} ({low:.1f} to {high:.1f})"


def compare(name: str, ours: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> bool:
    """Print returns and crash rates. They agree if their 95 % intervals overlap."""
    returns = [mean([sum(one["rewards"]) for one in side]) for side in (ours, theirs)]
    crashes = [rate([one["terminated"] for one in side]) for side in (ours, theirs)]
    cells = [*map(text, returns), *(text(one, 100) for one in crashes)]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return all(a.low <= b.high and b.low <= a.high for a, b in (returns, crashes))


def distribution_test(
    ours: list[dict[str, Any]], theirs: list[dict[str, Any]]
) -> tuple[float, float]:
    """The largest Kolmogorov distance in any of an observation's 25 elements, and its p-value.

    The steps of an episode go together, so the p-value comes from shuffling whole episodes.
    """
    tables = [one["observations"].reshape(-1, 25).round(5) for one in ours + theirs]
    levels = np.quantile(np.concatenate(tables), np.linspace(0.005, 0.995, 199), axis=0)
    below = np.array([(table[:, None] <= levels).sum(axis=0).ravel() for table in tables], float)
    steps = np.array([len(table) for table in tables])

    def distance(is_ours: Any) -> float:
        shares = [side @ below / (side @ steps) for side in (is_ours, 1.0 - is_ours)]
        return float(np.abs(shares[0] - shares[1]).max())

    is_ours = (np.arange(len(tables)) < len(ours)).astype(float)
    generator, found = np.random.default_rng(0), distance(is_ours)
    by_chance = [distance(generator.permutation(is_ours)) for _ in range(499)]
    return found, (1 + sum(one >= found for one in by_chance)) / 500


def fixed() -> bool:
    print("| Policy | Return here | In highway-env | Crashes here [%] | In highway-env |")
    sides = {name: (our_episodes(p), peer_episodes(name, p, THEIRS)) for name, p in FIXED.items()}
    agreed = [compare(name, *pair) for name, pair in sides.items()]
    for name, pair in sides.items():
        distance, p_value = distribution_test(*pair)
        print(f"{name}: observations differ by at most {distance:.3f}, p = {p_value:.2f}")
        agreed.append(p_value > 0.01)
    return all(agreed)


def replay() -> bool:
    """From the peer's own starts, with its actions, every number should be the same."""
    trials = [(name, None, peer_episodes(name, policy, THEIRS)) for name, policy in FIXED.items()]
    trials += [
        ("wary", config, peer_episodes("wary", wary, FOR_A_CONFIG, config)) for config in CONFIGS
    ]
    worst = 0.0
    for name, config, episodes in trials:
        found = np.array([differences(episode, config) for episode in episodes])
        alike, at_the_end = np.count_nonzero(found < TOLERANCE, axis=0)
        worst = max(worst, found[:, 0].max())
        print(
            f"{name} {config or ''}: {alike} of {len(found)} alike, to {found[:, 0].max():.0e}; "
            f"{at_the_end} in their last observation too"
        )
    return worst < TOLERANCE


def starts() -> bool:
    """The peer's starts are cheap, so many more of them can be played here."""
    drawn, agreed = peer_starts(STARTS), []
    for name, policy in FIXED.items():
        env, ours, theirs = gym.make(ID).unwrapped, [], []
        for index, start in enumerate(drawn):
            ours.append(play(env, policy, FIRST_SEED + index))
            theirs.append(play(Placed(env, start), policy, FIRST_SEED + index))
        agreed.append(compare(f"{name}, from {STARTS:,} starts of each", ours, theirs))
    return all(agreed)


class Placed(gym.Wrapper[Any, Any, Any, Any]):
    """Starts with given cars. Its first observation is not of them, so a policy must be blind."""

    def __init__(self, env: gym.Env[Any, Any], start: Any) -> None:
        super().__init__(env)
        self._start = start

    def reset(self, **keywords: Any) -> Any:
        given = self.env.reset(**keywords)
        place(self.env, self._start)
        return given


def on_both_sides(
    name: str, model: Any, count: int, scaled: Any = np.asarray
) -> tuple[bool, float]:
    """Whether the model scores alike, and its return in the peer."""

    def policy(observation: Any, generator: np.random.Generator) -> int:
        return int(model.predict(scaled(observation), deterministic=True)[0])

    weights = zlib.crc32(model.policy.parameters_to_vector().tobytes())
    theirs = peer_episodes(f"model-{weights:08x}", policy, count)
    agreed = compare(name, our_episodes(policy), theirs)
    return agreed, mean([sum(one["rewards"]) for one in theirs]).value


def train_ppo() -> tuple[PPO, VecNormalize]:
    """It is kept with the peer's episodes. Remove ppo.zip from their folder to train anew."""
    envs = make_sb3_env(ID, 256, seed=0, threads=1)
    if not kept("ppo.zip").exists():
        scaler = VecNormalize(envs, gamma=PPO_SETTINGS["gamma"])
        model = PPO("MlpPolicy", scaler, seed=0, **PPO_SETTINGS)
        deadline = time.process_time() + TRAINING_SECONDS

        def share_left() -> float:
            return max(deadline - time.process_time(), 0.0) / TRAINING_SECONDS

        model.lr_schedule = lambda _: LEARNING_RATE * share_left()
        model.learn(10**9, callback=lambda *_: share_left() > 0.0)
        scaler.save(kept("ppo-scaler.pickle"))
        model.save(kept("ppo.zip"), exclude=["lr_schedule"])
    return PPO.load(kept("ppo.zip")), VecNormalize.load(kept("ppo-scaler.pickle"), envs)


def ppo() -> bool:
    model, scaler = train_ppo()
    name = f"PPO, {model.num_timesteps:,} steps here"
    agreed, earned = on_both_sides(name, model, THEIRS_FOR_PPO, scaler.normalize_obs)
    return agreed and earned >= PPO_TARGET


def dqn() -> bool:
    name = f"DQN, {DQN_STOP:,} steps there"
    return on_both_sides(name, peer_dqn(DQN_STOP), THEIRS_FOR_DQN)[0]


def record() -> bool:
    """Write the few episodes that the tests replay: of each config, a crash and one without."""
    lines = []
    for config in [None, *CONFIGS]:
        episodes = peer_episodes("wary", wary, FOR_A_CONFIG, config)
        for episode in {one["terminated"]: one for one in reversed(episodes)}.values():
            rounded = episode["observations"].astype(float).round(6)
            kept = {"config": config, **episode, "observations": rounded}
            lines.append(json.dumps(kept, default=lambda x: x.tolist(), separators=(",", ":")))
    path = Path(__file__).parents[1] / "tests" / "envs" / "highway_env_episodes.json"
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n")
    return True


if __name__ == "__main__":
    torch.set_num_threads(1)
    parts = {part.__name__: part for part in (fixed, starts, replay, ppo, dqn, record)}
    passed = [parts[name]() for name in sys.argv[1:] or list(parts)[:-1]]
    sys.exit(0 if all(passed) else 1)
