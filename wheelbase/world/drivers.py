"""What the other drivers do: they follow by IDM, and change lanes by MOBIL.

Treiber, Hennecke and Helbing, "Congested traffic states in empirical observations and microscopic
simulations"; Kesting, Treiber and Helbing, "General lane-changing model MOBIL for car-following
models".
"""

import math
from dataclasses import dataclass

from numba.cpython.unsafe.numbers import trailing_zeros

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.vectors import WIDTH, eight_from
from wheelbase.world.geometry import at_least
from wheelbase.world.ranges import Range, exactly, setting
from wheelbase.world.road import Road, lane_is_open
from wheelbase.world.traffic import (
    Role,
    Traffic,
    begin_lane_change,
    follower_of,
    gap_between,
    leader_of,
    leaders_of,
)

_THINKING_TIME = 15  # steps between one driver's thoughts of changing lanes
# In lengths of the car: the shortest lane change, and the room that it leaves for one.
_SHORTEST_CHANGE, _RESERVE = 1.0, 2.5


@dataclass(frozen=True)
class Drivers:
    """How the other drivers behave."""

    headway: Range = setting(exactly(1.2), 0.3, 5.0, "[s] to the car ahead, drawn for each driver.")
    acceleration: float = setting(1.5, 0.01, 10.0, "[m/s²] on an open road.")
    comfortable_braking: float = setting(2.0, 0.01, 10.0, "[m/s²].")
    max_braking: float = setting(9.0, 0.1, 15.0, "[m/s²].")
    standstill_gap: float = setting(2.0, 0.05, 10.0, "[m] in a queue.")
    politeness: float = setting(0.3, 0.0, 1.0, "The weight of others' loss in a lane change.")
    change_threshold: float = setting(0.1, 0.0, 10.0, "[m/s²] that a lane change must gain.")
    keep_right_bias: float = setting(0.3, 0.0, 10.0, "[m/s²] in favour of the right lane.")
    safe_braking: float = setting(2.5, 0.01, 10.0, "The most [m/s²] that a change asks of anyone.")
    change_length: float = setting(55.0, 1.0, 300.0, "[m] of road that a lane change takes.")
    notice: float = setting(
        1.0, 0.0, 1.0, "The share of the ego's width that they heed. At 0, only its middle."
    )
    make_way: bool = setting(True, meaning="Whether they change lanes to let the ego by.")
    stay_behind: bool = setting(
        False, meaning="`idm` drivers behind the ego slow gently to its speed."
    )
    cut_in_rate: float = setting(
        0.0, 0.0, 10.0, "How often [1/s] the next car of the traffic tries to push in ahead."
    )

    @property
    def approach_gain(self) -> float:
        return 0.5 / math.sqrt(self.acceleration * self.comfortable_braking)


@kernel
def _free_acceleration(traffic: Traffic, rank: int, drivers: Drivers) -> float:
    """IDM's first term: the urge to reach the desired speed."""
    # A car that wants to stand gets infinity.
    ratio = (traffic.speed[rank] + 1e-9) / traffic.desired_speed[rank]
    urge = drivers.acceleration * (1.0 - (ratio * ratio) * (ratio * ratio))
    return at_least(urge, -drivers.comfortable_braking)


@kernel
def _braking(traffic: Traffic, rank: int, gap: float, closing: float, drivers: Drivers) -> float:
    """IDM's second term: the deceleration that a gap asks for, at this closing speed."""
    moving_gap = traffic.speed[rank] * (traffic.headway[rank] + closing * drivers.approach_gain)
    wanted = drivers.standstill_gap + at_least(moving_gap, 0.0)
    ratio = wanted / at_least(gap, 1e-3)
    return drivers.acceleration * ratio * ratio


@kernel
def _braking_for(traffic: Traffic, follower: int, leader: int, drivers: Drivers) -> float:
    closing = traffic.speed[follower] - traffic.speed[leader]
    return _braking(traffic, follower, gap_between(traffic, follower, leader), closing, drivers)


@kernel
def _idm(traffic: Traffic, rank: int, gap: float, closing: float, drivers: Drivers) -> float:
    braking = _braking(traffic, rank, gap, closing, drivers)
    return at_least(_free_acceleration(traffic, rank, drivers) - braking, -drivers.max_braking)


@kernel
def _leader_in(traffic: Traffic, rank: int, lane: int) -> tuple[float, float]:
    """The gap to the next car ahead in a lane, and the speed at which that gap closes."""
    leader = leader_of(traffic, rank, lane)
    return gap_between(traffic, rank, leader), traffic.speed[rank] - traffic.speed[leader]


@kernel
def _follow_leaders(traffic: Traffic, drivers: Drivers) -> None:
    for first in range(0, traffic.count, WIDTH):
        cars, leaders = eight_from(first), leaders_of(traffic, first, traffic.lane)
        gap = gap_between(traffic, cars, leaders)
        closing = traffic.speed[cars] - traffic.speed[leaders]
        traffic.acceleration[cars] = _idm(traffic, cars, gap, closing, drivers)


