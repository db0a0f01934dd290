"""`action="meta"`: five choices, which a controller of lane and speed carries out."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.choices import Choice
from wheelbase.envs.highway.state import HighwayState, Setup
from wheelbase.world.geometry import clip
from wheelbase.world.road import curvature_at, lane_offset, open_lanes

SPEED_STEPS = 5  # from standing to the limit
_LOOKAHEAD = 1.3  # [s]; a change of lane then takes about 3 s


@kernel
def step_speed(state: HighwayState, setup: Setup, steps: int) -> None:
    """Set the speed so many steps from the one that is nearest the car's."""
    step = setup.road.speed_limit / SPEED_STEPS
    wanted = (round(state.ego.speed / step) + steps) * step
    state.set_speed = clip(wanted, 0.0, setup.road.speed_limit)


@kernel
def _take_choice(state: HighwayState, setup: Setup) -> None:
    choice = round(state.action.choice)
    rightmost, leftmost = open_lanes(state.road, state.traffic.station[state.traffic.ego])
    if choice == Choice.LEFT.value:
        state.set_lane = min(state.set_lane + 1, leftmost)
    elif choice == Choice.RIGHT.value:
        state.set_lane = max(state.set_lane - 1, rightmost)
    elif choice == Choice.FASTER.value:
        step_speed(state, setup, 1)
    elif choice == Choice.SLOWER.value:
        step_speed(state, setup, -1)


@kernel
def _steering_to_lane(state: HighwayState, setup: Setup) -> float:
    """Pure pursuit of a point in the middle of the set lane."""
    traffic, vehicle = state.traffic, setup.vehicle
    lookahead = max((_LOOKAHEAD + 2.0 * state.latency) * state.ego.speed, 1.5 * vehicle.length)
    offset = traffic.offset[traffic.ego] + (lookahead - vehicle.centre) * state.heading_error
    error = offset - lane_offset(state.road, state.set_lane)
    bend = curvature_at(state.road, traffic.station[traffic.ego]) - 2.0 * error / lookahead**2
    lock = setup.scale.steering_limit
    return clip(math.atan(vehicle.wheelbase * bend), -lock, lock)


@kernel
def carry_out(state: HighwayState, setup: Setup) -> None:
    """A choice counts once, however many steps its action lasts."""
    if state.choices_taken < state.actions_taken:
        state.choices_taken = state.actions_taken
        _take_choice(state, setup)
    state.command.speed = state.set_speed
    state.command.steering = _steering_to_lane(state, setup)
