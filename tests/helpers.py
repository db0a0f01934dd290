"""Small things that many tests need."""

import subprocess
import sys

import gymnasium as gym

import wheelbase
from wheelbase.bench.episodes import moments
from wheelbase.compiled.records import blank
from wheelbase.world.geometry import Box, place_box
from wheelbase.world.streams import Stream, seed_position


def make(task, **options):
    return gym.make(f"wheelbase/{task}-v0", **options)


def stream(seed=0):
    record = blank(Stream)
    record.position = seed_position(seed)
    return record


def box(x, y, heading, length, width, height=1.5):
    record = blank(Box)
    place_box(record, *map(float, (x, y, heading, length, width, height)))
    return record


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
