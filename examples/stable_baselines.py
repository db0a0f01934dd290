"""Stable-Baselines3's PPO on the native batch. The argument is the number of steps."""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

from wheelbase.agents import make_sb3_env

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
model = PPO("MlpPolicy", make_sb3_env("Highway", n_envs=128), n_steps=32, batch_size=1024, seed=0)
model.learn(steps).save("my_ppo.zip")
mean, _ = evaluate_policy(model, make_sb3_env("Highway", n_envs=10, seed=10**6))
print(f"Return {mean:.1f}. Next: wheelbase convert Highway my_ppo.zip --out my_ppo.npz")
