"""HANS, with each stage switched off in turn."""

import dataclasses
import functools
import math

from wheelbase.baselines.hans.agent import Hans
from wheelbase.baselines.hans.behaviours import Behaviour
from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.probes.blind import blinded

TASK = "Highway"
SCENARIOS = ("traffic", "double", "drift", "hard")


class NoPolygon(Hans):
    def _within_free_space(self, offset):
        return offset

    def _gap_in_free_space(self):
        return math.inf


class UnsureGrid(SonarGrid):
    @property
    def confidence(self):
        return 0.0 * super().confidence


class NoSonarVotes(Hans):
    def reset(self, seed=None):
        super().reset(seed)
        tuning = self.tuning
        self.sonar_grid = UnsureGrid(self._sonars, tuning.sonar_zones, tuning.sonar_window)


class NoSideCheck(Hans):
    def _is_clear(self, lane):
        return self.lane_grid.gaps[lane] == math.inf

    def _situation(self):
        self.lane_grid.beside = [False] * len(self.lane_grid.beside)
        return super()._situation()


def telling(**facts):
    """HANS, whose automaton is always told these."""

    class Told(Hans):
        def _situation(self):
            return dataclasses.replace(super()._situation(), **facts)

    return Told


def as_normal(behaviour):
    """HANS, which in this behaviour asks for Normal's speed."""

    class Same(Hans):
        def _speed(self, speed):
            actual = self.behaviour
            self.behaviour = Behaviour.NORMAL if actual is behaviour else actual
            wanted = super()._speed(speed)
            self.behaviour = actual
            return wanted

    return Same


STAGES = {
    "All sonars": blinded(Hans, sonar=math.inf),
    "Voting in the sonar grid": functools.partial(Hans, sonar_window=1),
    "The free-space polygon": NoPolygon,
    "The sonars' votes for a lane's zones": NoSonarVotes,
    "Votes that outlast a frame": functools.partial(Hans, vote_memory=0.0, votes_to_detect=0.1),
    "The side check": NoSideCheck,
    "Emergency": telling(danger=False),
    "Overtake": telling(left_clear=False),
    "Follow's speed": as_normal(Behaviour.FOLLOW),
    "Return": telling(right_clear=False),
    "Return's speed": as_normal(Behaviour.RETURN),
    "The pre-filter": functools.partial(Hans, prefilter_time=1e-6),
}
