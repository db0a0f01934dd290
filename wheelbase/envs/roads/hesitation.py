"""A driver who cannot decide to pass: it sits in the ego's blind spot, and then drops back."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.state import RoadSetup, RoadState
from wheelbase.world.geometry import clip
from wheelbase.world.ranges import draw
from wheelbase.world.traffic import Traffic, gap_between, leader_of

_BESIDE, _BEHIND = -0.6, -4.0  # where its middle should be, in lengths of the ego from the ego's
_HEADWAY = 0.5  # [s]
_EAGERNESS = 1.0  # [1/s] at which it closes the last of a distance
_REACTION = 0.2  # [s] in which it takes up a speed


@kernel
def _closing_speed(distance: float, braking: float) -> float:
    """At which to make up a distance, so as not to overshoot."""
    speed = min(_EAGERNESS * abs(distance), math.sqrt(2.0 * braking * abs(distance)))
    return math.copysign(speed, distance)


@kernel
def _wanted_speed(traffic: Traffic, setup: RoadSetup, rank: int, place: float) -> float:
    drivers, ego = setup.drivers, traffic.ego
    to_go = traffic.station[ego] + place * traffic.length[ego] - traffic.station[rank]
    keeping_pace = traffic.speed[ego] + _closing_speed(to_go, drivers.comfortable_braking)

    leader = leader_of(traffic, rank, traffic.lane[rank])
    safe_gap = drivers.standstill_gap + _HEADWAY * traffic.speed[rank]
    room = gap_between(traffic, rank, leader) - safe_gap
    following = traffic.speed[leader] + _closing_speed(room, drivers.comfortable_braking)
    return float(min(keeping_pace, following, traffic.desired_speed[rank]))


@kernel
def hesitate(state: RoadState, setup: RoadSetup) -> None:
    """Set the acceleration of every car that hesitates. They take their turns together."""
    traffic, drivers, turns = state.traffic, setup.drivers, setup.hesitation
    if state.time >= state.turn_ends:
        state.draws_level = not state.draws_level
        lasts = draw(state.world_rng, turns.beside if state.draws_level else turns.behind)
        state.turn_ends = state.time + lasts
    place = _BESIDE if state.draws_level else _BEHIND
    for rank in range(traffic.count):
        if state.hesitating & (1 << traffic.identity[rank]):
            wish = (_wanted_speed(traffic, setup, rank, place) - traffic.speed[rank]) / _REACTION
            brisk = 2.0 * drivers.acceleration
            traffic.acceleration[rank] = clip(wish, -drivers.max_braking, brisk)
