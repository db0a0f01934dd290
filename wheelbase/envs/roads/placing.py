"""Where everyone starts."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.format import Driver, Flow, PlacedCar
from wheelbase.envs.roads.state import RoadSetup, RoadState
from wheelbase.world.ranges import Range, draw, draw_whole, given
from wheelbase.world.road import Road, open_lanes
from wheelbase.world.streams import random
from wheelbase.world.traffic import MAX_CARS, Role, add_car, gap_between

BARRIER_WIDTH = 0.95  # of a lane
_SAFE_HEADWAY = 0.6  # [s]; the traffic starts no closer than this to anything


@kernel
def add_driver(
    state: RoadState,
    setup: RoadSetup,
    road: Road,
    station: float,
    lane: int,
    speed: float,
    length: float,
    width: float,
) -> int:
    """Add a car with a driver of its own, and give its rank."""
    rank = add_car(state.traffic, road, station, lane, speed, length, width)
    state.traffic.headway[rank] = draw(state.world_rng, setup.drivers.headway)
    return rank


@kernel
def add_barrier(state: RoadState, road: Road, station: float, lane: int, depth: float) -> None:
    traffic = state.traffic
    rank = add_car(traffic, road, station, lane, 0.0, depth, BARRIER_WIDTH * road.lane_width)
    traffic.role[rank] = Role.BARRIER.value
    traffic.keeps_lane[rank] = True
    traffic.obstacles += 1


@kernel
def add_ego(state: RoadState, setup: RoadSetup, road: Road, lane: int, speed: float) -> None:
    """Put the ego's middle at station 0, in the middle of a lane. It comes before any other car."""
    vehicle, ego = setup.vehicle, state.ego
    add_driver(state, setup, road, 0.0, lane, speed, vehicle.length, vehicle.width)
    ego.x, ego.y = -vehicle.centre, state.traffic.offset[0]
    ego.speed = min(speed, vehicle.max_speed)
    state.lane = lane


@kernel
def _want_speed(state: RoadState, rank: int, speeds: Range) -> None:
    if given(speeds.low):
        traffic = state.traffic
        traffic.desired_speed[rank] = traffic.cruising_speed[rank] = draw(state.world_rng, speeds)


@kernel
def _station_at_gap(setup: RoadSetup, gap: float, length: float) -> float:
    reach = 0.5 * (setup.vehicle.length + length)
    return gap + reach if gap >= 0.0 else gap - reach


@kernel
def _place_car(state: RoadState, setup: RoadSetup, road: Road, car: PlacedCar) -> None:
    rng, traffic = state.world_rng, state.traffic
    length, width = draw(rng, car.length), draw(rng, car.width)
    station = draw(rng, car.station)
    if not given(station):
        station = _station_at_gap(setup, draw(rng, car.gap), length)
    lane, speed = draw_whole(rng, car.lane), draw(rng, car.speed)
    if traffic.count == setup.traced:
        speed = rows(setup.trace)[0]
    rank = add_driver(state, setup, road, station, lane, speed, length, width)
    _want_speed(state, rank, car.desired_speed)
    traffic.keeps_lane[rank] = not car.changes_lanes
    traffic.role[rank] = Role.IDM.value
    if car.driver == Driver.STEADY.value:
        traffic.role[rank] = Role.STEADY.value
        traffic.obstacles += 1
    elif car.driver == Driver.HESITANT.value:
        state.hesitating |= 1 << traffic.identity[rank]


@kernel
def _is_clear(state: RoadState, setup: RoadSetup, rank: int) -> bool:
    """Whether the car that was added last is safely apart from all others in its lane."""
    traffic, drivers = state.traffic, setup.drivers
    for other in range(rank):
        if traffic.lane[other] == traffic.lane[rank]:
            leads = traffic.station[rank] > traffic.station[other]
            follower, leader = (other, rank) if leads else (rank, other)
            speed = traffic.speed[follower]
            closing = max(speed - traffic.speed[leader], 0.0)
            braking = 0.5 * closing * closing / drivers.safe_braking
            safe = drivers.standstill_gap + _SAFE_HEADWAY * speed + braking
            if gap_between(traffic, follower, leader) < safe:
                return False
    return True


@kernel
def _make_room(state: RoadState, setup: RoadSetup, road: Road, rank: int, direction: float) -> None:
    """Move the car that was added last away from the ego, until it is clear of everything."""
    traffic = state.traffic
    while True:
        rightmost, leftmost = open_lanes(road, traffic.station[rank] + traffic.length[rank])
        lane = min(max(traffic.lane[rank], rightmost), leftmost)
        traffic.offset[rank] += (lane - traffic.lane[rank]) * road.lane_width
        traffic.lane[rank] = traffic.other_lane[rank] = lane
        if _is_clear(state, setup, rank):
            return
        traffic.station[rank] += direction * traffic.length[rank]


@kernel
def _place_flow(state: RoadState, setup: RoadSetup, road: Road, flow: Flow) -> None:
    rng, traffic = state.world_rng, state.traffic
    gap = draw(rng, flow.gap)
    direction = 1.0 if gap >= 0.0 else -1.0
    station = math.nan
    left_in_group = draw_whole(rng, flow.group) if given(flow.group.low) else MAX_CARS + 1
    for _ in range(draw_whole(rng, flow.count)):
        length, width = draw(rng, flow.length), draw(rng, flow.width)
        if not given(station):
            station = _station_at_gap(setup, gap, length)
        lane = draw_whole(rng, flow.lane) if given(flow.lane.low) else int(random(rng) * road.lanes)
        rank = add_driver(state, setup, road, station, lane, draw(rng, flow.speed), length, width)
        _want_speed(state, rank, flow.desired_speed)
        traffic.keeps_lane[rank] = not flow.changes_lanes
        _make_room(state, setup, road, rank, direction)
        left_in_group -= 1
        spacing = draw(rng, flow.spacing if left_in_group else flow.group_spacing)
        station = traffic.station[rank] + direction * spacing
        if not left_in_group:
            left_in_group = draw_whole(rng, flow.group)


@kernel
def place_everyone(state: RoadState, setup: RoadSetup, road: Road) -> None:
    """The ego, the placed cars, the barriers, then the traffic around them all. Sort afterwards."""
    rng, ego = state.world_rng, state.ego
    add_ego(state, setup, road, draw_whole(rng, setup.ego.lane), draw(rng, setup.ego.speed))
    ego.heading = draw(rng, setup.ego.heading)
    ego.x = -setup.vehicle.centre * math.cos(ego.heading)
    ego.y += draw(rng, setup.ego.offset) - setup.vehicle.centre * math.sin(ego.heading)
    for car in rows(setup.cars):
        _place_car(state, setup, road, car)
    for barrier in rows(setup.barriers):
        station = draw(rng, barrier.station)
        first, last = open_lanes(road, station + 0.5 * setup.road.barrier_depth)
        if given(barrier.lane.low):
            first = last = draw_whole(rng, barrier.lane)
        for lane in range(first, last + 1):
            add_barrier(state, road, station, lane, setup.road.barrier_depth)
    for flow in rows(setup.flows):
        _place_flow(state, setup, road, flow)
    if given(setup.waves.speed.low):
        for lane in range(road.lanes):
            state.wave_speeds[lane] = draw(rng, setup.waves.speed)
            state.wave_ends[lane] = draw(rng, setup.waves.first)
