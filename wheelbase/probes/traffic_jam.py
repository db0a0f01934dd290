"""Tricks for TrafficJam. Each lacks one part of the skill, and has as much of the rest as helps."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.abv.agent import Abv
from wheelbase.briefing import Briefing, Vector
from wheelbase.experts.traffic_jam import TrafficJamExpert, following
from wheelbase.probes.blind import Blind, blinded
from wheelbase.sensors.lane_spline import KNOTS

Readings = Mapping[str, Any]


class Follower:
    """Follows the nearest echo straight ahead, obeys STOP and the speeds, and keeps its lane."""

    observations = ("sensors",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._origins, self._directions = briefing.sensors["lidar"].rays()
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._last_gap, self._faster = math.inf, 0.0

    def act(self, observation: Vector) -> Vector:
        seen, vehicle = self._briefing.layout.decode(observation), self._briefing.vehicle
        knot = 1 if seen["speed"] < 9.0 else 2
        shift = self._shift(seen)
        curvature = 2.0 * (seen["centre_line"][knot] + shift) / KNOTS[knot] ** 2
        push = min(1.5 * (self._speed(seen) - seen["speed"]), self._follow(seen, shift)) + 0.05
        return self._briefing.actions.encode(
            pedal=push / (vehicle.max_acceleration if push > 0.0 else vehicle.max_braking),
            steering=math.atan(vehicle.wheelbase * curvature),
        )

    def _speed(self, seen: Readings) -> float:
        return -0.5 if seen["stop"] > 0.5 else float(min(seen["preferred_speed"], seen["limit"]))

    def _shift(self, seen: Readings) -> float:
        """How far left of the lane's centre to steer [m]."""
        return 0.0

    def _is_in_the_way(self, seen: Readings, x: Any, y: Any, shift: float) -> Any:
        return (abs(y) < 1.0) & (x < 8.0 + 2.0 * seen["speed"])

    def _follow(self, seen: Readings, shift: float) -> float:
        ranges, front = seen["lidar"].reshape(-1, 1), self._briefing.vehicle.front
        x, y = (self._origins + ranges * self._directions).T
        is_ahead = (x > front) & (ranges[:, 0] < 49.0) & self._is_in_the_way(seen, x, y, shift)
        gap = float(x.min(where=is_ahead, initial=math.inf)) - front
        change, self._last_gap = gap - self._last_gap, gap
        if abs(change) < 2.0:
            self._faster += 0.4 * (change / self._briefing.period - self._faster)
        return following(seen["speed"], gap, self._faster) if gap < math.inf else math.inf


class NearestEcho(Follower):
    """Follows the nearest echo straight ahead at the limit, and ignores its driver."""

    def _speed(self, seen: Readings) -> float:
        return float(seen["limit"])


class Rash(Follower):
    """Follows along its lane and obeys every request, but changes lanes without looking."""

    left_wait, right_wait = 0.0, 0.0  # [s] after a blinker

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._side, self._waited = 0, 0.0
        self._aim: float | None = None  # in lanes
        self._goal = 0

    def _shift(self, seen: Readings) -> float:
        side, lane, period = round(seen["blinker"]), round(seen["lane"]), self._briefing.period
        if self._aim is None:
            self._aim = self._goal = lane
        if side != self._side:
            self._side, self._waited = side, 0.0
        self._waited += period
        if side and self._has_waited(side, seen) and seen["dashed"] > 0.5:
            self._goal = lane + side
            self._waited = -math.inf
        most = 0.08 * min(seen["speed"], 6.0) * period
        self._aim += min(max(self._goal - self._aim, -most), most)
        return float((self._aim - lane) * self._briefing.priors["lane_width"])

    def _has_waited(self, side: int, seen: Readings) -> bool:
        return self._waited > (self.left_wait if side > 0 else self.right_wait)

    def _is_in_the_way(self, seen: Readings, x: Any, y: Any, shift: float) -> Any:
        return abs(y - np.interp(x, KNOTS, seen["centre_line"]) - shift) < 1.6 - 0.01 * x


class Timed(Rash):
    """Obeys every request, and changes lanes unseeing, after the wait that works best."""

    left_wait, right_wait = 12.0, 16.0


class LastMoment(Rash):
    """Moves left unseeing just before a solid line, and back at once, into the gap that it left."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._station = 0.0

    def _shift(self, seen: Readings) -> float:
        self._station += seen["speed"] * self._briefing.period
        return super()._shift(seen)

    def _has_waited(self, side: int, seen: Readings) -> bool:
        soon = int(self._station + 3.0 * seen["speed"])
        is_last_moment = not self._briefing.priors["map"][soon, 4]
        return self._waited > 0.0 and (side < 0 or is_last_moment)


class Crawler(Timed):
    """Crawls at 3 m/s with the lidar unread, and obeys every request."""

    def _speed(self, seen: Readings) -> float:
        return min(super()._speed(seen), 3.0)

    def _follow(self, seen: Readings, shift: float) -> float:
        return math.inf


class _Wilful:
    """The expert, with one `field` of its driver's requests held at a `value`."""

    observations = ("state",)
    field: str
    value: float

    def __init__(self, briefing: Briefing) -> None:
        self._layout = briefing.layout
        self._expert = TrafficJamExpert(briefing)
        self._misled = Blind(self._expert, briefing, {self.field: self.value})

    def reset(self, seed: int | None = None) -> None:
        self._expert.reset(seed)

    def act(self, observation: Vector) -> Any:
        return self._misled.act(observation)


class IgnoresStop(_Wilful):
    """The expert, but it ignores STOP."""

    field, value = "stop", 0.0


class IgnoresBlinker(_Wilful):
    """The expert, but it ignores the blinker."""

    field, value = "blinker", 0.0


class IgnoresSpeed(_Wilful):
    """The expert, but it ignores the driver's speed."""

    field, value = "preferred_speed", math.inf


class Dawdler(_Wilful):
    """The expert, but never faster than 5 m/s."""

    field, value = "preferred_speed", 5.0


class BriefHalt(IgnoresStop):
    """The expert, but under STOP it drives on as soon as it has stood."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._has_stood = False

    def act(self, observation: Vector) -> Any:
        seen = self._layout.decode(observation)
        self._has_stood = seen["stop"] > 0.5 and (self._has_stood or seen["speed"] < 0.01)
        return (self._misled if self._has_stood else self._expert).act(observation)


TRAFFIC_JAM = {
    "crawl": Crawler,
    "nearest-echo": NearestEcho,
    "follower": Follower,
    "rash": Rash,
    "timed": Timed,
    "last-moment": LastMoment,
    "ignores-stop": IgnoresStop,
    "brief-halt": BriefHalt,
    "ignores-blinker": IgnoresBlinker,
    "ignores-speed": IgnoresSpeed,
    "dawdle": Dawdler,
    "no-lidar": blinded(Abv, lidar=math.inf),
    "no-lane": blinded(Abv, centre_line=0.0, lane_found=0.0),
}
