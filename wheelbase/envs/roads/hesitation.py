"""A driver who cannot decide to pass: it sits in the ego's blind spot, and then drops back."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.state import RoadSetup, RoadState
from wheelbase.world.geometry import clip
from wheelbase.world.ranges import draw
from wheelbase.world.traffic import Traffic, gap_between, leader_of

_BESIDE, _BEHIND = -0.6, -3.6  # where its middle should be, in lengths of the ego from the ego's
_HEADWAY = 0.45  # [s]
_GRUDGING_HEADWAY = 0.15  # [s] behind an ego that blocks its way, which so cannot keep it off
_CREEP = 0.7  # [lengths/s] at which it draws level, so that the sonars give fair warning
_BRAKES, _ENGINE = 1.15, 1.8  # as shares of the ego's, which so cannot shake it off
_EAGERNESS = 1.0  # [1/s] at which it closes the last of a distance
_REACTION = 0.2  # [s] in which it takes up a speed


@kernel
def _closing_speed(distance: float, braking: float) -> float:
    """At which to make up a distance, so as not to overshoot."""
    speed = min(_EAGERNESS * abs(distance), math.sqrt(2.0 * braking * abs(distance)))
    return math.copysign(speed, distance)


@kernel
def _is_blocking(traffic: Traffic, setup: RoadSetup, lane: int) -> bool:
    """Whether the ego, which is ahead in this lane, has nothing to pass on its right."""
    ego = traffic.ego
    gap = gap_between(traffic, ego, leader_of(traffic, ego, max(lane - 1, 0)))
    return bool(lane > 0 and gap > setup.rules.free_ahead)


@kernel
def _wanted_speed(state: RoadState, setup: RoadSetup, rank: int) -> float:
    traffic, drivers, ego = state.traffic, setup.drivers, state.traffic.ego
    place = _BESIDE if state.draws_level else _BEHIND
    to_go = traffic.station[ego] + place * traffic.length[ego] - traffic.station[rank]
    straggling = max(to_go + (_BEHIND - place) * traffic.length[ego], 0.0)
    fastest = _CREEP * traffic.length[ego] + _EAGERNESS * straggling
    gaining = min(_closing_speed(to_go, drivers.comfortable_braking), fastest)
    keeping_pace = traffic.speed[ego] + gaining

    leader = leader_of(traffic, rank, traffic.lane[rank])
    is_blocked = leader == ego and _is_blocking(traffic, setup, traffic.lane[rank])
    headway = _GRUDGING_HEADWAY if is_blocked else _HEADWAY
    safe_gap = drivers.standstill_gap + headway * traffic.speed[rank]
    room = gap_between(traffic, rank, leader) - safe_gap
    following = traffic.speed[leader] + _closing_speed(room, drivers.comfortable_braking)
    return float(min(keeping_pace, following, traffic.desired_speed[rank]))


@kernel
def hesitate(state: RoadState, setup: RoadSetup) -> None:
    """Set the acceleration of every car that hesitates. They take their turns together."""
    traffic, turns = state.traffic, setup.hesitation
    if state.time >= state.turn_ends:
        state.draws_level = not state.draws_level
        lasts = draw(state.world_rng, turns.beside if state.draws_level else turns.behind)
        state.turn_ends = state.time + lasts
    braking = _BRAKES * setup.vehicle.max_braking
    brisk = _ENGINE * setup.vehicle.max_acceleration
    for rank in range(traffic.count):
        is_ahead = gap_between(traffic, traffic.ego, rank) > 0.0
        if state.hesitating & (1 << traffic.identity[rank]) and not is_ahead:
            wish = (_wanted_speed(state, setup, rank) - traffic.speed[rank]) / _REACTION
            traffic.acceleration[rank] = clip(wish, -braking, brisk)
