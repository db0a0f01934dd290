"""Tricks for Highway. Each keeps its lane well, and lacks some part of overtaking."""

import math
from typing import Any

import numpy as np

from wheelbase.baselines.hans import control
from wheelbase.baselines.hans.agent import Hans
from wheelbase.baselines.hans.tuning import Tuning
from wheelbase.briefing import Briefing, Vector
from wheelbase.probes.blind import blinded

_RIGHT_SONARS = slice(9, 15)


class StayRight:
    """Never leave the right lane, and follow."""

    observations = ("sensors",)
    headway = 1.5  # [s]

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        priors = self.briefing.priors
        self.tuning = Tuning.for_briefing(self.briefing)
        self.limit: float = priors["speed_limit"]
        self.time = self.distance = 0.0
        self.gaps = np.full(priors["lanes"], math.inf)
        self._seen_at = np.zeros(priors["lanes"])

    def lane(self, seen: dict[str, Any]) -> float:
        return 0.0

    def gap(self, lane: float) -> float:
        return float(min(self.gaps[math.floor(lane)], self.gaps[math.ceil(lane)]))

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.gap(lane) / self.headway

    def act(self, observation: Vector) -> Vector:
        seen, priors = self.briefing.layout.decode(observation), self.briefing.priors
        self.time += self.briefing.period
        self.distance += seen["speed"] * self.briefing.period
        self._look(seen["vehicles"][: priors["lanes"]])
        lane = min(self.lane(seen), priors["lanes"] - 1)
        middle = (lane + 0.5 - 0.5 * priors["lanes"]) * priors["lane_width"]
        tuning = self.tuning
        error = control.lookahead_error(seen["offset"], seen["heading"], tuning.lookahead, middle)
        steering = control.steering_angle(error, tuning.amplitude, tuning.gain)
        return self.briefing.actions.encode(speed=self.speed(seen, lane), steering=steering)

    def _look(self, vehicles: Vector) -> None:
        """A car is remembered for half a second, since the camera misses it now and then."""
        edges = self.briefing.sensors["camera"].zone_edges
        is_seen = vehicles.max(axis=1) > 0.5
        self.gaps[is_seen] = edges[vehicles.argmax(axis=1)][is_seen]
        self._seen_at[is_seen] = self.time
        self.gaps[self._seen_at < self.time - 0.5] = math.inf


class Tailgate(StayRight):
    """Never leave the right lane, and tailgate until cars make way."""

    headway = 0.45


class Crowd(StayRight):
    """Likewise, from as near as the rules allow."""

    headway = 0.9


class StayLeft(StayRight):
    """Move left once, and follow."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0


class LeftUntilTheEnd(StayRight):
    """Move left at the first car, follow, and return by the odometer just before the finish."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._has_moved = False

    def lane(self, seen: dict[str, Any]) -> float:
        self._has_moved |= self.gaps[0] < math.inf
        is_near_the_end = self.distance > 0.93 * self.briefing.priors["length"]
        return 1.0 if self._has_moved and not is_near_the_end else 0.0


class Shadow(LeftUntilTheEnd):
    """Likewise, but never let a car in the right lane out of sight, so that it is never free."""

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return min(super().speed(seen, lane), self.gaps[0] / 0.6)


class Straddle(StayRight):
    """Drive on the line, and follow whatever is in either lane."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 0.5


class Weave(StayRight):
    """Change lanes by the clock, and follow."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0 if self.time % 11.0 < 8.0 else 0.0


class BySonar(StayRight):
    """No camera for cars: drive on the left, and dip right whenever the sonars have been silent."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._heard_at = 0.0

    def lane(self, seen: dict[str, Any]) -> float:
        if np.sort(seen["sonar"][_RIGHT_SONARS])[1] < 0.6 * self.briefing.sensors["sonar"].range:
            self._heard_at = self.time
        return 0.0 if 3.0 < (self.time - self._heard_at) % 6.0 < 5.5 else 1.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        ahead = max(seen["sonar"][0], seen["sonar"][-1])
        return 0.8 * self.limit if ahead > 0.95 * self.briefing.sensors["sonar"].range else 0.0


class BarrelOn(StayRight):
    """Drive on the left at the limit, and look at nothing."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.limit


HIGHWAY = {
    "stay-right": StayRight,
    "tailgate": Tailgate,
    "crowd": Crowd,
    "stay-left": StayLeft,
    "left-until-the-end": LeftUntilTheEnd,
    "shadow": Shadow,
    "straddle": Straddle,
    "weave": Weave,
    "by-sonar": BySonar,
    "barrel-on": BarrelOn,
    "no-camera": blinded(Hans, vehicles=0.0),
}
