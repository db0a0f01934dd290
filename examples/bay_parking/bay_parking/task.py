"""Reverse into a bay. The aisle runs along +x, and the free bay lies below y = 0, at x = 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import shapely

import wheelbase.authoring as wb

DEPTH, AISLE, REACH = 5.2, 7.5, 20.0  # [m]: of a bay, across the aisle, and along it each way
GOAL_Y = -4.0  # of the rear axle


@dataclass(frozen=True)
class Bays(wb.Scenario):
    bay_width: wb.Range = wb.setting(wb.Range(2.6, 3.0), 2.0, 5.0)
    start_heading: wb.Range = wb.setting(wb.exactly(0.0), -0.15, 0.15)
    tolerance: float = wb.setting(0.3, 0.01, 2.0)  # [m] from the goal


@dataclass(frozen=True)
class Setup:
    scenario: Bays
    vehicle: wb.Vehicle
    privileged: bool


class Controls:
    speed: float
    steering: float


class Readings(Controls):
    pose: Annotated[wb.Floats, 3]


class Info(wb.Info):
    reward_approach: float
    reward_outcome: float
    error: float


class State(wb.State):
    action: Controls
    readings: Readings
    info: Info
    body: wb.Box
    neighbours: Annotated[Sequence[wb.Box], 2]


@wb.kernel
def start(state: State, setup: Setup) -> None:
    rng, ego = state.world_rng, state.ego
    width = wb.draw(rng, setup.scenario.bay_width)
    for index, x in enumerate((-width, width)):
        wb.place_box(state.neighbours[index], x, -0.5 * DEPTH, 0.5 * math.pi, 4.5, 1.8, 1.5)
    ego.x, ego.y = wb.uniform(rng, -14.0, -8.0), wb.uniform(rng, 2.0, 3.5)
    ego.heading = wb.draw(rng, setup.scenario.start_heading)
    state.info.error = math.hypot(ego.x, ego.y - GOAL_Y)


@wb.kernel
def act(state: State, setup: Setup) -> None:
    state.command.speed, state.command.steering = state.action.speed, state.action.steering


@wb.kernel
def advance(state: State, setup: Setup) -> None:
    ego, body = state.ego, state.body
    wb.place_body(body, ego.x, ego.y, ego.heading, setup.vehicle)
    across = wb.extent(body, 0.0, 1.0)
    if wb.touches_any(body, state.neighbours, 2):
        state.outcome = wb.Outcome.COLLISION
    elif abs(body.x) > REACH or body.y + across > AISLE or body.y - across < -DEPTH - 0.3:
        state.outcome = wb.Outcome.OFF_ROAD


@wb.kernel
def sense(state: State, setup: Setup) -> None:
    ego, readings = state.ego, state.readings
    deviation = 0.0 if setup.privileged else 0.01 * state.noise.level
    readings.speed, readings.steering = ego.speed, ego.steering
    for index, value in enumerate((ego.x, ego.y, wb.wrap(ego.heading))):
        readings.pose[index] = value + deviation * wb.normal(state.noise)


@wb.kernel
def judge(state: State, setup: Setup) -> None:
    ego, info = state.ego, state.info
    error = math.hypot(ego.x, ego.y - GOAL_Y)
    info.reward_approach, info.error = info.error - error, error
    straight = abs(wb.wrap(ego.heading - 0.5 * math.pi)) < math.radians(5)
    parked = error < setup.scenario.tolerance and straight and abs(ego.speed) < 0.05
    if parked and state.outcome == wb.Outcome.RUNNING:
        state.outcome = wb.Outcome.SUCCESS
    info.reward_outcome = wb.outcome_reward(state.outcome)


class BayParking(wb.Task):
    summary = "Reverse into a bay between two cars."
    scenario_type = Bays
    state = State
    stages = wb.Stages(start, act, advance, sense, judge)
    metrics = {"error": "m"}  # noqa: RUF012

    def prepare(self) -> None:
        self.setup = Setup(self.scenario, self.vehicle, self.privileged)
        lock = self.vehicle.max_steering
        controls = [
            wb.Field("speed", -2.0, 2.0, "m/s", "Negative is reverse."),
            wb.Field("steering", -lock, lock, "rad", "The wheel angle, left positive."),
        ]
        low, high = (-REACH, -DEPTH, -math.pi), (REACH, AISLE, math.pi)
        pose = wb.Field("pose", low, high, "m, m, rad", "From the mouth of the bay.", (3,))
        self.brief(observations=[*controls, pose], actions=controls)

    def scene(self, state: State) -> wb.Scene:
        return wb.Scene.of(
            state.time,
            self.vehicle,
            state.ego,
            bodies=[wb.Body.of(box, "car", index) for index, box in enumerate(state.neighbours)],
            cars=[wb.Car.of(box, index) for index, box in enumerate(state.neighbours)],
            roads=[shapely.box(-REACH, -DEPTH - 0.3, REACH, AISLE)],
            view_width=2.0 * REACH,
            view_aspect=0.4,
            view_centre=(0.0, 1.0),
        )
