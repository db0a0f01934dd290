"""PPO from a small picture and the other sensors. The argument is the number of steps."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

env = gym.make("wheelbase:wheelbase/Highway-v1", observation="camera", picture_size=(64, 48))
model = PPO("MultiInputPolicy", env, n_steps=256, n_epochs=3, seed=0)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
print(f"Trained for {model.num_timesteps} steps")
