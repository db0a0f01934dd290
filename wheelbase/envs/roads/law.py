"""The rules of the road. Each is off unless a scenario's `[rules]` sets it."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.format import Rules
from wheelbase.envs.roads.rules import lowest_limit, within
from wheelbase.envs.roads.state import PERIOD, Conduct, RoadSetup, RoadState
from wheelbase.world.outcome import Outcome, Rule
from wheelbase.world.road import Road, lane_at, open_lanes
from wheelbase.world.traffic import Role, Traffic, follower_of, gap_between, leader_of

_OVER_A_SOLID_LINE = 0.3 / 3.25  # of a lane's width, between the ego's middle and the line
_MAKING_ROOM = 0.05  # of the ego's speed: what it must shed in a second, or fall back by
_NEAR = 20.0  # [m] between middles; the longest car is wholly ahead within this for a step or more
_FORGIVING = 0.25  # [s] that a clock runs back in each lawful second
_SETTLING = 2.0  # [s] of lawful lane use, before its clocks begin to run back
_TICK = 0.5 * PERIOD  # times are sums of steps, to rounding


@kernel
def violate(state: RoadState, rule: int) -> None:
    state.outcome = Outcome.VIOLATION.value
    state.info.broken_rule = rule


@kernel
def _note_conduct(state: RoadState, road: Road) -> None:
    """Keep what the next step is judged against."""
    traffic, conduct = state.traffic, state.conduct
    ego = traffic.ego
    conduct.right_lane = lane_at(road, traffic.offset[ego] - state.across)
    conduct.left_lane = lane_at(road, traffic.offset[ego] + state.across)


@kernel
def begin_watching(state: RoadState, road: Road) -> None:
    """Note how things stand at the start. The ego must have been located."""
    traffic = state.traffic
    for rank in range(traffic.ego + 1, traffic.count):
        if traffic.role[rank] != Role.BARRIER.value:
            state.began_ahead |= 1 << traffic.identity[rank]
    state.conduct.least_speed = traffic.speed[traffic.ego]
    _note_conduct(state, road)


@kernel
def _is_speeding(state: RoadState, setup: RoadSetup) -> bool:
    limit = lowest_limit(setup.road, state.traffic.station[state.traffic.ego], 0.0)
    return state.ego.speed > limit + setup.rules.speeding


@kernel
def _is_on_a_solid_line(traffic: Traffic, setup: RoadSetup, road: Road) -> bool:
    if not within(setup.road.solid, traffic.station[traffic.ego]):
        return False
    offset, margin = traffic.offset[traffic.ego], _OVER_A_SOLID_LINE * road.lane_width
    return lane_at(road, offset - margin) != lane_at(road, offset + margin)


@kernel
def _note_cars_wholly_ahead(traffic: Traffic, conduct: Conduct) -> None:
    rank = traffic.ego + 1
    while traffic.station[rank] < traffic.station[traffic.ego] + _NEAR:
        if gap_between(traffic, traffic.ego, rank) > 0.0:
            conduct.yet_to_pass |= 1 << traffic.identity[rank]
        rank += 1


@kernel
def _passed_on_the_right(state: RoadState, rules: Rules, road: Road) -> bool:
    """Cars abreast may edge to and fro, and a car on a ramp may pass those beside it."""
    traffic, conduct = state.traffic, state.conduct
    _note_cars_wholly_ahead(traffic, conduct)
    is_on_a_ramp = state.lane == 0 and road.right_end < math.inf
    for rank in range(traffic.ego if conduct.yet_to_pass else 0):
        if conduct.yet_to_pass & (1 << traffic.identity[rank]):
            conduct.yet_to_pass ^= 1 << traffic.identity[rank]
            is_on_the_left = lane_at(road, traffic.offset[rank]) > state.lane
            is_queueing = traffic.speed[rank] < rules.pass_right_below
            if is_on_the_left and not (is_queueing or is_on_a_ramp):
                return True
    return False


@kernel
def _car_ahead(traffic: Traffic, road: Road, lane: int) -> int:
    """The next whose middle is in the lane. One that has just begun to move over does not count."""
    rank = leader_of(traffic, traffic.ego, lane)
    while rank < traffic.count and lane_at(road, traffic.offset[rank]) != lane:
        rank = leader_of(traffic, rank, lane)
    return rank


@kernel
def _is_close_behind(traffic: Traffic, road: Road, lane: int, gap: float, headway: float) -> bool:
    """Whether the car behind in a lane has less than this gap, and this time on top."""
    follower = follower_of(traffic, traffic.ego, lane)
    while follower >= 0 and lane_at(road, traffic.offset[follower]) != lane:
        follower = follower_of(traffic, follower, lane)
    if follower < 0 or gap + headway == 0.0:
        return False
    least = gap + headway * traffic.speed[follower]
    return bool(gap_between(traffic, follower, traffic.ego) < least)


@kernel
def _time_tailgating(state: RoadState, rules: Rules, road: Road) -> None:
    """The clock stops while the ego makes room, and runs back once there is enough.

    Braking counts only below its least speed so far, or else it could brake and speed up by turns.
    """
    traffic, conduct = state.traffic, state.conduct
    ego = traffic.ego
    speed = traffic.speed[ego]
    brakes = conduct.least_speed - speed > _MAKING_ROOM * speed * PERIOD
    is_close = is_to_blame = False
    for lane in range(conduct.right_lane, conduct.left_lane + 1):
        leader = _car_ahead(traffic, road, lane)
        if gap_between(traffic, ego, leader) < rules.headway * speed:
            is_close = True
            closing = speed - traffic.speed[leader]
            falls_back = -closing > _MAKING_ROOM * speed
            is_to_blame |= not (falls_back or (brakes and closing < rules.closing))
    conduct.least_speed = min(conduct.least_speed, speed) if is_close else speed
    if is_to_blame:
        conduct.tailgating_time += PERIOD
        conduct.is_offending = True
    elif not is_close:
        conduct.tailgating_time = max(conduct.tailgating_time - _FORGIVING * PERIOD, 0.0)


@kernel
def _is_free(traffic: Traffic, lane: int, rules: Rules) -> bool:
    ego = traffic.ego
    follower = follower_of(traffic, ego, lane)
    if follower >= 0 and gap_between(traffic, follower, ego) < rules.free_behind:
        return False
    return gap_between(traffic, ego, leader_of(traffic, ego, lane)) > rules.free_ahead


@kernel
def _time_lane_use(state: RoadState, rules: Rules, road: Road) -> None:
    """Any part of the body counts, and the clocks wait before they run back.

    So neither a dip to the right nor a wobble on the line is a return.
    """
    conduct = state.conduct
    rightmost, _ = open_lanes(road, math.inf)
    next_right = conduct.left_lane - 1
    if next_right >= rightmost and _is_free(state.traffic, next_right, rules):
        conduct.hogging_time += PERIOD
        conduct.last_hogging = state.time
        conduct.is_offending |= conduct.right_lane == conduct.left_lane
    elif state.time - conduct.last_hogging > _SETTLING + _TICK:
        conduct.hogging_time = max(conduct.hogging_time - PERIOD, 0.0)
    if conduct.right_lane < conduct.left_lane:
        conduct.astride_time += PERIOD
        conduct.last_astride = state.time
    elif state.time - conduct.last_astride > _SETTLING + _TICK:
        conduct.astride_time = max(conduct.astride_time - PERIOD, 0.0)


@kernel
def _time_dawdling(state: RoadState, setup: RoadSetup, road: Road) -> None:
    """A car ahead is a reason to go slowly, also one on the left, which may not be passed."""
    traffic, conduct, rules = state.traffic, state.conduct, setup.rules
    ego = traffic.ego
    limit = lowest_limit(setup.road, traffic.station[ego], rules.free_ahead)
    if traffic.speed[ego] >= rules.least_pace * limit:
        conduct.dawdling_time = max(conduct.dawdling_time - _FORGIVING * PERIOD, 0.0)
        return
    for lane in range(conduct.right_lane, road.lanes):
        if gap_between(traffic, ego, leader_of(traffic, ego, lane)) <= rules.free_ahead:
            return
    conduct.dawdling_time += PERIOD
    conduct.is_offending = True


@kernel
def broken_rule(state: RoadState, setup: RoadSetup, road: Road) -> int:
    """Watch the ego for one step, and give the Rule that it has broken."""
    traffic, conduct, rules = state.traffic, state.conduct, setup.rules
    if _is_speeding(state, setup):
        return Rule.SPEED_LIMIT.value
    if _is_on_a_solid_line(traffic, setup, road):
        return Rule.SOLID_LINE.value

    last_right_lane, last_left_lane = conduct.right_lane, conduct.left_lane
    _note_conduct(state, road)
    conduct.is_offending = False
    if open_lanes(road, math.inf)[0] < conduct.left_lane < last_left_lane:
        conduct.hogging_time = 0.0  # there is as much time for the next lane as for the last
    if rules.headway:
        _time_tailgating(state, rules, road)
    if min(rules.keep_right, rules.astride) < math.inf:
        _time_lane_use(state, rules, road)
    if rules.least_pace:
        _time_dawdling(state, setup, road)

    if rules.pass_right_below < math.inf and _passed_on_the_right(state, rules, road):
        return Rule.PASSING_ON_THE_RIGHT.value
    moves_right = conduct.right_lane < last_right_lane
    if moves_right and _is_close_behind(traffic, road, conduct.right_lane, 0.0, rules.cut_in):
        return Rule.CUTTING_IN.value
    moves_left = conduct.left_lane > last_left_lane
    if moves_left and _is_close_behind(traffic, road, conduct.left_lane, rules.blind_spot, 0.0):
        return Rule.CUTTING_IN.value
    if conduct.tailgating_time > rules.grace + _TICK:
        return Rule.HEADWAY.value
    if conduct.hogging_time > rules.keep_right + _TICK:
        return Rule.KEEP_RIGHT.value
    if conduct.astride_time > rules.astride + _TICK:
        return Rule.ONE_LANE.value
    if conduct.dawdling_time > rules.dawdling + _TICK:
        return Rule.DAWDLING.value
    return Rule.NONE.value
