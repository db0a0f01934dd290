"""A scenario's events: when each happens, and what it does to its car."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.state import DrawnEvent, Event, RoadSetup, RoadState
from wheelbase.world.ranges import draw, draw_whole, given
from wheelbase.world.streams import random
from wheelbase.world.traffic import Traffic, begin_lane_change, gap_between, leader_of, rank_of

_TICK = 1e-9  # [s]; times are multiples of a step, to rounding


@kernel
def draw_events(state: RoadState, setup: RoadSetup) -> None:
    """Draw each event's numbers. The cars must be placed."""
    rng, traffic = state.world_rng, state.traffic
    for index, event in enumerate(rows(setup.events)):
        drawn = state.events[index]
        if event.chance.low == 1.0 or random(rng) < draw(rng, event.chance):
            state.pending_events |= 1 << index
        drawn.ready_at = math.inf if event.waits else -math.inf
        drawn.delay = draw(rng, event.delay)
        drawn.at_time = draw(rng, event.at_time)
        drawn.at_gap = draw(rng, event.at_gap)
        drawn.at_station = draw(rng, event.at_station)
        drawn.ego_at = draw(rng, event.ego_at)
        drawn.ego_below = draw(rng, event.ego_below)
        drawn.held = drawn.ripe_at = draw(rng, event.held)
        drawn.to_speed = draw(rng, event.to_speed)
        drawn.acceleration = draw(rng, event.acceleration)
        drawn.speed_up = draw(rng, event.speed_up)
        drawn.lateral_speed = draw(rng, event.lateral_speed)
        drawn.cut_in = draw(rng, event.cut_in)
        drawn.stop_for = draw(rng, event.stop_for)
        drawn.to_lane = draw_whole(rng, event.to_lane) if given(event.to_lane.low) else -1
        drawn.from_behind = traffic.station[rank_of(traffic, event.identity)] < 0.0


@kernel
def _gap_to(traffic: Traffic, rank: int) -> float:
    """From the ego to a car, bumper to bumper: negative if that is behind, and 0 if beside."""
    ahead, behind = gap_between(traffic, traffic.ego, rank), gap_between(traffic, rank, traffic.ego)
    return max(ahead, 0.0) - max(behind, 0.0)


@kernel
def _conditions_hold(state: RoadState, event: Event, drawn: DrawnEvent, rank: int) -> bool:
    """Each line says when a condition fails. One that is not given is NaN, and so never does."""
    traffic = state.traffic
    gap = _gap_to(traffic, rank)
    station, ego_station = traffic.station[rank], traffic.station[traffic.ego]
    return not (
        state.time <= drawn.ready_at
        or state.time < drawn.at_time - _TICK
        or (gap < drawn.at_gap if drawn.from_behind else gap > drawn.at_gap)
        or station < drawn.at_station
        or ego_station < drawn.ego_at
        or state.ego.speed >= drawn.ego_below
        or (event.passed and ego_station <= station)
    )


@kernel
def try_cut_in(traffic: Traffic, rank: int, spare_time: float, change_length: float) -> bool:
    """Push in ahead of the ego, if the gap is small, and yet a quick reaction suffices."""
    ego = traffic.ego
    direction = traffic.lane[ego] - traffic.lane[rank]
    if abs(direction) != 1 or traffic.change[rank] != 0.0:
        return False
    closing = max(traffic.speed[ego] - traffic.speed[rank], 0.0)
    least = 2.5 + 1.2 * closing + closing * closing / 8.0  # to brake at 4 m/s^2 after 1.2 s
    if not least < gap_between(traffic, ego, rank) < least + spare_time * traffic.speed[ego]:
        return False
    leader = leader_of(traffic, rank, traffic.lane[ego])
    braking = 0.25 * max(traffic.speed[rank] ** 2 - traffic.speed[leader] ** 2, 0.0)
    if gap_between(traffic, rank, leader) <= 3.0 + braking:
        return False
    begin_lane_change(traffic, rank, direction, change_length)
    return True


@kernel
def _instruct(traffic: Traffic, rank: int, event: Event, drawn: DrawnEvent) -> None:
    if given(drawn.to_speed):
        if traffic.desired_speed[rank] > 0.0:
            traffic.cruising_speed[rank] = traffic.desired_speed[rank]
        traffic.desired_speed[rank] = drawn.to_speed
        traffic.forced[rank] = drawn.acceleration if given(drawn.acceleration) else 0.0
        traffic.speed_up[rank] = 0.0
    if event.resume:
        traffic.desired_speed[rank] = traffic.cruising_speed[rank]
        traffic.forced[rank] = 0.0
    if given(drawn.speed_up):
        traffic.speed_up[rank] = drawn.speed_up
    if drawn.to_lane >= 0:
        traffic.goal_lane[rank] = drawn.to_lane
        traffic.lateral_speed[rank] = drawn.lateral_speed if given(drawn.lateral_speed) else 0.0


@kernel
def _is_due(state: RoadState, setup: RoadSetup, event: Event, drawn: DrawnEvent, rank: int) -> bool:
    if not _conditions_hold(state, event, drawn, rank):
        drawn.ripe_at = state.time + drawn.held
        return False
    if state.time < drawn.ripe_at:
        return False
    if given(drawn.cut_in):
        return try_cut_in(state.traffic, rank, drawn.cut_in, setup.drivers.change_length)
    return True


@kernel
def fire_events(state: RoadState, setup: RoadSetup) -> int:
    """Let the events happen that are due. Gives the requests among them, as bits."""
    requests = 0
    for index, event in enumerate(rows(setup.events)):
        if not state.pending_events & (1 << index):
            continue
        drawn, rank = state.events[index], rank_of(state.traffic, event.identity)
        if not _is_due(state, setup, event, drawn, rank):
            continue
        state.pending_events &= ~event.namesakes
        waiting = event.awaited_by
        while waiting:
            later = state.events[trailing_zeros(waiting)]
            later.ready_at = state.time + later.delay
            waiting &= waiting - 1
        if event.is_request:
            requests |= 1 << index
        else:
            _instruct(state.traffic, rank, event, drawn)
        if given(drawn.to_speed) and not event.is_request:
            state.hesitating &= ~(1 << event.identity)
    return requests
