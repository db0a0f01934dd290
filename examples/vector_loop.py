"""A training loop in CleanRL's style: one-step actor-critic. The argument is the steps."""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

ENVS, DISCOUNT = 256, 0.98
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000

envs = gym.make_vec("wheelbase:wheelbase/Highway-v1", ENVS, autoreset_mode="SameStep")
torch.manual_seed(0)
width = envs.single_observation_space.shape[0]
actor, critic = (nn.Sequential(nn.Linear(width, 64), nn.Tanh(), nn.Linear(64, n)) for n in (2, 1))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 1e-3)

observations, _ = envs.reset(seed=0)
running, returns = np.zeros(ENVS), []
for _ in range(steps // ENVS):
    seen = torch.tensor(observations)
    policy = torch.distributions.Normal(actor(seen), 0.2)
    actions = policy.sample()
    observations, rewards, terminated, truncated, infos = envs.step(actions.numpy())

    ended, following = terminated | truncated, observations.copy()
    for env in np.flatnonzero(ended):
        following[env] = infos["final_obs"][env]
    future = critic(torch.tensor(following))[:, 0].detach() * torch.tensor(~terminated)
    advantage = torch.tensor(rewards) + DISCOUNT * future - critic(seen)[:, 0]
    loss = advantage**2 - policy.log_prob(actions).sum(1) * advantage.detach()
    optimiser.zero_grad()
    loss.mean().backward()
    optimiser.step()

    running += rewards
    returns += running[ended].tolist()
    running[ended] = 0.0
print(f"Return {np.mean(returns[-200:]):.1f}, after {len(returns)} episodes")
