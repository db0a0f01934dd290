"""Many seeds of a policy at once. Each episode is the one that `run_episode` would give."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from wheelbase.agents.network import Network
from wheelbase.bench.episodes import Episode, Trial, outcome_name, play, run_episode, shared_env

MOST_AT_ONCE = 100
_TIMED_STEPS = 100


def runs_on_a_batch(trial: Trial) -> bool:
    """A batch has one driver, and so cannot follow a list of scenarios with their own priors."""
    is_mixed = isinstance(trial.options.get("scenario"), list | tuple)
    builder = trial.find_builder()
    is_exact = isinstance(builder, Network) and builder.is_exact_on_a_batch
    return is_exact and not (trial.robot or is_mixed)


def run_episodes(trial: Trial, seeds: Sequence[int]) -> list[Episode]:
    network: Any = trial.find_builder()
    if len(seeds) == 1 or not runs_on_a_batch(trial):
        return [run_episode(trial, seed) for seed in seeds]
    decision_time = _decision_time(trial, seeds[0])
    envs: Any = gym.make_vec(trial.entry.id, len(seeds), threads=1, **trial.make_options())
    drive = network.driver(envs.briefing, len(seeds), row_by_row=True)
    observations, _ = envs.reset(seed=list(seeds))
    starts = np.ones(len(seeds), bool)
    rewards, episodes = [], dict[int, Episode]()
    while len(episodes) < len(seeds):
        observations, reward, terminated, truncated, infos = envs.step(drive(observations, starts))
        starts[:] = False  # what an env does after its episode is of no interest
        rewards.append(reward)
        for env in set(np.flatnonzero(terminated | truncated).tolist()) - episodes.keys():
            info, total = _info_of(infos, env), math.fsum(step[env] for step in rewards)
            outcome = outcome_name(info)
            episodes[env] = Episode(seeds[env], outcome, total, len(rewards), decision_time, info)
    return [episodes[env] for env in range(len(seeds))]


def _decision_time(trial: Trial, seed: int) -> float:
    """Of one env, so that it can be set beside other agents'."""
    steps = itertools.islice(play(shared_env(trial), trial, seed), 1, _TIMED_STEPS)
    return statistics.median(step.decision_time for step in steps)


def _info_of(infos: Mapping[str, Any], env: int) -> dict[str, Any]:
    return {
        key: _info_of(values, env) if isinstance(values, dict) else values.item(env)
        for key, values in infos.items()
        if not key.startswith("_")
    }
