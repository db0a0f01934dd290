"""A lawful driver who knows where every nearby car is, and how fast it goes."""

import math
from typing import NamedTuple

from wheelbase.briefing import Briefing, Vector
from wheelbase.world.lanes import Lanes

_HEADWAY = 1.25  # [s] that it keeps
_LEAD = 1.8  # [s] for which it stays left of a free lane, to take a gap while there is one
_FORESIGHT = 5.0  # [s] before it would have to slow for a car, at which it moves out to pass


class Neighbour(NamedTuple):
    gap: float  # bumper to bumper, ahead or behind; infinite if there is no car
    speed: float


class HighwayExpert:
    observations = ("state",)
    is_continuous = True

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        briefing, priors = self._briefing, self._briefing.priors
        self._vehicle, self._rules = briefing.vehicle, priors["rules"]
        self._lanes = Lanes.of(priors)
        self._limit: float = priors["speed_limit"]
        self._braking = 0.35 * self._vehicle.max_braking
        self._sight: float = briefing.sensors["camera"].range
        self._horizon = 0.999 * briefing.layout["neighbours"].high[0]  # type: ignore[index]
        self._target: int | None = None

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        self._speed, self._offset = seen["speed"], seen["offset"]
        rows = seen["neighbours"].tolist()
        self._behind = [self._neighbour(lane[0]) for lane in rows]
        self._ahead = [self._neighbour(lane[1]) for lane in rows]
        lane = self._lanes.nearest(self._offset)
        if self._target is None or self._is_well_within(self._target):
            self._target = self._choose_lane(lane, seen["remaining"])
        elif lane != self._target and not self._is_safe(self._target, caution=0.5):
            self._target = lane
        return self._briefing.actions.encode(
            speed=self._choose_speed(lane, self._target, seen["heading"]),
            steering=self._steering(self._target, seen["heading"], seen["curvature"]),
        )

    @property
    def _slack(self) -> float:
        """How far from a lane's middle its body is still well within the lane."""
        return 0.4 * (self._lanes.width - self._vehicle.width)

    def _is_well_within(self, lane: int) -> bool:
        return bool(abs(self._offset - self._lanes.middle(lane)) < self._slack)

    def _neighbour(self, row: list[float]) -> Neighbour:
        distance, _, faster = row
        if abs(distance) >= self._horizon:
            return Neighbour(math.inf, self._speed)
        return Neighbour(abs(distance) - 1.05 * self._vehicle.length, self._speed + faster)

    def _choose_lane(self, lane: int, remaining: float) -> int:
        if lane < self._lanes.first:
            return lane + 1 if self._is_safe(lane + 1) else lane
        if lane > self._lanes.first and self._is_safe(lane - 1):
            right = self._ahead[lane - 1]
            is_free = not self._is_near(right)
            must_leave = remaining < self._vehicle.length or lane > self._lanes.last
            if is_free or must_leave or not self._holds_up(right):
                return lane - 1
        may_pass = lane < self._lanes.last and remaining > self._sight
        if may_pass and self._holds_up(self._ahead[lane]):
            own, left = self._ahead[lane], self._ahead[lane + 1]
            is_better = left.speed > own.speed or left.gap > own.gap + self._vehicle.length
            if is_better and self._is_near(own) and self._is_safe(lane + 1):
                return lane + 1
        return lane

    def _is_near(self, leader: Neighbour) -> bool:
        """Whether it may be on the left for that car. The rules allow a few seconds' lead."""
        closing = max(self._speed - leader.speed, 0.0)
        return bool(leader.gap <= self._rules["free_ahead"] + _LEAD * closing)

    def _holds_up(self, leader: Neighbour) -> bool:
        closing = self._limit - leader.speed
        if closing < 0.02 * self._limit:
            return False
        return leader.gap < self._following_gap(leader) + _FORESIGHT * closing

    def _is_safe(self, lane: int, caution: float = 1.0) -> bool:
        """Whether it can move there, and neither it nor the car behind need brake hard."""
        leader, follower = self._ahead[lane], self._behind[lane]
        # While the car behind brakes, this one gains speed.
        parting = self._braking + self._vehicle.max_acceleration
        behind = 0.7 * min(follower.speed, self._speed)
        if self._lanes.middle(lane) > self._offset and self._rules["blind_spot"]:
            behind = min(behind, self._rules["blind_spot"])
        pulls_away = leader.speed > 1.2 * self._speed
        ahead = 0.0 if pulls_away else 0.7 * self._speed
        for gap, margin, closing, braking in (
            (leader.gap, ahead, self._speed - leader.speed, self._braking),
            (follower.gap, behind, follower.speed - self._speed, parting),
        ):
            braking_distance = max(closing, 0.0) ** 2 / (2.0 * braking)
            needed = margin + max(closing, 0.4 * closing) + braking_distance
            if gap < caution * (needed + 0.5 * self._vehicle.length):
                return False
        return True

    def _following_gap(self, leader: Neighbour) -> float:
        """Behind something that stands, this leaves room to steer around it."""
        return max(_HEADWAY * leader.speed + 0.5 * self._vehicle.length, 0.3 * self._sight)

    def _speed_behind(self, leader: Neighbour, wanted_gap: float) -> float:
        room = leader.gap - wanted_gap
        return leader.speed + min(0.8 * room, math.sqrt(2.0 * self._braking * abs(room)))

    def _choose_speed(self, lane: int, target: int, heading: float) -> float:
        speeds = [self._limit]
        nose = self._offset + self._vehicle.front * math.sin(heading)
        sides = (nose - 0.5 * self._vehicle.width, nose + 0.5 * self._vehicle.width)
        for held in {target, *map(self._lanes.nearest, sides)}:
            leader = self._ahead[held]
            gap = self._following_gap(leader)
            if held != target:  # it will soon have left this lane
                gap = max(0.3 * gap, 1.1 * self._rules["headway"] * self._speed)
            speeds.append(self._speed_behind(leader, gap))
        if lane == target and self._behind[lane].gap < 0.0:  # it is moving in from alongside
            speeds.append(0.5 * self._behind[lane].speed)
        if lane >= self._lanes.first:
            for leader in self._ahead[lane + 1 :]:
                if leader.speed >= 0.8 * self._rules["pass_right_below"]:
                    speeds.append(self._speed_behind(leader, 0.0))
        return min(speeds)

    def _steering(self, target: int, heading: float, curvature: float) -> float:
        """Pure pursuit of a point in the target lane."""
        delay = self._briefing.latency + self._briefing.period
        lookahead = max((1.1 + 2.0 * delay) * self._speed, 1.5 * self._vehicle.length)
        error = self._offset + lookahead * math.sin(heading) - self._lanes.middle(target)
        return math.atan(self._vehicle.wheelbase * (curvature - 2.0 * error / lookahead**2))
