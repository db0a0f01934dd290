"""Small things that many tests need."""

import subprocess
import sys

import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.utils.env_checker import data_equivalence

import wheelbase
from wheelbase.bench.episodes import moments


def finish(env, agent, seed):
    """Play an episode with an agent or its name. Gives the return and the last info."""
    agent = wheelbase.make_agent(agent, env) if isinstance(agent, str) else agent
    played = [(moment.reward, moment.info) for moment in moments(env, agent, seed)]
    return sum(reward for reward, _ in played), played[-1][1]


def python(code, **keywords):
    """Run code in a new process, and give what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=600, **keywords
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


class Scripted:
    """An agent whose action is a function of the step's number."""

    def __init__(self, action):
        self.action = action

    def reset(self, seed=None):
        self.step = -1

    def act(self, observation):
        self.step += 1
        return self.action(self.step)


def wandering(seed, steps, *shape):
    """Random actions that hold for a while, and so get further than white noise."""
    generator = np.random.default_rng(seed)
    held = generator.uniform(-1, 1, (steps // 10 + 1, *shape)).repeat(10, axis=0)[:steps]
    return (held * generator.uniform(0, 1.2, (steps, *shape))).astype(np.float32)


def fitted(space, values):
    """Values in [-1, 1] as actions of this space, or of this batch's. Choices share the range."""
    if isinstance(space, Box):
        return values
    choices = space.n if isinstance(space, Discrete) else space.nvec
    return np.clip(np.floor(0.5 * (values + 1.0) * choices), 0, choices - 1).astype(np.int64)


def wander(env, seed, steps):
    """`wandering`, for an env or a batch with any kind of action."""
    return fitted(env.action_space, wandering(seed, steps, *env.action_space.shape))


def record(env, steps, seed=None):
    """All that an env gives over some steps, with resets, after `reset(seed)` if one is given."""
    given = [] if seed is None else [env.reset(seed=seed)]
    for action in wander(env, 0, steps):
        given.append(env.step(action))
        if any(given[-1][2:4]):
            given.append(env.reset())
    return given


def values_in(info):
    """The values of an `info`, with those of any dict within it."""
    for value in info.values():
        yield from values_in(value) if isinstance(value, dict) else [value]


def same(one, other):
    return data_equivalence(one, other, exact=True)
