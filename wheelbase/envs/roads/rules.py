"""The goal of an episode on a road, and whether it is reached."""

import math
from collections.abc import Sequence

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.format import Goal, Par, RoadPlan, Stretch
from wheelbase.envs.roads.state import PERIOD, RoadSetup, RoadState
from wheelbase.world.outcome import Outcome, Rule
from wheelbase.world.road import Road, lane_at
from wheelbase.world.traffic import Role, Traffic, gap_between, rank_of

STANDING_TIME = 1.0  # [s]


@kernel
def within(stretches: Sequence[Stretch], station: float) -> bool:
    for stretch in rows(stretches):  # noqa: SIM110, as a kernel has no generators
        if stretch.start <= station < stretch.end:
            return True
    return False


@kernel
def lowest_limit(road: RoadPlan, station: float, ahead: float) -> float:
    """The lowest speed limit from a station to some way ahead of it."""
    lowest = road.speed_limit
    for limit in rows(road.limits):
        if limit.start <= station + ahead and station < limit.end:
            lowest = min(lowest, limit.speed)
    return lowest


@kernel
def cars_behind(traffic: Traffic) -> int:
    count = traffic.ego
    for rank in range(traffic.ego if traffic.obstacles else 0):
        if traffic.role[rank] == Role.BARRIER.value:
            count -= 1
    return count


@kernel
def set_par_time(state: RoadState, setup: RoadSetup) -> None:
    """When the car that the rules name would reach the finish. The cars must be sorted."""
    traffic, par, finish = state.traffic, setup.rules.par, setup.road.finish
    nearest = leader = last = count = 0
    total_speed = 0.0
    for rank in range(traffic.count - 1, traffic.ego, -1):
        if traffic.role[rank] == Role.BARRIER.value:
            continue
        count += 1
        total_speed += traffic.speed[rank]
        if traffic.station[rank] < finish:
            nearest = rank
            last = max(last, rank)
            if traffic.lane[rank] == state.lane:
                leader = rank
    rank = last if par == Par.LAST.value else leader or nearest
    state.par_time = setup.rules.time
    if setup.rules.mean_speed:
        state.par_time = min(state.par_time, finish / setup.rules.mean_speed)
    if par == Par.NONE.value or rank == 0:
        return
    speed = total_speed / count
    if par != Par.TRAFFIC.value:
        speed, state.par_car = traffic.speed[rank], traffic.identity[rank]
    state.par_time = min((finish - traffic.station[rank]) / speed, state.par_time)


@kernel
def _beats_par(state: RoadState) -> bool:
    """A car that has sped up since the start must be beaten all the same."""
    traffic = state.traffic
    is_ahead = rank_of(traffic, state.par_car) > traffic.ego
    return state.time < state.par_time and not is_ahead


@kernel
def count_lane_changes(state: RoadState, road: Road) -> None:
    lane = lane_at(road, state.traffic.offset[state.traffic.ego])
    state.lane_changes += abs(lane - state.lane)
    state.lane = lane


@kernel
def count_passes(state: RoadState) -> int:
    """How many of the cars that began ahead of the ego are now behind it."""
    count = 0
    for rank in range(state.traffic.ego):
        count += (state.began_ahead >> state.traffic.identity[rank]) & 1
    return count


@kernel
def _after_the_finish(state: RoadState, setup: RoadSetup) -> int:
    rightmost = 1 if setup.road.right_lane_ends < math.inf else 0
    if setup.rules.end_right and state.conduct.left_lane > rightmost:
        return Outcome.RUNNING.value
    return Outcome.SUCCESS.value


@kernel
def _gap_to_barrier(traffic: Traffic, lane: int) -> float:
    for rank in range(traffic.ego + 1, traffic.count):
        if traffic.role[rank] == Role.BARRIER.value and traffic.lane[rank] == lane:
            return gap_between(traffic, traffic.ego, rank)
    return math.inf


@kernel
def verdict(state: RoadState, setup: RoadSetup, zone_left: float) -> int:
    """The outcome for an ego that has broken no rule. `zone_left` is from its front [m]."""
    if state.has_finished:
        return _after_the_finish(state, setup)
    traffic, rules = state.traffic, setup.rules
    station, room = traffic.station[traffic.ego], zone_left
    if rules.goal == Goal.STOP.value:
        room = min(room, _gap_to_barrier(traffic, state.lane))
    if state.ego.speed < rules.standing_speed and room < rules.stopping_zone:
        state.standing_time += PERIOD
    else:
        state.standing_time = 0.0

    stopped = state.standing_time > STANDING_TIME - 0.5 * PERIOD
    if setup.traced and state.steps >= len(rows(setup.trace)):
        in_time = station > state.pace_station - rules.keep_up
    elif stopped:
        in_time = state.time < rules.time
    elif station >= setup.road.finish:
        if rules.goal == Goal.STOP.value:
            state.info.broken_rule = Rule.STOPPING_PLACE.value
            return Outcome.VIOLATION.value
        in_time = _beats_par(state)
    elif rules.mean_speed * state.time > setup.road.finish:
        return Outcome.TOO_SLOW.value  # at once, or it could escape that by never finishing
    else:
        return Outcome.RUNNING.value
    has_changed_lanes = state.lane_changes >= rules.lane_changes
    if not (in_time and has_changed_lanes and count_passes(state) >= rules.passes):
        return Outcome.TOO_SLOW.value
    state.has_finished = True
    return Outcome.SUCCESS.value if stopped else _after_the_finish(state, setup)
