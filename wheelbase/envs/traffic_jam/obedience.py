"""Obeying the driver: STOP, the preferred speed, and the lane."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.rules import within
from wheelbase.envs.roads.state import PERIOD
from wheelbase.envs.traffic_jam.state import Setup, TrafficJamState
from wheelbase.world.outcome import Rule
from wheelbase.world.road import lane_at, lane_is_open, lane_offset
from wheelbase.world.traffic import Traffic, follower_of, gap_between, leader_of

_MERGE_BRAKING = 3.0  # [m/s^2]; the most that a merge may ask of anyone
# A lane is free beyond doubt if each gap has this much [m], this headway, and this long to close.
_FREE_GAP, _FREE_HEADWAY, _FREE_TIME = 5.0, 1.0, 6.0
_CHANGE_SPEED = 3.0  # [m/s]; a car that is held below this need not change lanes
_ROOM = 12.0  # [m] of gap beyond which a slow car ahead is no such hindrance
_CHANGE_LENGTH, _CHANGE_TIME = 25.0, 6.0  # [m] and [s] of dashed line that a change may need


@kernel
def _is_moving(state: TrafficJamState, setup: Setup) -> bool:
    return state.ego.speed >= setup.rules.standing_speed


@kernel
def _is_above_preferred(state: TrafficJamState, setup: Setup) -> bool:
    return state.ego.speed > state.readings.preferred_speed + setup.rules.speeding


@kernel
def _is_free_between(traffic: Traffic, follower: int, leader: int) -> bool:
    closing = max(traffic.speed[follower] - traffic.speed[leader], 0.0)
    needed = _FREE_GAP + _FREE_HEADWAY * traffic.speed[follower] + _FREE_TIME * closing
    return bool(gap_between(traffic, follower, leader) > needed)


@kernel
def _is_safe_between(traffic: Traffic, follower: int, leader: int, time_gap: float) -> bool:
    closing = max(traffic.speed[follower] - traffic.speed[leader], 0.0)
    needed = time_gap * traffic.speed[follower] + 0.5 * closing * closing / _MERGE_BRAKING
    return bool(gap_between(traffic, follower, leader) > needed)


@kernel
def _is_held_up(state: TrafficJamState) -> bool:
    """By its driver, a limit or the car ahead. To dawdle by choice is no excuse."""
    traffic, readings = state.traffic, state.readings
    if readings.stop or min(readings.limit, readings.preferred_speed) < _CHANGE_SPEED:
        return True
    for lane in range(state.touched.right, state.touched.left + 1):
        leader = leader_of(traffic, traffic.ego, lane)
        is_near = gap_between(traffic, traffic.ego, leader) < _ROOM
        if is_near and traffic.speed[leader] < _CHANGE_SPEED:
            return True
    return False


@kernel
def _could_change(state: TrafficJamState, setup: Setup) -> bool:
    """Whether nothing keeps the ego from moving one lane toward the one that is wanted."""
    traffic, ego = state.traffic, state.traffic.ego
    lane = state.lane + (1 if state.wanted_lane > state.lane else -1)
    start = traffic.station[ego] - setup.vehicle.length
    end = traffic.station[ego] + _CHANGE_LENGTH + _CHANGE_TIME * state.ego.speed
    if _is_held_up(state) or not lane_is_open(rows(setup.street)[0], lane, end):
        return False
    for solid in rows(setup.road.solid):
        if solid.start < end and start < solid.end:
            return False
    behind = follower_of(traffic, ego, lane)
    if behind >= 0 and not _is_free_between(traffic, behind, ego):
        return False
    return _is_free_between(traffic, ego, leader_of(traffic, ego, lane))


@kernel
def _lanes_touched(state: TrafficJamState, setup: Setup) -> tuple[int, int]:
    """The rightmost and the leftmost lane that the body reaches into."""
    road, offset = rows(setup.street)[0], state.traffic.offset[state.traffic.ego]
    return lane_at(road, offset - state.across), lane_at(road, offset + state.across)


@kernel
def _cuts_off(state: TrafficJamState, setup: Setup) -> bool:
    """Whether the body has just entered a lane too near to a car in it."""
    traffic, ego, time_gap = state.traffic, state.traffic.ego, setup.rules.merge_gap
    right, left = _lanes_touched(state, setup)
    has_entered = right < state.touched.right or left > state.touched.left
    lane = right if right < state.touched.right else left
    state.touched.right, state.touched.left = right, left
    if not has_entered or time_gap == 0.0:
        return False
    behind = follower_of(traffic, ego, lane)
    if behind >= 0 and not _is_safe_between(traffic, behind, ego, time_gap):
        return True
    return not _is_safe_between(traffic, ego, leader_of(traffic, ego, lane), time_gap)


@kernel
def _strays(state: TrafficJamState, setup: Setup) -> bool:
    """Whether the body is over a line that the driver has not asked it to cross."""
    road, offset = rows(setup.street)[0], state.traffic.offset[state.traffic.ego]
    right = lane_offset(road, state.permitted.right) - 0.5 * road.lane_width
    left = lane_offset(road, state.permitted.left) + 0.5 * road.lane_width
    return bool(offset - state.across < right or offset + state.across > left)


@kernel
def _meets_a_solid_line(state: TrafficJamState, setup: Setup) -> bool:
    was_dashed = state.was_dashed
    state.was_dashed = not within(setup.road.solid, state.traffic.station[state.traffic.ego])
    return was_dashed and not state.was_dashed


@kernel
def accept_the_lane(state: TrafficJamState) -> None:
    """The lane that the ego is in is the right one: at the start, and while a person steers."""
    state.permitted.right = state.permitted.left = state.lane
    state.touched.right = state.touched.left = state.lane
    if not state.readings.blinker:
        state.wanted_lane = state.lane


@kernel
def hand_over(state: TrafficJamState) -> None:
    """While a person has the wheel, no clock runs, so the automation later starts afresh."""
    accept_the_lane(state)
    state.stop_time = state.slow_time = 0.0
    state.change_time = state.crossing_time = state.stray_time = 0.0
    state.info.lag = state.pace_speed = 0.0


@kernel
def _time_the_lane(state: TrafficJamState, setup: Setup) -> None:
    rules, permitted, wanted = setup.rules, state.permitted, state.wanted_lane
    waits = rules.change_within < math.inf and state.lane != wanted
    if waits and state.lane == state.last_lane and _could_change(state, setup):
        state.change_time += PERIOD
    else:
        state.change_time = 0.0
    state.last_lane = state.lane

    if state.touched.right == state.touched.left:
        state.crossing_time = max(state.crossing_time - PERIOD, 0.0)
    elif not _is_held_up(state):
        state.crossing_time += PERIOD

    if state.time > state.settling_until:
        permitted.right = permitted.left = wanted
    else:
        permitted.right, permitted.left = min(permitted.right, wanted), max(permitted.left, wanted)
    if rules.stray < math.inf and _strays(state, setup):
        state.stray_time += PERIOD
    else:  # it runs down no faster than up, so a moment back in the lane is no cure
        state.stray_time = max(state.stray_time - PERIOD, 0.0)


@kernel
def time_the_requests(state: TrafficJamState, setup: Setup) -> None:
    """Run the clock of each thing that the driver wants."""
    readings = state.readings
    if readings.stop and (setup.rules.stay_stopped or _is_moving(state, setup)):
        state.stop_time += PERIOD
    else:
        state.stop_time = 0.0
    state.slow_time += PERIOD
    if readings.preferred_speed < state.last_preferred_speed:
        state.slow_time = 0.0
    state.last_preferred_speed = readings.preferred_speed
    _time_the_lane(state, setup)


@kernel
def disobeyed_rule(state: TrafficJamState, setup: Setup) -> int:
    """Which of the driver's rules the ego has broken in this step, if any."""
    rules = setup.rules
    if _cuts_off(state, setup):
        return Rule.CUTTING_IN.value
    if state.stop_time > rules.stop_within and _is_moving(state, setup):
        return Rule.STOP_REQUEST.value
    if state.slow_time > rules.slow_within and _is_above_preferred(state, setup):
        return Rule.SPEED_REQUEST.value
    is_too_late = _meets_a_solid_line(state, setup) and misses_the_lane(state, setup)
    if is_too_late or state.change_time > rules.change_within:
        return Rule.LANE_REQUEST.value
    if state.stray_time > rules.stray or state.crossing_time > rules.change_within:
        return Rule.ONE_LANE.value
    return Rule.NONE.value


@kernel
def has_yet_to_obey(state: TrafficJamState, setup: Setup) -> bool:
    """Whether STOP is held, or a lower speed unanswered. The finish is no escape from those."""
    rules = setup.rules
    if rules.stay_stopped and state.readings.stop:
        return True
    return rules.slow_within < math.inf and _is_above_preferred(state, setup)


@kernel
def misses_the_lane(state: TrafficJamState, setup: Setup) -> bool:
    """Whether the scenario's driver is still waiting for a lane. A person may ask for anything."""
    binds = setup.rules.change_within < math.inf and not state.person_drives
    return binds and state.lane != state.wanted_lane


@kernel
def impatience(state: TrafficJamState, setup: Setup) -> float:
    """From 0 to 1: how far the ego is from what is asked, times the share of its time used up."""
    rules, speed, top = setup.rules, state.ego.speed, setup.road.speed_limit
    worst = state.change_time / rules.change_within
    if rules.stay_stopped:
        worst = max(worst, min(state.stop_time / rules.stop_within, 1.0) * speed / top)
    excess = speed - state.readings.preferred_speed
    worst = max(worst, min(state.slow_time / rules.slow_within, 1.0) * excess / top)
    return min(worst, 1.0)
