"""PPO from a small picture and the other sensors. The argument is the number of steps."""

import sys

import cv2
import gymnasium as gym
from stable_baselines3 import PPO

SIZE = 64, 48

env = gym.make("wheelbase:wheelbase/Highway-v1", observation="camera")
small = gym.spaces.Box(0, 255, (SIZE[1], SIZE[0], 3), "uint8")
env = gym.wrappers.TransformObservation(
    env,
    lambda seen: seen | {"image": cv2.resize(seen["image"], SIZE, interpolation=cv2.INTER_AREA)},
    gym.spaces.Dict({**env.observation_space, "image": small}),
)
model = PPO("MultiInputPolicy", env, n_steps=256, n_epochs=3, seed=0)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
print(f"Trained for {model.num_timesteps} steps")
