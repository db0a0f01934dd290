"""The streets of the shipped scenarios of Parking-v0 and PullOut-v0, as they were released.

Their files say much the same, and take over once a user changes the street. Here the lengths go
with the vehicle's length and turning circle.
"""

import math
from enum import IntEnum

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.parking.placing import pave
from wheelbase.envs.parking.state import PAVEMENTS, ParkingState, Setup
from wheelbase.world.geometry import place_box
from wheelbase.world.streams import random, uniform

RELEASED_BOXES = PAVEMENTS + 8
# In metres, for a car 1.8 m wide.
ROW = 2.1
_PARKED = 0.26  # from the curb: the mean of the paper's trials
_LANE_BAND = (ROW + 0.3, ROW + 2.0)
_SKEW = math.radians(1)


class Start(IntEnum):
    NONE = 0
    BETWEEN = 1
    ONE_CAR = 2
    EMPTY = 3
    GARAGE = 4
    CORNER = 5
    SHORT_GAP_FIRST = 6
    PAPER = 7  # any of the six above
    TIGHT = 8


@kernel
def _park_car(state: ParkingState, setup: Setup, rear: float) -> float:
    """Park a car with its rear bumper here. Gives where its front bumper is."""
    rng, box = state.world_rng, state.boxes[state.box_count]
    length = setup.vehicle.length * uniform(rng, 0.9, 1.1)
    width = setup.unit * uniform(rng, 1.65, 1.8)
    side = setup.unit * uniform(rng, ROW - 0.2, ROW)
    height = setup.unit * uniform(rng, 1.35, 1.7)
    place_box(box, rear + 0.5 * length, side - 0.5 * width, 0.0, length, width, height)
    state.box_count += 1
    return rear + length


@kernel
def _park_row(state: ParkingState, setup: Setup, rear: float, cars: int) -> float:
    front = _park_car(state, setup, rear)
    for _ in range(cars - 1):
        front = _park_car(state, setup, front + setup.unit * uniform(state.world_rng, 0.5, 1.3))
    return front


@kernel
def _open_street(state: ParkingState, setup: Setup, kind: int) -> tuple[float, float]:
    """No more than one car: beside the start, or a little ahead. Gives a free place."""
    length = setup.vehicle.length
    state.space_start = state.street_start
    state.space_end = state.street_end = 10.0 * length
    free = 2.0 * length
    if kind == Start.ONE_CAR:
        free = _park_car(state, setup, length * uniform(state.world_rng, -0.3, 2.5))
    pave(state, setup, state.street_end, state.street_end)
    return free, free + 1.25 * setup.one_move_gap


@kernel
def _lined_street(state: ParkingState, setup: Setup, kind: int) -> tuple[float, float]:
    """A row of cars with one space in it. Gives that space."""
    rng, length = state.world_rng, setup.vehicle.length
    x = _park_row(state, setup, state.street_start, 3 + int(2 * random(rng)))
    if kind == Start.SHORT_GAP_FIRST:
        x = _park_car(state, setup, x + setup.one_move_gap * uniform(rng, 0.55, 0.85))
    opening = 0.0
    if kind == Start.GARAGE or kind == Start.CORNER:
        opening = length * uniform(rng, 0.8, 1.0) * (2.2 if kind == Start.CORNER else 1.0)
    gap = setup.one_move_gap * uniform(rng, 1.16, 1.35)
    if kind == Start.TIGHT:
        gap = length * uniform(rng, 1.18, 1.27)

    opening_first = random(rng) < 0.5
    state.space_start = x + opening if opening_first else x
    state.space_end = state.space_start + gap
    state.street_end = _park_row(state, setup, x + opening + gap, RELEASED_BOXES - state.box_count)
    opening_start = x if opening_first else x + gap
    pave(state, setup, opening_start, opening_start + opening)
    return state.space_start, state.space_end


@kernel
def lay_out_as_released(state: ParkingState, setup: Setup) -> None:
    ego, rng, vehicle, unit = state.ego, state.world_rng, setup.vehicle, setup.unit
    kind = 1 + int(random(rng) * 6) if setup.released == Start.PAPER else setup.released
    state.box_count = PAVEMENTS
    state.street_start = -vehicle.length * uniform(rng, 1.0, 1.5)
    if kind == Start.ONE_CAR or kind == Start.EMPTY:
        start, end = _open_street(state, setup, kind)
    else:
        start, end = _lined_street(state, setup, kind)
    state.goal_x = 0.5 * (start + end) - vehicle.centre
    state.goal_y = unit * _PARKED + 0.5 * vehicle.width

    if setup.pulling_out:
        ego.x = state.goal_x + (end - start - vehicle.length) * uniform(rng, -0.35, 0.35)
        ego.y = 0.5 * vehicle.width + unit * uniform(rng, 0.18, 0.36)
        ego.heading = uniform(rng, -_SKEW, _SKEW)
        state.goal_x = ego.x + 2.0 * vehicle.length
        state.goal_y = 0.5 * (vehicle.width + unit * (_LANE_BAND[0] + _LANE_BAND[1]))
    else:
        clearance = unit * uniform(rng, 0.05, 3.2)
        ego.y = unit * ROW + clearance + 0.5 * vehicle.width
        ego.heading = uniform(rng, -_SKEW, _SKEW) * min(clearance / unit, 1.0)
