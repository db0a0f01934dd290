"""The stages of the loop for Parking and PullOut."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.parking.placing import lay_out
from wheelbase.envs.parking.state import PAVEMENTS, PERIOD, ParkingState, Setup
from wheelbase.envs.parking.v0_starts import lay_out_as_released
from wheelbase.sensors.sonar import ping
from wheelbase.world.geometry import extent, rotate, touches_any, wrap
from wheelbase.world.outcome import Outcome, outcome_reward
from wheelbase.world.streams import normal
from wheelbase.world.vehicle import place_body

CASE_DISTANCE, CASE_ANGLE = 0.1, math.radians(3)
STANDING_SPEED = 0.05  # [m/s], for a usual car
CLEARANCE_LIMIT = 10.0  # [m]; any more is reported as this


@kernel
def _measure(state: ParkingState, setup: Setup) -> float:
    """Fill in the metrics. Gives how remote success is: the potential that shapes the reward."""
    ego, body, info = state.ego, state.body, state.info
    info.time, info.heading_error = state.time, abs(wrap(ego.heading))
    dx, dy = ego.x - state.goal_x, ego.y - state.goal_y
    info.goal_distance = math.sqrt(dx * dx + dy * dy)
    if setup.walls.reach:
        return info.goal_distance + 2.0 * info.heading_error

    along = extent(body, 1.0, 0.0)
    info.curb_distance = body.y - extent(body, 0.0, 1.0)
    ahead = behind = CLEARANCE_LIMIT
    for index in range(PAVEMENTS, state.box_count):
        car = state.boxes[index]
        if info.curb_distance < car.y + extent(car, 0.0, 1.0):
            clearance = max(abs(car.x - body.x) - extent(car, 1.0, 0.0) - along, 0.0)
            if car.x > body.x:
                ahead = min(ahead, clearance)
            else:
                behind = min(behind, clearance)
    info.front_clearance, info.rear_clearance = ahead, behind

    outside = max(state.space_start - body.x + along, body.x + along - state.space_end, 0.0)
    travel = 0.0 if setup.pulling_out else 0.2 * outside
    return (travel + 2.0 * abs(dy)) / setup.unit + 2.0 * info.heading_error


@kernel
def start(state: ParkingState, setup: Setup) -> None:
    ego = state.ego
    if setup.walls.reach:
        ego.x, ego.y, ego.heading = setup.walls.start[0], setup.walls.start[1], setup.walls.start[2]
    elif setup.released:
        lay_out_as_released(state, setup)
    else:
        lay_out(state, setup)
    place_body(state.body, ego.x, ego.y, ego.heading, setup.vehicle)
    state.odometer_scale = 1.0 + 0.005 * state.noise.level * normal(state.noise)
    state.start_heading = ego.heading
    state.remoteness = _measure(state, setup)


@kernel
def act(state: ParkingState, setup: Setup) -> None:
    state.command.speed, state.command.steering = state.action.speed, state.action.steering


@kernel
def advance(state: ParkingState, setup: Setup) -> None:
    ego, body = state.ego, state.body
    place_body(body, ego.x, ego.y, ego.heading, setup.vehicle)
    if setup.walls.reach:
        touching = touches_any(body, rows(setup.walls.boxes), len(rows(setup.walls.boxes)))
        away = max(abs(ego.x), abs(ego.y)) > setup.walls.reach
    else:
        touching = touches_any(body, state.boxes, state.box_count)
        across = extent(body, 0.0, 1.0)
        away = not (state.street_start < body.x < state.street_end)
        away |= body.y + across > setup.street.width or body.y < 0.0
    if touching:
        state.outcome = Outcome.COLLISION
    elif away:
        state.outcome = Outcome.OFF_ROAD


@kernel
def _reveal(state: ParkingState) -> None:
    """The goal and every box, in the vehicle's frame."""
    ego, body, goal = state.ego, state.body, state.readings.goal
    goal[0], goal[1] = rotate(state.goal_x - ego.x, state.goal_y - ego.y, body.cos, -body.sin)
    goal[2] = wrap(-ego.heading)
    for index in range(state.box_count):
        box, row = state.boxes[index], state.readings.obstacles[index]
        row[0], row[1] = rotate(box.x - ego.x, box.y - ego.y, body.cos, -body.sin)
        row[2] = wrap(math.atan2(box.sin, box.cos) - ego.heading) if box.sin else goal[2]
        row[3], row[4] = 2.0 * box.half_length, 2.0 * box.half_width


@kernel
def sense(state: ParkingState, setup: Setup) -> None:
    ego, readings = state.ego, state.readings
    place = (ego.x, ego.y, state.body.cos, state.body.sin)
    ping(setup.sonars, place, state.boxes, state.box_count, state.noise, readings.sonar)
    scale = 1.0 if setup.privileged else state.odometer_scale
    readings.speed, readings.steering = scale * ego.speed, ego.steering
    readings.odometer = scale * ego.odometer
    readings.heading = wrap(scale * (ego.heading - state.start_heading))
    if setup.privileged:
        _reveal(state)


@kernel
def _in_place(state: ParkingState, setup: Setup) -> bool:
    info, body = state.info, state.body
    if setup.walls.reach:
        return info.goal_distance <= CASE_DISTANCE and info.heading_error <= CASE_ANGLE
    in_band = setup.rules.nearest <= info.curb_distance <= setup.rules.farthest
    if not in_band or info.heading_error > setup.rules.heading:
        return False
    # Parked means beside the curb for the body's whole length: not across a garage or a corner.
    first, second, along = state.boxes[0], state.boxes[1], extent(body, 1.0, 0.0)
    break_start, break_end = first.x + first.half_length, second.x - second.half_length
    blocking = min(body.x + along, break_end) - max(body.x - along, break_start) > 1e-6
    return setup.pulling_out or not blocking


@kernel
def judge(state: ParkingState, setup: Setup) -> None:
    info, speed = state.info, state.ego.speed
    remoteness = _measure(state, setup)
    info.reward_approach, state.remoteness = state.remoteness - remoteness, remoteness
    info.reward_time = -0.01

    moving = abs(speed) >= STANDING_SPEED * setup.unit
    if moving:
        if speed * state.gear < 0.0:
            info.gear_changes += 1
            info.reward_gears = -0.1
        state.gear = speed
    settled = not moving and _in_place(state, setup)
    state.standing_time = state.standing_time + PERIOD if settled else 0.0
    stood = state.standing_time > setup.rules.standing_time - 0.5 * PERIOD
    if stood and state.outcome == Outcome.RUNNING:
        state.outcome = Outcome.SUCCESS
    info.reward_outcome = outcome_reward(state.outcome)
