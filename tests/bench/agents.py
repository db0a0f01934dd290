"""Agents that misbehave."""

import numpy as np


class Flaky:
    """Raises on odd seeds, and gives NaN on every fourth."""

    def __init__(self, briefing):
        self.size = briefing.actions.size

    def reset(self, seed=None):
        self.seed = seed

    def act(self, observation):
        if self.seed % 2:
            raise RuntimeError("<b>odd</b>")
        return np.full(self.size, np.nan if self.seed % 4 else 1.0)
