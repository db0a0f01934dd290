"""One step of the traffic around the ego."""

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.events import fire_events, try_cut_in
from wheelbase.envs.roads.hesitation import hesitate
from wheelbase.envs.roads.state import PERIOD, RoadSetup, RoadState
from wheelbase.world.drivers import decide
from wheelbase.world.geometry import clip
from wheelbase.world.ranges import draw, given
from wheelbase.world.road import Road, lane_is_open
from wheelbase.world.streams import random
from wheelbase.world.traffic import (
    Role,
    Traffic,
    begin_lane_change,
    gather_nearby,
    rank_of,
    track_ego,
)
from wheelbase.world.vehicle import place_body

_PUSHY_SPARE_TIME = 1.0  # [s], for a car of the traffic that cuts in
_PACE = 0.9  # of the speed limit: what a car that keeps up can be asked to make


@kernel
def locate_ego(state: RoadState, setup: RoadSetup, road: Road) -> None:
    """Find the ego on the road, sort the cars, and gather those near it."""
    ego, traffic = state.ego, state.traffic
    place_body(state.body, ego.x, ego.y, ego.heading, setup.vehicle)
    notice = setup.drivers.notice
    state.heading_error, state.across = track_ego(traffic, road, state.body, ego, notice)
    state.nearby_count = gather_nearby(traffic, road, setup.reach, setup.car_height, state.nearby)


@kernel
def _make_waves(state: RoadState, setup: RoadSetup, road: Road) -> None:
    """The foremost car of each lane stops and goes, and the waves run back through the rest."""
    rng, waves, traffic = state.world_rng, setup.waves, state.traffic
    for lane in range(road.lanes):
        if state.time < state.wave_ends[lane]:
            continue
        if state.wave_speeds[lane] == 0.0:
            state.wave_speeds[lane] = draw(rng, waves.speed)
            state.wave_ends[lane] = state.time + draw(rng, waves.going)
        else:
            state.wave_speeds[lane] = 0.0
            state.wave_ends[lane] = state.time + draw(rng, waves.standing)
    led = 0  # the lanes whose foremost car has been found, as bits
    for rank in range(traffic.count - 1, -1, -1):
        if traffic.role[rank] == Role.FLOWING.value:
            lane = traffic.lane[rank]
            follows = led & (1 << lane)
            wanted = traffic.cruising_speed[rank] if follows else state.wave_speeds[lane]
            if rank != traffic.ego:
                traffic.desired_speed[rank] = wanted
            led |= 1 << lane


@kernel
def _let_the_next_car_push_in(state: RoadState, setup: RoadSetup) -> None:
    traffic, rank = state.traffic, state.traffic.ego + 1
    if rank == traffic.count or traffic.role[rank] != Role.FLOWING.value:
        return
    if random(state.world_rng) < setup.drivers.cut_in_rate * PERIOD:
        try_cut_in(traffic, rank, _PUSHY_SPARE_TIME, setup.drivers.change_length)


@kernel
def _pursue_goals(traffic: Traffic, setup: RoadSetup, road: Road, rank: int) -> None:
    """What an event has told a car to do takes its course, one lane at a time."""
    if traffic.change[rank] != 0.0:
        return
    traffic.desired_speed[rank] += traffic.speed_up[rank] * PERIOD
    lane, goal = traffic.lane[rank], traffic.goal_lane[rank]
    direction = 1 if goal > lane else -1
    if goal == lane:
        traffic.goal_lane[rank] = -1
    elif goal >= 0 and lane_is_open(road, lane + direction, traffic.station[rank]):
        begin_lane_change(traffic, rank, direction, setup.drivers.change_length)


@kernel
def _overrule(traffic: Traffic, setup: RoadSetup, rank: int) -> None:
    """A steady car, or one that an event forces, goes to its desired speed whatever is ahead."""
    rate, wanted = traffic.forced[rank], traffic.desired_speed[rank]
    missing = wanted - traffic.speed[rank]
    if rate == 0.0 and traffic.role[rank] == Role.STEADY.value:
        rate = setup.drivers.acceleration if missing > 0.0 else setup.drivers.comfortable_braking
    if rate == 0.0:
        return
    if wanted == 0.0:
        traffic.acceleration[rank] = -rate
        return
    traffic.acceleration[rank] = clip(missing / PERIOD, -rate, rate)
    if abs(missing) <= rate * PERIOD:
        traffic.forced[rank] = 0.0


@kernel
def _replay_trace(state: RoadState, setup: RoadSetup) -> None:
    traffic, trace = state.traffic, rows(setup.trace)
    rank = rank_of(traffic, setup.traced)
    speed = trace[min(round(state.time / PERIOD) + 1, len(trace) - 1)]
    traffic.acceleration[rank] = (speed - traffic.speed[rank]) / PERIOD
    at_pace = state.pace_station + _PACE * setup.road.speed_limit * PERIOD
    state.pace_station = min(at_pace, traffic.station[rank])


@kernel
def direct_traffic(state: RoadState, setup: RoadSetup, road: Road) -> int:
    """Set every car's acceleration for the next step. Gives the requests that are due, as bits."""
    traffic, placed = state.traffic, len(rows(setup.cars))
    if given(setup.waves.speed.low):
        _make_waves(state, setup, road)
    if setup.drivers.cut_in_rate:
        _let_the_next_car_push_in(state, setup)
    requests = fire_events(state, setup) if state.pending_events else 0
    for rank in range(traffic.count if placed else 0):
        if 0 < traffic.identity[rank] <= placed:
            _pursue_goals(traffic, setup, road, rank)
    decide(traffic, road, setup.drivers, state.steps)
    if state.hesitating:
        hesitate(state, setup)
    for rank in range(traffic.count if placed else 0):
        _overrule(traffic, setup, rank)
    if setup.traced:
        _replay_trace(state, setup)
    return requests
