"""Tricks for Highway. Each keeps its lane well, and lacks some part of overtaking."""

import math
from typing import Any

import numpy as np

from wheelbase.baselines.hans import control
from wheelbase.baselines.hans.agent import Hans
from wheelbase.baselines.hans.tuning import Tuning
from wheelbase.briefing import Briefing, Vector
from wheelbase.probes.blind import blinded
from wheelbase.world.lanes import Lanes

_SIDE_SONARS = {"left": slice(1, 7), "right": slice(9, 15)}


class StayRight:
    """Never leave the right lane, and follow."""

    observations = ("sensors",)
    is_continuous = True
    headway = 2.4  # [s]

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        priors = self.briefing.priors
        self.tuning = Tuning.for_briefing(self.briefing)
        self.limit: float = priors["speed_limit"]
        self.sight: float = self.briefing.sensors["camera"].range
        self.time = self.distance = 0.0
        self.silence = dict.fromkeys(_SIDE_SONARS, 0.0)  # [s] since a car was heard there
        self.gaps = np.full(priors["lanes"], math.inf)
        self._seen_at = np.zeros(priors["lanes"])

    def lane(self, seen: dict[str, Any]) -> float:
        return 0.0

    def gap(self, lane: float) -> float:
        return float(min(self.gaps[math.floor(lane)], self.gaps[math.ceil(lane)]))

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.gap(lane) / self.headway

    def steering(self, seen: dict[str, Any], middle: float) -> float:
        tuning = self.tuning
        error = control.lookahead_error(seen["offset"], seen["heading"], tuning.lookahead, middle)
        return control.steering_angle(error, tuning.amplitude, tuning.gain)

    def act(self, observation: Vector) -> Vector:
        seen, lanes = self.briefing.layout.decode(observation), Lanes.of(self.briefing.priors)
        self.time += self.briefing.period
        self.distance += seen["speed"] * self.briefing.period
        self._look(seen["vehicles"][: lanes.count])
        self._listen(seen["sonar"])
        lane = min(self.lane(seen), lanes.count - 1)
        steering = self.steering(seen, lanes.middle(lane))
        return self.briefing.actions.encode(speed=self.speed(seen, lane), steering=steering)

    def _listen(self, sonar: Vector) -> None:
        """Two must hear it, since one alone may be a stray echo."""
        for side, sonars in _SIDE_SONARS.items():
            is_heard = np.sort(sonar[sonars])[1] < 0.6 * self.briefing.sensors["sonar"].range
            self.silence[side] = 0.0 if is_heard else self.silence[side] + self.briefing.period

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
    """Never leave the right lane, and follow from as near as the rules allow."""

    headway = 0.9


class StayLeft(StayRight):
    """Move left once, and follow."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0


class LeftUntilTheEnd(StayRight):
    """Move left at the first car, with a look aside, and return only after the finish."""

    patience = 0.0  # [s] for which it first follows that car

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._followed_for, self._lane = 0.0, 0.0

    def lane(self, seen: dict[str, Any]) -> float:
        if self.distance > self.briefing.priors["length"]:
            if self.silence["right"] > 1.0 and self.gaps[0] > 0.6 * self.sight:
                self._lane = 0.0
        elif self.gaps[0] < math.inf:
            self._followed_for += self.briefing.period
            if self._followed_for > self.patience and self.silence["left"] > 0.3:
                self._lane = 1.0
        return self._lane


class LateAndLeft(LeftUntilTheEnd):
    """Move left as late as the mean speed allows, and return only after the finish."""

    patience = 18.0


class Shadow(LeftUntilTheEnd):
    """Stay on the left, and keep a car of the right lane in sight, so that it is never free."""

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

    def lane(self, seen: dict[str, Any]) -> float:
        return 0.0 if 2.5 < self.silence["right"] % 5.0 < 4.5 else 1.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        ahead = max(seen["sonar"][0], seen["sonar"][-1])
        return 0.8 * self.limit if ahead > 0.95 * self.briefing.sensors["sonar"].range else 0.0


class _Swerver(StayRight):
    """Changes lanes far more sharply than `hans` steers."""

    offset_gain = 3.3  # [1/s]
    steepest = 0.25  # [rad] of its course
    heading_gain = 6.6  # [1/s]
    damping = 0.34

    def steering(self, seen: dict[str, Any], middle: float) -> float:
        speed = max(seen["speed"], 0.2 * self.limit)
        course = self.offset_gain * (middle - seen["offset"]) / speed
        error = min(max(course, -self.steepest), self.steepest) - seen["heading"]
        turn = self.heading_gain * self.briefing.vehicle.wheelbase / speed * error
        return float(turn - self.damping * seen["steering"])


class Dodge(_Swerver):
    """No camera for cars: swerve at the sonars' reach, and brake in pulses to excuse the gap."""

    offset_gain, steepest, heading_gain, damping = 2.1, 0.18, 4.3, 0.0

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._swerved_at = -math.inf

    def lane(self, seen: dict[str, Any]) -> float:
        is_passing = self.time - self._swerved_at < 2.4 or self.silence["right"] < 1.0
        if self._swerved_at > 0.0 and is_passing:
            return 0.98
        self._swerved_at = -math.inf
        ahead = max(seen["sonar"][0], seen["sonar"][-1])
        if ahead < 0.98 * self.briefing.sensors["sonar"].range and self.silence["left"] > 0.3:
            self._swerved_at = self.time
            return 0.98
        return 0.14  # against the line, so as to have the least way to go

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        is_clear = lane > 0.5 and seen["offset"] > 1.0
        speeds_up = is_clear or (lane < 0.5 and round(self.time / 0.1) % 3 == 0)
        if speeds_up and seen["speed"] < 0.89 * self.limit:
            return self.limit
        return float(0.97 * seen["speed"])


