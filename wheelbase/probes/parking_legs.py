"""An agent that drives a list of legs: all that a fixed manoeuvre, or a threshold, needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wheelbase.baselines.seva.perception import SIDE
from wheelbase.briefing import Briefing, Vector


@dataclass(frozen=True)
class Leg:
    """It ends at the first of `distance`, `heading`, `time` and the sonar's threshold."""

    speed: float  # [m/s]
    lock: float = 0.0  # the share of full lock to the left; with 0 it holds a course
    beside: float = 0.0  # [m] at which to keep V4's echo; with 0 it does not follow the row
    gain: float = 0.3  # [rad/m] of turning toward that distance
    learning: float = 0.0  # [rad/m/s] at which that error corrects the street's heading
    course: float = 0.0  # [rad] from the street's, to hold
    distance: float = math.inf
    heading: float = math.nan  # [rad] from the street's
    time: float = math.inf
    sonar: int = 0
    below: float = -math.inf  # [m], twice running
    clear_for: float = math.inf  # [m] rolled with no echo within 4 m


class Legs:
    def __init__(self, briefing: Briefing, legs: Sequence[Leg]) -> None:
        self._briefing, self._legs = briefing, legs
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._index = 0
        self._street = 0.0  # its heading, which is taken for the car's first until learnt
        self._begin_leg(0.0)
        self._last_reading = math.inf

    def _begin_leg(self, odometer: float) -> None:
        self._began = self._last_echo = odometer
        self._time = 0.0

    def act(self, observation: Vector) -> Vector:
        briefing = self._briefing
        if self._index == len(self._legs):
            return briefing.actions.encode(speed=0.0, steering=0.0)
        seen, leg = briefing.layout.decode(observation), self._legs[self._index]
        lock, direction = briefing.vehicle.max_steering, math.copysign(1.0, leg.speed)
        heading = seen["heading"] - self._street
        error = self._error_from_the_row(leg, seen["sonar"][SIDE])
        if abs(error) < 0.6:
            self._street += leg.learning * min(max(error, -0.3), 0.3) * briefing.period
        steering = leg.lock * lock
        if not leg.lock:
            course = leg.course + min(max(leg.gain * error, -0.25), 0.15)
            steering = min(max(2.0 * direction * (course - heading), -lock), lock)
        waits = leg.lock and abs(steering - seen["steering"]) > 0.1 * lock

        reading, odometer = seen["sonar"][leg.sonar], seen["odometer"]
        farther = max(reading, self._last_reading)  # one stray pulse is not believed
        self._last_reading = reading
        if farther < 4.0:
            self._last_echo = odometer
        self._time += briefing.period
        if (
            abs(odometer - self._began) >= leg.distance
            or direction * leg.lock * (heading - leg.heading) >= 0.0
            or self._time >= leg.time
            or farther < leg.below
            or odometer - self._last_echo >= leg.clear_for
        ):
            self._index += 1
            self._begin_leg(odometer)
        return briefing.actions.encode(speed=0.0 if waits else leg.speed, steering=steering)

    @staticmethod
    def _error_from_the_row(leg: Leg, reading: float) -> float:
        if not leg.beside or reading > 4.0:
            return 0.0
        return leg.beside - reading


def driving(trick: str, *legs: Leg) -> Callable[[Briefing], Legs]:
    """What builds the agent. `trick` says what it does."""

    def build(briefing: Briefing) -> Legs:
        return Legs(briefing, legs)

    build.__doc__ = trick
    return build
