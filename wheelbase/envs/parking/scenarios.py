"""The street, and where the vehicle starts on it."""

import math
from enum import IntEnum

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.parking.state import (
    CURB_HEIGHT,
    LANE_BAND,
    MAX_BOXES,
    PAVEMENTS,
    ROW,
    ParkingState,
    Setup,
)
from wheelbase.world.geometry import place_box
from wheelbase.world.streams import random, uniform

_PARKED = 0.26  # [m] from the curb: the paper's mean
_SKEW = math.radians(1)


class Scenario(IntEnum):
    BETWEEN = 0
    ONE_CAR = 1
    EMPTY = 2
    GARAGE = 3
    CORNER = 4
    SHORT_GAP_FIRST = 5
    PAPER = 6  # any of those above
    TIGHT = 7
    CASE = 8


@kernel
def _park_car(state: ParkingState, setup: Setup, rear: float) -> float:
    """Park a car with its rear bumper here. Gives where its front bumper is."""
    length = setup.vehicle.length * uniform(state.chance, 0.9, 1.1)
    width = setup.unit * uniform(state.chance, 1.65, 1.8)
    side = setup.unit * uniform(state.chance, ROW - 0.2, ROW)
    height = setup.unit * uniform(state.chance, 1.35, 1.7)
    box = state.boxes[state.box_count]
    place_box(box, rear + 0.5 * length, side - 0.5 * width, 0.0, length, width, height)
    state.box_count += 1
    return rear + length


@kernel
def _park_row(state: ParkingState, setup: Setup, rear: float, cars: int) -> float:
    front = _park_car(state, setup, rear)
    for _ in range(cars - 1):
        front = _park_car(state, setup, front + setup.unit * uniform(state.chance, 0.5, 1.3))
    return front


@kernel
def _pave(state: ParkingState, setup: Setup, index: int, start: float, end: float) -> None:
    depth, height = setup.unit * uniform(state.chance, 2.5, 3.5), setup.unit * CURB_HEIGHT
    place_box(
        state.boxes[index], 0.5 * (start + end), -0.5 * depth, 0.0, end - start, depth, height
    )


@kernel
def _open_street(state: ParkingState, setup: Setup, cars: int) -> float:
    """No more than one car: beside the start, or a little ahead. Gives a free place's start."""
    length = setup.vehicle.length
    state.space_start, state.space_end = state.street_start, 10.0 * length
    state.street_end = state.space_end
    if cars == 0:
        return 2.0 * length
    return _park_car(state, setup, length * uniform(state.chance, -0.3, 2.5))


@kernel
def _lined_street(state: ParkingState, setup: Setup, scenario: int) -> tuple[float, float]:
    """A row of cars with one space in it. Gives the stretch where the curb is broken."""
    chance, length = state.chance, setup.vehicle.length
    x = _park_row(state, setup, state.street_start, 3 + int(2 * random(chance)))
    if scenario == Scenario.SHORT_GAP_FIRST:
        x = _park_car(state, setup, x + setup.one_move_gap * uniform(chance, 0.55, 0.85))
    opening = 0.0
    if scenario == Scenario.GARAGE or scenario == Scenario.CORNER:
        opening = length * uniform(chance, 0.8, 1.0) * (2.2 if scenario == Scenario.CORNER else 1.0)
    gap = setup.one_move_gap * uniform(chance, 1.16, 1.35)
    if scenario == Scenario.TIGHT:
        gap = length * uniform(chance, 1.18, 1.27)

    opening_first = random(chance) < 0.5
    state.space_start = x + opening if opening_first else x
    state.space_end = state.space_start + gap
    state.street_end = _park_row(state, setup, x + opening + gap, MAX_BOXES - state.box_count)
    return (x, x + opening) if opening_first else (x + gap, x + gap + opening)


@kernel
def lay_out(state: ParkingState, setup: Setup) -> None:
    ego, chance, vehicle, unit = state.ego, state.chance, setup.vehicle, setup.unit
    scenario = setup.scenario
    if scenario == Scenario.CASE:
        ego.x, ego.y, ego.heading = setup.case_start[0], setup.case_start[1], setup.case_start[2]
        return
    if scenario == Scenario.PAPER:
        scenario = int(random(chance) * Scenario.PAPER.value)

    state.box_count = PAVEMENTS
    state.street_start = -vehicle.length * uniform(chance, 1.0, 1.5)
    if scenario == Scenario.ONE_CAR or scenario == Scenario.EMPTY:
        free = _open_street(state, setup, int(scenario == Scenario.ONE_CAR))
        start, end = free, free + 1.25 * setup.one_move_gap
        break_start = break_end = state.street_end
    else:
        break_start, break_end = _lined_street(state, setup, scenario)
        start, end = state.space_start, state.space_end
    _pave(state, setup, 0, state.street_start - 2.0 * vehicle.length, break_start)
    _pave(state, setup, 1, break_end, state.street_end + 2.0 * vehicle.length)
    state.goal_x = 0.5 * (start + end) - vehicle.centre
    state.goal_y = unit * _PARKED + 0.5 * vehicle.width

    if setup.pulling_out:
        ego.x = state.goal_x + (end - start - vehicle.length) * uniform(chance, -0.35, 0.35)
        ego.y = 0.5 * vehicle.width + unit * uniform(chance, 0.18, 0.36)
        ego.heading = uniform(chance, -_SKEW, _SKEW)
        state.goal_x = ego.x + 2.0 * vehicle.length
        state.goal_y = 0.5 * (vehicle.width + unit * (LANE_BAND[0] + LANE_BAND[1]))
    else:
        clearance = unit * uniform(chance, 0.05, 3.2)
        ego.y = unit * ROW + clearance + 0.5 * vehicle.width
        ego.heading = uniform(chance, -_SKEW, _SKEW) * min(clearance / unit, 1.0)
