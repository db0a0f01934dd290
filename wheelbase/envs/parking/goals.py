"""Parking's `observation="goal"`: the form that hindsight experience replay needs.

Poses are true, and in the space's frame: from its middle along the street, and from the curb.
"""

import numpy as np

from wheelbase.briefing import Field, Layout
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.envs.parking.state import ParkingState, Setup
from wheelbase.world.outcome import Outcome

ALONG, ACROSS, COS, SIN, SPEED, FAILED = range(6)  # the values of a goal
# The weights of its errors, for each metre or m/s of a usual car. A space is long and narrow.
# The car must turn to get nearer the curb, so a heavy weight on the heading would hold it off.
_ALONG_WEIGHT, _ACROSS_WEIGHT, _HEADING_WEIGHT, _SPEED_WEIGHT = 0.02, 0.2, 0.2, 0.03
FAILURE_COST = 8.0  # about as much as standing in the lane for ever, at a discount of 0.9


def goal_layout(setup: Setup, street: float, speed: float) -> Layout:
    """`street` is how long that may be [m], and `speed` the highest that the car can have."""
    lock, width = setup.vehicle.max_steering, setup.street.width
    low, high = (-street, 0.0, -1.0, -1.0, -speed), (street, width, 1.0, 1.0, speed)
    units, pose = "m, m, 1, 1, m/s", "x, y, the heading's cosine and sine, and the speed"
    return Layout(
        [
            Field(
                "observation",
                (*low, -lock, 0.0),
                (*high, lock, street),
                f"{units}, rad, m",
                f"The rear axle's {pose}; the wheel angle; the length of the space.",
                (7,),
            ),
            Field(
                "achieved_goal",
                (*low, 0.0),
                (*high, 1.0),
                f"{units}, 1",
                "The first five again, and 1 if the episode has just failed.",
                (6,),
            ),
            Field(
                "desired_goal",
                (*low, 0.0),
                (*high, 1.0),
                f"{units}, 1",
                "The `achieved_goal` of a car that stands in the middle of the space.",
                (6,),
            ),
        ],
        goal=True,
    )


@kernel
def reveal_goals(state: ParkingState) -> None:
    ego, readings = state.ego, state.readings
    achieved, desired = readings.achieved_goal, readings.desired_goal
    middle = 0.5 * (state.space_start + state.space_end)
    achieved[ALONG], achieved[ACROSS] = ego.x - middle, ego.y
    achieved[COS], achieved[SIN] = state.body.cos, state.body.sin
    achieved[SPEED] = ego.speed
    desired[ALONG], desired[ACROSS] = state.goal_x - middle, state.goal_y
    desired[COS] = 1.0
    for index in range(FAILED):
        readings.observation[index] = achieved[index]
    readings.observation[5] = ego.steering
    readings.observation[6] = state.space_end - state.space_start


@kernel
def flag_failure(state: ParkingState) -> None:
    """Once the step has been judged."""
    if state.outcome != Outcome.RUNNING and state.outcome != Outcome.SUCCESS:
        state.readings.achieved_goal[FAILED] = 1.0


def goal_reward(achieved: Floats, desired: Floats, unit: float) -> Floats:
    """For goals in SI units, or batches of them. The root keeps a slope close to the goal."""
    error = achieved - desired
    distance = (
        _ALONG_WEIGHT * np.abs(error[..., ALONG]) / unit
        + _ACROSS_WEIGHT * np.abs(error[..., ACROSS]) / unit
        + _HEADING_WEIGHT * np.hypot(error[..., COS], error[..., SIN])
        + _SPEED_WEIGHT * np.abs(error[..., SPEED]) / unit
    )
    return np.asarray(-np.sqrt(distance) - FAILURE_COST * achieved[..., FAILED])
