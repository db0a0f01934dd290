"""In DAgger a baseline advises while someone else drives, so it meets states it never causes."""

import gymnasium as gym
import numpy as np
import pytest

from wheelbase.agents.lookup import make_agent

TEACHERS = [
    ("Highway", "hans"),
    ("Parking", "seva"),
    ("PullOut", "seva"),
    ("TrafficJam", "abv"),
    ("Localization", "pole-filter"),
]


@pytest.mark.parametrize(("task", "name"), TEACHERS)
def test_advice_stays_valid_while_a_poor_pupil_drives(task, name):
    env = gym.make(f"wheelbase/{task}-v0", max_episode_steps=120)
    teacher, generator = make_agent(name, env.unwrapped.briefing), np.random.default_rng(0)
    for seed in range(12):
        observation, _ = env.reset(seed=seed)
        teacher.reset(seed=seed)
        action, over = generator.uniform(-1.0, 1.0, env.action_space.shape), False
        while not over:
            assert env.action_space.contains(teacher.act(observation))
            observation, _, ended, cut, _ = env.step(action)
            over = ended or cut
