"""Stock PPO learns a task's `easy` scenario. The arguments are the task, and perhaps the steps."""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from wheelbase.agents import make_sb3_env

task = sys.argv[1] if len(sys.argv) > 1 else "Highway"
steps, rate, log_std, options = {
    "Highway": (400_000, 2e-3, 0, {"repeat": 8, "action": "meta"}),
    "Parking": (1_500_000, 2e-3, 0, {"repeat": 10}),
    "PullOut": (800_000, 2e-3, 0, {"repeat": 10}),
    "TrafficJam": (800_000, 6e-4, -1, {"repeat": 5}),  # its 384 lidar beams need a gentle rate
}[task]

envs = make_sb3_env(task, n_envs=256, scenario="easy", max_episode_steps=120, **options)
envs = VecNormalize(envs, gamma=0.95)
settings = {"n_steps": 32, "batch_size": 1024, "n_epochs": 5, "gamma": 0.95, "gae_lambda": 0.9}
settings["policy_kwargs"] = {"log_std_init": log_std}
model = PPO("MlpPolicy", envs, learning_rate=lambda left: rate * left, seed=0, **settings)
model.learn(int(sys.argv[2]) if len(sys.argv) > 2 else steps)
model.save("first.zip")
envs.save("first_vecnormalize.pkl")
print(f"Next: wheelbase bench {task} --scenarios easy --agents first.zip")
