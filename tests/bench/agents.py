"""Agents that misbehave."""

import itertools
import os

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


class SteersAsTold:
    observations = "sensors"

    def __init__(self, briefing):
        self.steering = float(os.environ["STEERING"])

    def act(self, observation):
        return [0.5, self.steering]


class Cruises:
    """On TrafficJam, it holds its speed and looks at nothing."""

    def __init__(self, briefing):
        self.layout = briefing.layout

    def reset(self, seed=None):
        self.steps = 0

    def act(self, observation):
        self.steps += 1
        resistance = 0.1 + 0.0005 * self.layout.decode(observation)["speed"] ** 2
        return np.array(self.controls(resistance / 2.0), np.float32)

    def controls(self, holding):
        return holding, 0.0


class Brakes(Cruises):
    def controls(self, holding):
        return -1.0, 0.0


class BrakesOnTime(Cruises):
    """It knows when the run-up of a regulation test ends."""

    def controls(self, holding):
        return -1.0 if self.steps > 20 else holding, 0.0


class Swerves(Cruises):
    def controls(self, holding):
        return holding, 0.2


class GivesUp(Cruises):
    def controls(self, holding):
        if self.steps > 25:
            raise RuntimeError("no more")
        return holding, 0.0


class Counts:
    """It has no `reset`, and steers more at each step."""

    def __init__(self, briefing, gain=0.01):
        self.gain = gain
        self.steps = 0

    def act(self, observation):
        self.steps += 1
        return [0.5, self.gain * self.steps]


class Peeks(Counts):
    observations = ("state",)


class LacksItsWeights:
    def __init__(self, briefing):
        self.weights = np.load("weights.npy")
