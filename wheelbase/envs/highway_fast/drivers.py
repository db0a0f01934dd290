"""IDM and MOBIL as HighwayEnv has them.

They differ from `world.drivers`: a gap is from middle to middle, each driver has an exponent of
their own, the wanted gap has no floor, and a lane change can be called off.
"""

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway_fast.moving import SPEED_LAG, not_zero
from wheelbase.envs.highway_fast.series import power_near_4
from wheelbase.envs.highway_fast.state import CAR_WIDTH, LANE_WIDTH, SteeredTraffic
from wheelbase.world.drivers import Drivers
from wheelbase.world.geometry import at_least, clip
from wheelbase.world.ranges import exactly
from wheelbase.world.road import Road, lane_at, lane_offset
from wheelbase.world.traffic import follower_of, in_whole_vectors, leader_of

DRIVERS = Drivers(
    headway=exactly(1.5),
    acceleration=3.0,
    comfortable_braking=5.0,
    max_braking=6.0,
    standstill_gap=10.0,
    change_threshold=0.2,
    safe_braking=2.0,
)
THINKING_TIME = 1.0  # [s] between one driver's thoughts of changing lanes
_SLOWEST_CHANGE = 1.0  # [m/s]
_HOLDING_REACH = 0.5 * (LANE_WIDTH + CAR_WIDTH)  # [m] from a lane's middle to that of a car in it


@kernel
def _note_lanes(traffic: SteeredTraffic, road: Road) -> None:
    """Note which lane each car's middle is in, and which lanes its body holds."""
    places = in_whole_vectors(traffic.count)
    for rank in range(places):
        traffic.other_lane[rank] = lane_at(road, traffic.offset[rank])
    for lane in range(road.lanes):
        holders, middle = 0, lane_offset(road, lane)
        for rank in range(places):
            holders |= int(abs(traffic.offset[rank] - middle) <= _HOLDING_REACH) << rank
        traffic.holders[lane] = holders & ((1 << traffic.count) - 1)


@kernel
def _free_acceleration(
    traffic: SteeredTraffic, rank: int, exponent: float, drivers: Drivers
) -> float:
    """IDM's first term: the urge to reach the desired speed."""
    ratio = at_least(traffic.speed[rank], 0.0) / traffic.desired_speed[rank]
    return drivers.acceleration * (1.0 - power_near_4(ratio, exponent))


@kernel
def _wanted_gap(traffic: SteeredTraffic, follower: int, leader: int, drivers: Drivers) -> float:
    alignment = (
        traffic.cos[follower] * traffic.cos[leader] + traffic.sin[follower] * traffic.sin[leader]
    )
    speed = traffic.speed[follower]
    closing = speed - alignment * traffic.speed[leader]
    time_gap = drivers.headway.low + closing * drivers.approach_gain
    return float(drivers.standstill_gap + speed * time_gap)


@kernel
def _braking(traffic: SteeredTraffic, follower: int, leader: int, drivers: Drivers) -> float:
    """IDM's second term: the deceleration that the gap to a leader asks for."""
    gap = not_zero(traffic.station[leader] - traffic.station[follower])
    ratio = _wanted_gap(traffic, follower, leader, drivers) / gap
    return drivers.acceleration * ratio * ratio


@kernel
def _braking_in(traffic: SteeredTraffic, rank: int, lane: int, drivers: Drivers) -> float:
    return _braking(traffic, rank, leader_of(traffic, rank, lane), drivers)


@kernel
def _is_safe(traffic: SteeredTraffic, rank: int, lane: int, drivers: Drivers) -> bool:
    """MOBIL's test of the braking imposed on a new follower, who is taken to drive as one does."""
    follower = follower_of(traffic, rank, lane)
    if follower < 0:
        return True
    urge = _free_acceleration(traffic, follower, traffic.exponent[rank], drivers)
    return _braking(traffic, follower, rank, drivers) - urge <= drivers.safe_braking


@kernel
def _consider_lane_change(traffic: SteeredTraffic, road: Road, rank: int, drivers: Drivers) -> None:
    """MOBIL, with no politeness. If both sides will do, the right one wins."""
    lane = traffic.lane[rank]
    allowed = _braking_in(traffic, rank, lane, drivers) - drivers.change_threshold
    for other in (lane + 1, lane - 1):
        gains = 0 <= other < road.lanes and _braking_in(traffic, rank, other, drivers) <= allowed
        if gains and _is_safe(traffic, rank, other, drivers):
            traffic.lane[rank] = other


@kernel
def _is_contested(traffic: SteeredTraffic, rank: int, drivers: Drivers) -> bool:
    """Whether a car close ahead is on its way into the same lane."""
    lane = traffic.lane[rank]
    for other in range(rank + 1, traffic.count):
        if traffic.lane[other] == lane and traffic.other_lane[other] != lane:
            gap = traffic.station[other] - traffic.station[rank]
            if gap < _wanted_gap(traffic, rank, other, drivers):
                return True
    return False


@kernel
def _choose_lanes(traffic: SteeredTraffic, road: Road, drivers: Drivers, tick: float) -> None:
    """In the order of the start, as each driver sees what those before have chosen."""
    for identity in range(1, traffic.count):
        rank = traffic.rank[identity]
        if traffic.crashed[rank]:
            continue
        if traffic.lane[rank] != traffic.other_lane[rank]:
            if _is_contested(traffic, rank, drivers):
                traffic.lane[rank] = traffic.other_lane[rank]
        elif traffic.timer[identity] > THINKING_TIME:
            traffic.timer[identity] = 0.0
            if abs(traffic.speed[rank]) >= _SLOWEST_CHANGE:
                _consider_lane_change(traffic, road, rank, drivers)
        traffic.timer[identity] += tick


@kernel
def _choose_accelerations(traffic: SteeredTraffic, drivers: Drivers) -> None:
    """Leaders are looked up one by one, so that the rest can go several cars at a time."""
    braking = traffic.closing
    for rank in range(traffic.count):
        braking[rank] = _braking_in(traffic, rank, traffic.other_lane[rank], drivers)
        if traffic.lane[rank] != traffic.other_lane[rank]:
            in_new_lane = _braking_in(traffic, rank, traffic.lane[rank], drivers)
            braking[rank] = at_least(braking[rank], in_new_lane)
    limit = drivers.max_braking
    for rank in range(in_whole_vectors(traffic.count)):
        urge = _free_acceleration(traffic, rank, traffic.exponent[rank], drivers)
        traffic.acceleration[rank] = clip(urge - braking[rank], -limit, limit)
    ego = traffic.ego
    traffic.acceleration[ego] = (traffic.desired_speed[ego] - traffic.speed[ego]) / SPEED_LAG


@kernel
def decide(traffic: SteeredTraffic, road: Road, drivers: Drivers, tick: float) -> None:
    """Let every driver choose a lane and an acceleration. The cars must be sorted."""
    _note_lanes(traffic, road)
    _choose_lanes(traffic, road, drivers, tick)
    _choose_accelerations(traffic, drivers)
