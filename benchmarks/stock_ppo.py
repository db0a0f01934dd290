"""Stable-Baselines3's PPO with its default settings, after two minutes on Highway."""

import time

from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

from wheelbase.agents import make_sb3_env
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, run_episode
from wheelbase.bench.intervals import mean
from wheelbase.bench.runner import benchmark_seeds

SECONDS, EPISODES = 120, 100

if __name__ == "__main__":
    model = PPO("MlpPolicy", make_sb3_env("Highway", n_envs=8), seed=0)
    deadline = time.monotonic() + SECONDS
    model.learn(10**9, callback=lambda *_: time.monotonic() < deadline)
    envs = make_sb3_env("Highway", EPISODES, seed=FIRST_BENCHMARK_SEED)
    returns, _ = evaluate_policy(model, envs, EPISODES, return_episode_rewards=True)
    floor = [run_episode(Trial("Highway", "random"), seed) for seed in benchmark_seeds(EPISODES)]
    print(f"PPO after {model.num_timesteps:,} steps: {mean(returns)}")
    print(f"random: {mean([episode.total_reward for episode in floor])}")
