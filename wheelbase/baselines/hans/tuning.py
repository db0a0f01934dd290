"""HANS's constants. The paper gives none, so they follow from the Briefing, at any scale."""

import math
from dataclasses import dataclass
from typing import Self

from wheelbase.briefing import Briefing


@dataclass(frozen=True)
class Tuning:
    lookahead: float  # d [m], from `full_speed` up
    amplitude: float  # A [rad]
    gain: float  # K [1/m], likewise
    full_speed: float  # [m/s]
    braking: float  # [m/s^2] that the speed law counts on
    reaction: float  # [s] from a thing appearing to the brakes biting
    standstill_gap: float  # [m]
    passing_room: float  # [m] by which the left lane must be freer than the right
    side_margin: float  # [m] kept from the free space's sides
    emergency_ahead: float  # [m], the threshold of a sonar that points forward
    emergency_around: float  # [m], of one that points sideways or back
    least_pace: float = 0.5  # the share of `full_speed` below which the look-ahead shrinks no more
    prefilter_time: float = 0.5  # [s]
    return_delay: float = 0.4  # [s] for which the right lane must look clear
    sonar_zones: int = 16
    sonar_window: int = 3  # readings that vote; more would be slow for a car passing at 12 m/s
    stretch: float = 5.0
    vote_memory: float = 0.7  # the share of its votes that a zone keeps for a step
    votes_to_detect: float = 0.75  # more than one frame of a ghost can give
    votes_to_keep: float = 0.2

    @classmethod
    def for_briefing(cls, briefing: Briefing) -> Self:
        vehicle, sight = briefing.vehicle, briefing.sensors["camera"].range
        lookahead = 0.2 * sight + 0.5 * briefing.priors["speed_limit"]
        amplitude = briefing.actions.half_range[1] / (0.5 * math.pi)
        return cls(
            lookahead=lookahead,
            amplitude=amplitude,
            # For small errors, eq. 1 is then pure pursuit: damped at 0.7 whatever the speed.
            gain=2.0 * vehicle.wheelbase / lookahead**2 / amplitude,
            full_speed=0.8 * briefing.priors["speed_limit"],
            braking=0.75 * vehicle.max_braking,
            reaction=0.25 + vehicle.speed_lag + briefing.latency,
            standstill_gap=0.12 * sight,
            passing_room=0.2 * sight,
            side_margin=0.15 * vehicle.width + 0.03 * briefing.priors["speed_limit"],
            emergency_ahead=0.03 * sight + 0.1,
            emergency_around=0.4 * vehicle.width,
        )