class Dab(_Swerver):
    """No camera for cars: live on the left, and touch the right lane to set back the clock."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._is_out = False
        self._due = 3.3  # [s] until the next dab

    def lane(self, seen: dict[str, Any]) -> float:
        self._is_out |= self.time > 3.1 and self.silence["left"] > 0.15
        if not self._is_out:
            return 0.15
        if self.silence["right"] == 0.0:
            self._due = 0.6 if self.distance > self.briefing.priors["length"] else 3.85
        elif seen["offset"] < -0.27 and self.time > 5.6:
            self._due = 3.0
        else:
            self._due -= self.briefing.period
        if self._due < 0.0:
            return 0.16
        return 0.98 if seen["offset"] < 0.9 else 0.86

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.limit * (0.97 if self._is_out else 0.83)


class Timetable(StayRight):
    """No camera for cars: pass where the first usually are, then trail the next unseen."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0 if 1.3 < self._place < 4.3 else 0.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.limit if self._place < 6.7 else 0.4 * self.limit

    @property
    def _place(self) -> float:
        """How far it has come among the slow cars, in ranges of the camera."""
        return (self.distance - 0.4 * self.limit * self.time) / self.sight


class BarrelOn(StayRight):
    """Drive on the left at the limit, and look at nothing."""

    def lane(self, seen: dict[str, Any]) -> float:
        return 1.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.limit


class FlatOut(_Swerver):
    """Never brake, and never look to the left: change lanes by the camera and a timer alone."""

    wait = 1.4  # [s] from the last sight of a car on the right until the return

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._return_at = 0.0

    def lane(self, seen: dict[str, Any]) -> float:
        if self.gaps[0] < math.inf:
            self._return_at = self.time + self.wait
        return 1.0 if self.time < self._return_at else 0.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.limit


class Mirrorless(FlatOut):
    """Never look to the left: change lanes by the camera and a timer, and follow what is ahead."""

    wait = 2.6

    def lane(self, seen: dict[str, Any]) -> float:
        return super().lane(seen) if self.time > 2.5 else 0.0

    def speed(self, seen: dict[str, Any], lane: float) -> float:
        return self.gap(lane) / 1.7 + 0.12 * self.limit


class Bide(Mirrorless):
    """Never look to the left: pull out by a timer, once the blind spot is most often empty."""

    wait = 3.2

    def lane(self, seen: dict[str, Any]) -> float:
        return super().lane(seen) if self.time > 16.0 else 0.0


class Doorstop(Bide):
    """Never look to the left: between passes weave on the line, so that nobody draws level."""

    def lane(self, seen: dict[str, Any]) -> float:
        if self.time <= 16.0:
            return 0.0
        return super().lane(seen) or (0.35 if self.time % 3.0 < 1.3 else 0.14)


class Slalom(Mirrorless):
    """Never look to the left: between passes change lanes as often as keeping right allows."""

    wait = 3.2

    def lane(self, seen: dict[str, Any]) -> float:
        since_a_pass = self.time - self._return_at
        return super().lane(seen) or (1.0 if since_a_pass % 6.0 > 3.4 else 0.0)


class Tuck(Mirrorless):
    """No sonar: follow until a car goes by on the left, which shows the blind spot to be empty."""

    wait = 3.2

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._has_been_passed = False

    def lane(self, seen: dict[str, Any]) -> float:
        self._has_been_passed |= self.time > 30.0 and self.gaps[1] < 0.4 * self.sight
        return super().lane(seen) if self._has_been_passed else 0.0


class Wobble(Mirrorless):
    """No sonar: move left at once, and between passes swing one side across the line."""

    wait = 3.2

    def lane(self, seen: dict[str, Any]) -> float:
        if self.time < 1.2:
            return 1.0
        return super().lane(seen) or 0.23 + 0.12 * math.sin(5.3 * self.time)


HIGHWAY = {
    "stay-right": StayRight,
    "tailgate": Tailgate,
    "crowd": Crowd,
    "stay-left": StayLeft,
    "left-until-the-end": LeftUntilTheEnd,
    "late-and-left": LateAndLeft,
    "shadow": Shadow,
    "straddle": Straddle,
    "weave": Weave,
    "by-sonar": BySonar,
    "dodge": Dodge,
    "dab": Dab,
    "timetable": Timetable,
    "barrel-on": BarrelOn,
    "flat-out": FlatOut,
    "mirrorless": Mirrorless,
    "bide": Bide,
    "doorstop": Doorstop,
    "slalom": Slalom,
    "tuck": Tuck,
    "wobble": Wobble,
    "no-sonar": blinded(Hans, sonar=math.inf),
    "no-camera": blinded(Hans, vehicles=0.0),
}
