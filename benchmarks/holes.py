"""Search a task for holes by machine: train stock PPO on it, perhaps with its key sensor masked.

Usage: python -m benchmarks.holes Highway --mask vehicles,sonar --minutes 3

A masked learner that succeeds has found a hole. An unmasked one may have, so watch it: the
`Learner` that is saved is an agent, which `pickle.load` gives back.
"""

import argparse
import pickle
import statistics
import time
from collections import Counter
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack, VecNormalize

from wheelbase.agents import make_sb3_env
from wheelbase.bench.episodes import moments, tally
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.registry import find_task

FRAMES = 4  # that the network sees


class Masked(VecEnvWrapper):
    def __init__(self, envs, kept):
        super().__init__(envs)
        self.kept = kept

    def reset(self):
        return self.venv.reset() * self.kept

    def step_wait(self):
        observations, rewards, dones, infos = self.venv.step_wait()
        for env in np.flatnonzero(dones):
            infos[env]["terminal_observation"] *= self.kept
        return observations * self.kept, rewards, dones, infos


class Learner:
    """The trained network as an agent, for an env with the same `repeat`."""

    def __init__(self, policy, scaler, kept):
        self.policy, self.scaler, self.kept = policy, scaler, kept

    def reset(self, seed=None):
        self.frames = np.zeros((FRAMES, len(self.kept)), np.float32)

    def act(self, observation):
        self.frames = np.vstack([self.frames[1:], observation * self.kept])
        features = self.scaler.normalize_obs(self.frames.ravel())
        return self.policy.predict(features, deterministic=True)[0]


def train(entry, options, kept, minutes, seed, discount):
    envs = make_sb3_env(entry.id, 128, seed=seed, threads=1, **options)
    scaler = VecNormalize(VecFrameStack(Masked(envs, kept), FRAMES), gamma=discount)
    settings = {"n_steps": 64, "batch_size": 1024, "n_epochs": 4, "learning_rate": 1e-3}
    network = {"log_std_init": -1.0}
    model = PPO("MlpPolicy", scaler, gamma=discount, seed=seed, policy_kwargs=network, **settings)
    deadline = time.process_time() + 60 * minutes
    model.learn(10**9, callback=lambda *_: time.process_time() < deadline)
    return Learner(model.policy, scaler, kept), model.num_timesteps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task")
    parser.add_argument("--scenario")
    parser.add_argument("--mask", default="", help="fields to hold at zero")
    parser.add_argument("--minutes", type=float, default=3.0, help="of one core")
    parser.add_argument("--repeat", type=int, default=5)
    parser.add_argument("--discount", type=float, default=0.99, help="for each action")
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="where to save the learner")
    arguments = parser.parse_args()

    torch.set_num_threads(1)
    entry = find_task(arguments.task)
    options = {
        "scenario": arguments.scenario,
        "repeat": arguments.repeat,
        "max_episode_steps": entry.time_limit(arguments.repeat),
    }
    env = gym.make(entry.id, **options)
    layout = env.unwrapped.layout
    kept = np.ones(layout.size, np.float32)
    for name in filter(None, arguments.mask.split(",")):
        kept[layout.slices[name]] = 0.0

    learner, steps = train(
        entry, options, kept, arguments.minutes, arguments.seed, arguments.discount
    )
    if arguments.out:
        arguments.out.write_bytes(pickle.dumps(learner))
    seeds = benchmark_seeds(arguments.episodes)
    played = [tally(seed, list(moments(env, learner, seed))) for seed in seeds]
    success = statistics.mean(episode.outcome == "success" for episode in played)
    total = statistics.mean(episode.total_reward for episode in played)
    print(f"{entry.id} after {steps:,} actions: success {success:.1%}, return {total:.1f}")
    print(dict(Counter(episode.outcome for episode in played)))


if __name__ == "__main__":
    from benchmarks import holes  # so that what is saved names this module, and not __main__

    holes.main()