@kernel
def _lane_cost(traffic: Traffic, rank: int, lane: int, drivers: Drivers) -> tuple[float, float]:
    """The braking that a car causes by being in a lane: as MOBIL weighs it, and at its worst."""
    leader, follower = leader_of(traffic, rank, lane), follower_of(traffic, rank, lane)
    own = _braking_for(traffic, rank, leader, drivers)
    holds_up_the_ego = follower == traffic.ego and lane == traffic.lane[rank]
    if follower < 0 or (holds_up_the_ego and not drivers.make_way):
        return own, own
    imposed = _braking_for(traffic, follower, rank, drivers)
    anyway = _braking_for(traffic, follower, leader, drivers)
    return own + drivers.politeness * (imposed - anyway), max(own, imposed)


@kernel
def _is_obstacle(traffic: Traffic, rank: int) -> bool:
    """Whether it stands, and will not move out of anyone's way."""
    return bool(traffic.role[rank] >= Role.STEADY.value and traffic.speed[rank] == 0.0)


@kernel
def _room_in(traffic: Traffic, rank: int, lane: int, drivers: Drivers) -> float:
    """How far a car can drive in a lane before an obstacle stops it."""
    for other in range(rank + 1, traffic.count if traffic.obstacles else 0):
        if traffic.lane[other] == lane and _is_obstacle(traffic, other):
            return gap_between(traffic, rank, other) - 1.5 * drivers.standstill_gap
    return math.inf


@kernel
def _consider_lane_change(traffic: Traffic, road: Road, rank: int, drivers: Drivers) -> None:
    """MOBIL: change if it is safe, and gains more than it costs the others."""
    lane, soon = traffic.lane[rank], 3.0 * drivers.change_length
    # The change must end before an obstacle, or the car would stand across both lanes for good.
    room = _room_in(traffic, rank, lane, drivers)
    if room < _SHORTEST_CHANGE * traffic.length[rank]:
        return
    staying, _ = _lane_cost(traffic, rank, lane, drivers)
    if room < soon:  # also for a car that waits before it, and so has no braking to do
        staying += drivers.safe_braking
    for direction in (-1, 1):
        other = lane + direction
        needed = drivers.change_threshold + direction * drivers.keep_right_bias
        if staying <= needed or not lane_is_open(road, other, traffic.station[rank] + soon):
            continue
        moving, worst = _lane_cost(traffic, rank, other, drivers)
        is_better = worst < drivers.safe_braking and staying - moving > needed
        if is_better and _room_in(traffic, rank, other, drivers) >= min(room + 1.0, soon):
            begin_lane_change(traffic, rank, direction, min(drivers.change_length, room))
            return


@kernel
def _hold_back(traffic: Traffic, rank: int, drivers: Drivers) -> None:
    """Stop far enough short of an obstacle to be able to steer around it later."""
    room = _room_in(traffic, rank, traffic.lane[rank], drivers)
    gap = room - _RESERVE * traffic.length[rank]
    wish = _idm(traffic, rank, gap, traffic.speed[rank], drivers)
    traffic.acceleration[rank] = min(traffic.acceleration[rank], wish)


@kernel
def _stay_behind(traffic: Traffic, drivers: Drivers) -> None:
    ego = traffic.ego
    for rank in range(ego):
        if gap_between(traffic, rank, ego) > 0.0:
            matching = max(traffic.speed[ego] - traffic.speed[rank], -drivers.comfortable_braking)
            traffic.acceleration[rank] = min(traffic.acceleration[rank], matching)


@kernel
def _may_choose_lane(traffic: Traffic, rank: int) -> bool:
    return rank != traffic.ego and traffic.change[rank] == 0.0 and not traffic.keeps_lane[rank]


@kernel
def decide(traffic: Traffic, road: Road, drivers: Drivers, step: int) -> None:
    """Let every driver choose a lane and an acceleration. The cars must be sorted."""
    for rank in range(step % _THINKING_TIME, traffic.count, _THINKING_TIME):
        if _may_choose_lane(traffic, rank):
            _consider_lane_change(traffic, road, rank, drivers)
    _follow_leaders(traffic, drivers)
    changing = traffic.changing
    while changing:
        rank = trailing_zeros(changing)
        gap, closing = _leader_in(traffic, rank, traffic.other_lane[rank])
        in_old_lane = _idm(traffic, rank, gap, closing, drivers)
        traffic.acceleration[rank] = min(traffic.acceleration[rank], in_old_lane)
        changing &= changing - 1
    if traffic.obstacles:
        for rank in range(traffic.count):
            if _may_choose_lane(traffic, rank):
                _hold_back(traffic, rank, drivers)
    if drivers.stay_behind:
        _stay_behind(traffic, drivers)
