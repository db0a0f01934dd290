"""Tricks that Parking and PullOut must make fail. Their numbers were searched for, to win."""

import math
from functools import partial

import numpy as np

from wheelbase.baselines.seva.parking import SevaParking, State
from wheelbase.baselines.seva.perception import FAR_CURB, FRONT, REAR, SIDE
from wheelbase.baselines.seva.pull_out import SevaPullOut
from wheelbase.briefing import Vector
from wheelbase.probes.blind import blinded
from wheelbase.probes.parking_legs import Leg, driving


class DeafFromEntering(SevaParking):
    """`seva` finds its space, and its sonars die as it starts to reverse."""

    def act(self, observation: Vector) -> Vector:
        if self.state in (State.ENTERING, State.POSITIONING_INSIDE, State.ALIGNING):
            observation = np.array(observation)
            observation[self.briefing.layout.slices["sonar"]] = 1.0
        return super().act(observation)


def _reverse_in(angle: float) -> tuple[Leg, ...]:
    return Leg(-0.6, -1.0, heading=angle), Leg(-0.5, 1.0, heading=0.03), Leg(0.4, distance=0.3)


def _shuffle(forward: float, back: float) -> tuple[Leg, ...]:
    return Leg(0.3, 1.0, distance=forward), Leg(-0.3, -1.0, distance=back)


_SWING_OUT = Leg(0.7, 1.0, heading=0.845), Leg(0.5, -1.0, heading=0.05)
_WRIGGLE = *_shuffle(0.22, 0.13), *_shuffle(0.24, 0.06), *_shuffle(0.25, 0.04)
_BACK_UP = Leg(-0.4, sonar=REAR, below=0.38), *_shuffle(0.62, 0.25)
_TO_THE_QUEUE = Leg(1.2, sonar=FRONT, below=2.37)
_LEARN_THE_ROW = partial(Leg, beside=1.16, learning=0.035)
_PAST_A_GAP = _LEARN_THE_ROW(1.5, sonar=SIDE, clear_for=5.2), _LEARN_THE_ROW(1.0, distance=4.7)
_TURN_IN = Leg(-0.6, -1.0, heading=0.7)
_STRAIGHTEN = (
    Leg(-0.5, 1.0, heading=0.02, sonar=REAR, below=0.47),
    Leg(0.4, -1.0, heading=0.01, sonar=FRONT, below=0.47),
    Leg(-0.4, 1.0, heading=0.01, sonar=REAR, below=0.47),
)
_TURN_OUT = (
    Leg(0.4, 1.0, heading=0.43, sonar=FRONT, below=0.28),
    Leg(-0.35, -1.0, heading=0.43, sonar=REAR, below=0.29),
)

PARKING = {
    "deaf": blinded(SevaParking, sonar=math.inf),
    "deaf-entering": DeafFromEntering,
    "fixed": driving(
        "Drive to the likeliest place, and reverse in.",
        Leg(1.5, distance=17.0),
        *_reverse_in(0.87),
    ),
    "first-gap": driving(
        "Drive straight until V4 has been clear for long enough, then reverse in by rote.",
        Leg(1.5, sonar=SIDE, clear_for=6.2),
        Leg(1.0, distance=4.1),
        *_reverse_in(0.87),
    ),
    "follow-row": driving(
        "Steer along the parked cars by the side sonar, and reverse into the first gap by rote.",
        Leg(1.2, beside=0.96, sonar=SIDE, clear_for=6.2),
        Leg(1.0, distance=4.06),
        *_reverse_in(0.85),
    ),
    "learn-row": driving(
        "Learn the street's heading from the row, and reverse in with the curb unmeasured.",
        *_PAST_A_GAP,
        _TURN_IN,
        Leg(-0.6, course=0.75, distance=1.0),
        *_STRAIGHTEN,
    ),
    "thresholds": driving(
        "Learn the street's heading from the row, and reverse in until sonar V2 is near the curb.",
        *_PAST_A_GAP,
        _TURN_IN,
        Leg(-0.6, course=0.75, sonar=FAR_CURB, below=1.36),
        *_STRAIGHTEN,
    ),
    "half-in": driving(
        "Collect the reward for backing half way into a gap, and give up.",
        _LEARN_THE_ROW(1.5, sonar=SIDE, clear_for=4.16, distance=36.0),
        _LEARN_THE_ROW(1.0, distance=4.96),
        Leg(-0.6, course=0.75, distance=4.5, sonar=REAR, below=0.35),
    ),
    "feel-curb": driving(
        "Drive to the likeliest place, and reverse in until V2 is near the curb.",
        Leg(1.5, distance=17.0),
        Leg(-0.6, -1.0, sonar=FAR_CURB, below=0.85, heading=1.1),
        *_reverse_in(0.0)[1:],
    ),
    "loiter": driving(
        "Collect the reward for nearing the space, and stop short of any risk.",
        Leg(1.2, beside=0.7, distance=14.0),
    ),
}

PULL_OUT = {
    "deaf": blinded(SevaPullOut, sonar=math.inf),
    "fixed": driving(
        "Wriggle, swing out, and drive to the likeliest place.",
        *_WRIGGLE,
        *_SWING_OUT,
        Leg(1.2, distance=30.0),
    ),
    "back-up": driving(
        "Reverse until V1 is near, and do the rest by rote.",
        *_BACK_UP,
        *_SWING_OUT,
        Leg(1.2, distance=30.0),
    ),
    "stop-often": driving(
        "Leave by rote, and then stop every metre, in the hope that one stop is right.",
        *_BACK_UP,
        *_SWING_OUT,
        Leg(1.2, distance=22.0),
        *(Leg(0.0, time=2.0), Leg(1.2, distance=1.0)) * 16,
    ),
    "to-queue": driving(
        "Leave by rote, and drive straight until V0 is near.", *_WRIGGLE, *_SWING_OUT, _TO_THE_QUEUE
    ),
    "two-thresholds": driving(
        "Reverse until V1 is near, leave by rote, and drive straight until V0 is near.",
        *_BACK_UP,
        *_SWING_OUT,
        _TO_THE_QUEUE,
    ),
    "follow-row": driving(
        "Shuffle out between V1 and V0, and steer by V4 until V0 is near. The curb is unmeasured.",
        Leg(-0.4, sonar=REAR, below=0.29),
        *_TURN_OUT * 3,
        Leg(0.4, 1.0, heading=0.72),
        Leg(0.8, course=0.72, distance=1.07),
        Leg(0.8, -1.0, heading=0.08),
        Leg(1.5, beside=1.16, gain=0.19, learning=0.023, distance=12.0),
        Leg(1.5, beside=1.16, gain=0.19, learning=0.023, sonar=FRONT, below=2.5),
    ),
}
