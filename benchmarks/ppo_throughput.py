"""PPO's steps a second on Highway, beside an env that does nothing. They take turns."""

import statistics
import time

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper

from wheelbase.agents import make_sb3_env

ENVS, ROLLOUT, ROUNDS = 256, 64, 9


class Idle(VecEnvWrapper):
    """The same spaces, and no work."""

    def reset(self):
        seen, zeros = self.venv.reset(), np.zeros(ENVS, np.float32)
        self._result = seen, zeros, zeros > 0, [{} for _ in range(ENVS)]
        return seen

    def step_async(self, actions):
        pass

    def step_wait(self):
        return self._result


def rate(model: PPO) -> float:
    start = time.perf_counter()
    model.learn(ENVS * ROLLOUT, reset_num_timesteps=False)
    return ENVS * ROLLOUT / (time.perf_counter() - start)


if __name__ == "__main__":
    torch.set_num_threads(1)
    envs = make_sb3_env("Highway", ENVS, threads=1), Idle(make_sb3_env("Highway", ENVS))
    models = [PPO("MlpPolicy", env, n_steps=ROLLOUT, batch_size=2048, n_epochs=4) for env in envs]
    rounds = [[rate(model) for model in models] for _ in range(ROUNDS)]
    real, idle = map(statistics.median, zip(*rounds, strict=True))
    print(f"Highway {real:,.0f} steps/s, idle {idle:,.0f}: {real / idle:.0%}")
