"""SEVA3D's parking automaton, without each of its stages."""

import math
from collections import deque

import numpy as np

from wheelbase.baselines.seva.echoes import QUORUM
from wheelbase.baselines.seva.parking import SevaParking, State
from wheelbase.baselines.seva.perception import FAR_CURB, FRONT, NEAR_CURB, REAR

TASK = "Parking"
SCENARIOS = ("street", "garage")


def deaf_from(state, *sonars):
    """What builds the agent whose sonars die when it first comes to that state."""
    later = list(State)[list(State).index(state) :]

    class Deaf(SevaParking):
        def act(self, observation):
            observation = np.array(observation)
            if self.state in later:
                observation[self.briefing.layout.slices["sonar"]][list(sonars)] = 1.0
            return super().act(observation)

    return Deaf


class OneSample(SevaParking):
    """Each switch believes the latest reading, as if it had come a quorum of times."""

    def decide(self):
        for sonar in (FRONT, REAR, FAR_CURB, NEAR_CURB):
            depths = self.seen.windows[sonar]._depths
            self.seen.windows[sonar]._depths = deque([depths[-1]] * QUORUM, depths.maxlen)
        return super().decide()


class FirstHeading(SevaParking):
    def reset(self, seed=None):
        super().reset(seed)
        self.street.turn = lambda angle: None


class NoCorrection(SevaParking):
    @property
    def passing_y(self):
        return self.seen.pose[1]


class AnyLength(SevaParking):
    def may_do(self, gap):
        return True


class AnyCurb(SevaParking):
    def may_do(self, gap):
        return gap.ahead - gap.behind >= self.shortest(gap)

    def look_for_a_gap(self):
        super().look_for_a_gap()
        if self.gap and math.isfinite(self.gap.ahead - self.gap.behind):
            start, end = self.gap.behind, self.gap.ahead
            self.gap = self.gap._replace(start=start, end=end, may_reach=end - start)


class NoAligning(SevaParking):
    def decide(self):
        command = super().decide()
        return (0.0, 0.0) if self.state is State.ALIGNING else command


STAGES = {
    "The window of ten samples, in the switches": OneSample,
    "Finding the street's heading": FirstHeading,
    "Correcting the distance from the row": NoCorrection,
    "Rejecting a short gap": AnyLength,
    "Checking for curb along the gap": AnyCurb,
    "V2, from Entering on": deaf_from(State.ENTERING, FAR_CURB),
    "V3, from Entering on": deaf_from(State.ENTERING, NEAR_CURB),
    "V1, from Entering on": deaf_from(State.ENTERING, REAR),
    "V0, from Entering on": deaf_from(State.ENTERING, FRONT),
    "Aligning": NoAligning,
}
