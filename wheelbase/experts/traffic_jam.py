"""TrafficJam's expert: it follows at a time gap, and lines up with a gap to change lanes."""

import math
from collections.abc import Mapping
from typing import Any

from wheelbase.briefing import Briefing, Vector
from wheelbase.sensors.lane_spline import KNOTS

_STANDSTILL_GAP, _HEADWAY = 3.5, 1.6  # [m] and [s]
_CLOSE_HEADWAY = 1.0  # [s], while it changes lanes
_COMFORT = -3.0, 1.6  # [m/s^2] for all but keeping clear of a car
_MERGE_HEADWAY, _MERGE_BRAKING = 0.6, 2.5  # [s] and [m/s^2] that a merge may ask of anyone
_TO_BEGIN, _TO_GO_ON = 0.8, 0.3  # [m] to spare, for a lane change
_TO_THE_LINE = 0.8  # [s] from the decision until the wheels cross
_LONGEST_CAR = 6.0  # [m]
_SEARCH_SPEED = 2.3  # [m/s] by which it passes a lane or drops back, in search of a gap
_PAST_A_QUEUE = 6.0  # [m/s]; likewise, where the cars are too slow to leave gaps
_SIDEWAYS = 1.2  # [m/s]

Neighbour = list[float]  # the gap [m], and how much faster the car is [m/s]


def following(speed: float, gap: float, faster: float, headway: float = _HEADWAY) -> float:
    """The acceleration [m/s^2] behind a car that is `faster` than the ego."""
    wanted = max(0.25 * (gap - _STANDSTILL_GAP - headway * speed) + 0.8 * faster, _COMFORT[0])
    needed = min(faster, 0.0) ** 2 / (2.0 * max(gap - 2.0, 0.1))
    return min(wanted, -1.5 * needed) if needed > 1.0 else wanted


def merge_gap(follower_speed: float, closing: float) -> float:
    """The gap [m] that a lane change needs, between the ego and one car."""
    closing = max(closing, 0.0)
    braking = closing * _TO_THE_LINE + closing**2 / (2.0 * _MERGE_BRAKING)
    return _MERGE_HEADWAY * follower_speed + braking


class TrafficJamExpert:
    """Drives by the true gaps and speeds of its neighbours."""

    observations = ("state",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._vehicle = briefing, briefing.vehicle
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        priors = self._briefing.priors
        self._lanes: int = priors["lanes"]
        self._width: float = priors["lane_width"]
        self._dashed = priors["map"][:, 4]
        self._goal = -1  # the lane that it steers for
        self._aim = 0.0  # in lanes: what it steers at, on the way there
        self._station = self._acceleration = 0.0

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        speed, lane, side = seen["speed"], round(seen["lane"]), round(seen["blinker"])
        cars, wanted = seen["neighbours"].tolist(), self._wanted_speed(seen)
        self._station += speed * self._briefing.period
        if self._goal < 0 or seen["take_over"] > 0.5:
            self._aim = self._goal = lane

        touched = self._lanes_touched(lane, seen["centre_line"][0])
        is_arriving = side * (self._aim - lane) < 0.0 or side * seen["centre_line"][0] > 0.3
        if not side:
            self._goal = lane
        elif len(touched) == 1 and not is_arriving and 0 <= lane + side < self._lanes:
            spare = _TO_BEGIN if self._goal == lane else _TO_GO_ON
            may_change = self._may_change(speed, spare, *cars[lane + side])
            self._goal = lane + side if may_change else lane
            room = cars[lane][1][0] - _STANDSTILL_GAP - _CLOSE_HEADWAY * speed
            wanted = min(wanted, self._speed_to_meet_a_gap(speed, room, *cars[lane + side]))

        acceleration = min(max(1.2 * (wanted - speed), _COMFORT[0]), _COMFORT[1])
        if wanted == 0.0:
            acceleration = min(acceleration, -1.0)
        for gap, faster in (cars[index][1] for index in touched):
            if gap < self._briefing.sensors["lidar"].range - 0.1:
                headway = _CLOSE_HEADWAY if side else _HEADWAY
                acceleration = min(acceleration, following(speed, gap, faster, headway))
        pedal = self._pedal(acceleration, speed)
        return self._briefing.actions.encode(pedal=pedal, steering=self._steer(seen))

    def _wanted_speed(self, seen: Mapping[str, Any]) -> float:
        if seen["stop"] > 0.5:
            return 0.0
        zone = math.sqrt(2.0 * max(seen["zone_left"] - 15.0, 0.0))
        return float(min(seen["preferred_speed"], seen["limit"], zone))

    def _lanes_touched(self, lane: int, centre: float) -> tuple[int, ...]:
        """`centre` is how far left of the rear axle the lane's centre lies."""
        other = lane - 1 if centre > 0.0 else lane + 1
        is_over = abs(centre) > 0.5 * (self._width - self._vehicle.width) - 0.3
        return (lane, other) if is_over and 0 <= other < self._lanes else (lane,)

    def _may_change(self, speed: float, spare: float, behind: Neighbour, ahead: Neighbour) -> bool:
        start = max(int(self._station) - 3, 0)
        if speed < 2.0 or not self._dashed[start : start + int(6.0 + 2.5 * speed)].all():
            return False
        is_clear_behind = behind[0] > spare + merge_gap(speed + behind[1], behind[1])
        return is_clear_behind and ahead[0] > spare + merge_gap(speed, -ahead[1])

    def _speed_to_meet_a_gap(
        self, speed: float, room: float, behind: Neighbour, ahead: Neighbour
    ) -> float:
        """Make for the gap alongside, or else the next one on, or else the next one back.

        `room` [m] is how far the ego can move up in its own lane.
        """
        theirs = speed + min(behind, ahead)[1]
        least = _TO_BEGIN + merge_gap(theirs, 0.0)
        spare = behind[0] + ahead[0] - 2.0 * least
        if spare > 0.3 and least - behind[0] < max(room, 0.0):
            margin = min(0.5 * spare, 4.0)
            if ahead[0] > least + margin + 2.0 * max(-ahead[1], 0.0) + 8.0:
                return math.inf
            shift = max(least + margin - behind[0], 0.0) - max(least + margin - ahead[0], 0.0)
            return max(theirs + min(max(0.6 * shift, -_SEARCH_SPEED), _SEARCH_SPEED), 2.5)
        if room < ahead[0] + _LONGEST_CAR + self._vehicle.length + least:
            return max(theirs - _SEARCH_SPEED, 2.5)
        return theirs + (_PAST_A_QUEUE if theirs < 5.0 else _SEARCH_SPEED)

    def _pedal(self, acceleration: float, speed: float) -> float:
        """It eases into all but hard braking, and makes up for the car's resistance."""
        change = acceleration - self._acceleration
        self._acceleration += min(change, 0.25) if change > -1.0 else 0.6 * change
        push = self._acceleration + (0.1 + 0.0005 * speed**2 if speed > 0.2 else 0.0)
        return push / (self._vehicle.max_acceleration if push > 0.0 else self._vehicle.max_braking)

    def _steer(self, seen: Mapping[str, Any]) -> float:
        """Pure pursuit of a point that slides across to the goal's lane."""
        speed = seen["speed"]
        most = min(_SIDEWAYS, 0.25 * speed) * self._briefing.period / self._width
        self._aim = min(max(self._goal, self._aim - most), self._aim + most)
        knot = 1 if speed < 9.0 else 2
        left = seen["centre_line"][knot] + (self._aim - round(seen["lane"])) * self._width
        return math.atan(2.0 * self._vehicle.wheelbase * left / KNOTS[knot] ** 2)
