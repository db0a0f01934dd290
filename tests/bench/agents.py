"""Agents that misbehave."""

import itertools

import numpy as np


class Flaky:
    """Of every four episodes, it raises in two and gives NaN in one."""

    episodes = itertools.count()

    def __init__(self, briefing):
        self.size = briefing.actions.size

    def reset(self, seed=None):
        self.episode = next(self.episodes)

    def act(self, observation):
        if self.episode % 2:
            raise RuntimeError("<b>odd</b>")
        return np.full(self.size, np.nan if self.episode % 4 else 1.0)
