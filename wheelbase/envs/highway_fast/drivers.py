"""IDM and MOBIL as HighwayEnv has them.

They differ from `world.drivers`: a gap is from middle to middle, each driver has an exponent of
their own, the wanted gap has no floor, and a lane change can be called off.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.vectors import WIDTH, as_bits, eight_from
from wheelbase.envs.highway_fast.moving import SPEED_LAG, not_zero
from wheelbase.envs.highway_fast.series import power_near_4
from wheelbase.envs.highway_fast.state import CAR_WIDTH, LANE_WIDTH, SteeredTraffic
from wheelbase.world.drivers import Drivers
from wheelbase.world.geometry import at_least, clip
from wheelbase.world.ranges import exactly
from wheelbase.world.road import Road, lane_offset, lanes_from_the_right
from wheelbase.world.traffic import everyone, follower_of, leader_of, leaders_of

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
    for first in range(0, traffic.count, WIDTH):
        cars = eight_from(first)
        traffic.other_lane[cars] = lanes_from_the_right(road, traffic.offset[cars])
    for lane in range(road.lanes):
        holders, middle = 0, lane_offset(road, lane)
        for first in range(0, traffic.count, WIDTH):
            holds = abs(traffic.offset[eight_from(first)] - middle) <= _HOLDING_REACH
            holders |= as_bits(holds) << first
        traffic.holders[lane] = holders & everyone(traffic)


@kernel
def _changing_lanes(traffic: SteeredTraffic) -> int:
    """As bits, by rank."""
    settled = 0
    for first in range(0, traffic.count, WIDTH):
        cars = eight_from(first)
        settled |= as_bits(traffic.lane[cars] == traffic.other_lane[cars]) << first
    return ~settled & everyone(traffic)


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
    ahead = traffic.changing & (-2 << rank)
    while ahead:
        other, ahead = trailing_zeros(ahead), ahead & (ahead - 1)
        gap = traffic.station[other] - traffic.station[rank]
        if traffic.lane[other] == lane and gap < _wanted_gap(traffic, rank, other, drivers):
            return True
    return False


@kernel
def _thinkers(traffic: SteeredTraffic) -> int:
    """The drivers who are changing lanes, or are due to think of it. As bits, by identity."""
    thinkers, changing = 0, traffic.changing
    for first in range(0, traffic.count, WIDTH):
        thinkers |= as_bits(traffic.timer[eight_from(first)] > THINKING_TIME) << first
    while changing:
        thinkers |= 1 << traffic.identity[trailing_zeros(changing)]
        changing &= changing - 1
    return thinkers & ((1 << traffic.count) - 2)  # the ego is not among them


@kernel
def _choose_lanes(traffic: SteeredTraffic, road: Road, drivers: Drivers, tick: float) -> None:
    """In the order of the start, as each driver sees what those before have chosen."""
    traffic.changing = _changing_lanes(traffic)
    thinkers = _thinkers(traffic)
    while thinkers:
        identity, thinkers = trailing_zeros(thinkers), thinkers & (thinkers - 1)
        rank = traffic.rank[identity]
        if traffic.crashed[rank]:
            continue
        if traffic.lane[rank] == traffic.other_lane[rank]:
            traffic.timer[identity] = 0.0
            if abs(traffic.speed[rank]) >= _SLOWEST_CHANGE:
                _consider_lane_change(traffic, road, rank, drivers)
                traffic.changing |= int(traffic.lane[rank] != traffic.other_lane[rank]) << rank
        elif _is_contested(traffic, rank, drivers):
            traffic.lane[rank] = traffic.other_lane[rank]
            traffic.changing &= ~(1 << rank)
    ego_timer = traffic.timer[0]
    for first in range(0, traffic.count, WIDTH):
        traffic.timer[eight_from(first)] += tick
    traffic.timer[0] = ego_timer


@kernel
def _choose_accelerations(traffic: SteeredTraffic, drivers: Drivers) -> None:
    limit, changing = drivers.max_braking, traffic.changing
    for first in range(0, traffic.count, WIDTH):
        cars, leaders = eight_from(first), leaders_of(traffic, first, traffic.other_lane)
        urge = _free_acceleration(traffic, cars, traffic.exponent[cars], drivers)
        traffic.urge[cars] = urge
        braking = _braking(traffic, cars, leaders, drivers)
        traffic.acceleration[cars] = clip(urge - braking, -limit, limit)
    while changing:  # these heed the leader in the new lane too
        rank, changing = trailing_zeros(changing), changing & (changing - 1)
        wish = traffic.urge[rank] - _braking_in(traffic, rank, traffic.lane[rank], drivers)
        traffic.acceleration[rank] = clip(wish, -limit, traffic.acceleration[rank])
    ego = traffic.ego
    traffic.acceleration[ego] = (traffic.desired_speed[ego] - traffic.speed[ego]) / SPEED_LAG


@kernel
def decide(traffic: SteeredTraffic, road: Road, drivers: Drivers, tick: float) -> None:
    """Let every driver choose a lane and an acceleration. The cars must be sorted."""
    _note_lanes(traffic, road)
    _choose_lanes(traffic, road, drivers, tick)
    _choose_accelerations(traffic, drivers)
