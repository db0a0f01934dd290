"""The ego's crashes, as HighwayEnv has them. The other cars pass through each other.

A crash is foreseen one tick ahead, from the cars' velocities. In that tick the two are pushed
apart. From then on they slide to a stop, until the step is over.
"""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway_fast.state import CAR_LENGTH, CAR_WIDTH, FastState, SteeredTraffic
from wheelbase.world.geometry import Box, boxes_touch, extent

_DIAGONAL = math.hypot(CAR_LENGTH, CAR_WIDTH)
_INSTANT = 1e-6  # [ticks] after the first touch, when rounding can no longer part the two


@kernel
def _place(box: Box, traffic: SteeredTraffic, rank: int) -> None:
    box.x, box.y = traffic.station[rank], traffic.offset[rank]
    box.cos, box.sin = traffic.cos[rank], traffic.sin[rank]
    box.half_length, box.half_width = 0.5 * CAR_LENGTH, 0.5 * CAR_WIDTH


@kernel
def sweep(a: Box, b: Box, dx: float, dy: float) -> tuple[float, float, float]:
    """Move `a` by (dx, dy), and see whether any of the boxes' four axes keeps them apart all along.

    Gives the share of the move after which none does any more, or infinity. With it comes the
    shortest push, along an axis and away from `b`, that is as long as their overlap on it.
    """
    when, depth, push_x, push_y = 0.0, math.inf, 0.0, 0.0
    for x, y in ((-a.sin, a.cos), (a.cos, a.sin), (-b.sin, b.cos), (b.cos, b.sin)):
        apart, move = (a.x - b.x) * x + (a.y - b.y) * y, dx * x + dy * y
        reach = extent(a, x, y) + extent(b, x, y)
        overlap = reach + 0.5 * abs(move) - abs(apart + 0.5 * move)
        if overlap < 0.0:
            return math.inf, 0.0, 0.0
        if abs(apart) > reach:
            when = max(when, (abs(apart) - reach) / abs(move))
        if overlap < depth:
            depth, away = overlap, math.copysign(overlap, apart)
            push_x, push_y = away * x, away * y
    return when, push_x, push_y


@kernel
def _note_contact(state: FastState, wait: float) -> None:
    """Keep for the Scene where every car will be after this many seconds."""
    traffic = state.traffic
    for rank in range(traffic.count):
        row, distance = state.crash.contact[traffic.identity[rank]], traffic.speed[rank] * wait
        row[0] = traffic.station[rank] + distance * traffic.cos[rank]
        row[1] = traffic.offset[rank] + distance * traffic.sin[rank]
        row[2] = traffic.heading[rank]
        row[3] = traffic.speed[rank]


@kernel
def _wreck(state: FastState, identity: int) -> None:
    state.wrecked |= 1 << identity
    state.traffic.crashed[state.traffic.rank[identity]] = 1


@kernel
def _foresee_crash_with(state: FastState, rank: int, tick: float) -> None:
    traffic, body, other = state.traffic, state.body, state.other_body
    _place(other, traffic, rank)
    ours, theirs = traffic.speed[traffic.ego] * tick, traffic.speed[rank] * tick
    if (other.x - body.x) ** 2 + (other.y - body.y) ** 2 > (_DIAGONAL + ours) ** 2:
        return
    dx, dy = ours * body.cos - theirs * other.cos, ours * body.sin - theirs * other.sin
    when, push_x, push_y = sweep(body, other, dx, dy)
    if when == math.inf:
        return
    if not (state.pushed or state.wrecked):
        _note_contact(state, (when + _INSTANT) * tick)
    identity, push = traffic.identity[rank], state.crash.push
    if not state.pushed >> identity:  # of several cars, the last to have started pushes the ego
        push[0, 0], push[0, 1] = 0.5 * push_x, 0.5 * push_y
    push[identity, 0], push[identity, 1] = -0.5 * push_x, -0.5 * push_y
    state.pushed |= 1 | 1 << identity
    if boxes_touch(body, other):
        _wreck(state, 0)
        _wreck(state, identity)


@kernel
def foresee_crashes(state: FastState, tick: float) -> None:
    """The cars must be sorted."""
    traffic, ego = state.traffic, state.traffic.ego
    _place(state.body, traffic, ego)
    reach = _DIAGONAL + traffic.speed[ego] * tick
    for direction in (-1, 1):
        rank = ego + direction
        while rank >= 0 and abs(traffic.station[rank] - traffic.station[ego]) <= reach:
            _foresee_crash_with(state, rank, tick)
            rank += direction


@kernel
def push_apart(state: FastState) -> None:
    """Carry out the crashes that were foreseen in the last tick."""
    traffic = state.traffic
    for identity in range(traffic.count if state.pushed else 0):
        if state.pushed >> identity & 1:
            traffic.station[traffic.rank[identity]] += state.crash.push[identity, 0]
            traffic.offset[traffic.rank[identity]] += state.crash.push[identity, 1]
            _wreck(state, identity)
    state.pushed = 0
