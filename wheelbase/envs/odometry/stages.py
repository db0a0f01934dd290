"""Odometry's stages of the loop."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.odometry.state import (
    AISLE,
    GARAGE_LENGTH,
    GARAGE_SPEED,
    SAMPLE_TIME,
    SAMPLES,
    TURN_RADIUS,
    Constants,
    OdometryState,
    Setup,
)
from wheelbase.sensors.gnss import take_fix
from wheelbase.sensors.imu import read_imu
from wheelbase.world.geometry import along_arc, wrap
from wheelbase.world.outcome import Outcome
from wheelbase.world.route import follow, place_on, project
from wheelbase.world.streams import random, uniform

GOOD_POSITION = 0.25  # [m]
OUTCOME_WEIGHT = 20.0
# As shares of the radius. On the paper's 312.6 mm: up to its 6 mm of wear, and 1 mm apart.
MOST_WEAR, MOST_UNEVEN = 6.0 / 312.6, 0.5 / 312.6
# What `dynamic` adds, for each m/s^2 of cornering: side-slip [rad], and a share of the radius.
SLIP, SQUASH = 0.004, 0.0003
TICKS = 96  # of an encoder, in a revolution


@kernel
def start(state: OdometryState, setup: Setup) -> None:
    constants, ego, chance, readings = setup.constants[0], state.ego, state.chance, state.readings
    state.station, state.pace = random(chance) * len(setup.route), uniform(chance, 0.9, 1.0)
    ego.x, ego.y, ego.heading = place_on(setup.route, state.station, 0.0)
    state.last_heading = ego.heading
    for row in state.history:
        row[0], row[1] = ego.x, ego.y
    wear = uniform(chance, MOST_UNEVEN, MOST_WEAR - MOST_UNEVEN)
    uneven = uniform(chance, -MOST_UNEVEN, MOST_UNEVEN)
    readings.circumferences[0] = constants.circumference * (1.0 - wear - uneven)
    readings.circumferences[1] = constants.circumference * (1.0 - wear + uneven)
    readings.estimate[0] = readings.estimate[1] = constants.circumference
    state.info.circumference_error = constants.circumference * wear


@kernel
def act(state: OdometryState, setup: Setup) -> None:
    estimate = state.readings.estimate
    estimate[0], estimate[1] = state.action.rear_left, state.action.rear_right


@kernel
def _steer(state: OdometryState, setup: Setup) -> None:
    constants, ego, command = setup.constants[0], state.ego, state.command
    if state.readings.garage:
        lap = (ego.odometer - state.entrance[3]) % (AISLE + math.pi * TURN_RADIUS)
        command.speed = GARAGE_SPEED
        command.steering = (
            -math.atan(constants.vehicle.wheelbase / TURN_RADIUS) if lap > AISLE else 0.0
        )
        return
    state.station, state.offset = project(setup.route, ego.x, ego.y, state.station)
    pose, wheelbase = (ego.x, ego.y, ego.heading), constants.vehicle.wheelbase
    speed, command.steering = follow(
        setup.route, pose, ego.speed, state.station, state.offset, wheelbase
    )
    to_go = max(constants.distance - ego.odometer - 10.0, 0.0)
    command.speed = min(state.pace * speed, math.sqrt(GARAGE_SPEED**2 + 4.0 * to_go))


@kernel
def _count_wheels(
    state: OdometryState, constants: Constants, rolled: float, turned: float, cornering: float
) -> None:
    counts = state.readings.wheels[state.samples % SAMPLES]
    for wheel in range(2):
        side = 2.0 * wheel - 1.0
        circumference = state.readings.circumferences[wheel]
        if constants.dynamic:  # the outer tyre carries more, and so rolls smaller
            circumference *= 1.0 - side * SQUASH * cornering
        state.revolutions[wheel] += (rolled + 0.5 * side * constants.track * turned) / circumference
        total = state.revolutions[wheel]
        total = math.floor(total * TICKS) / TICKS if constants.dynamic else total
        counts[wheel], state.counted[wheel] = total - state.counted[wheel], total


@kernel
def _receive(state: OdometryState, constants: Constants) -> None:
    row, history = state.readings.gnss[state.samples % SAMPLES], state.history
    history[state.samples % len(history), 0] = state.ego.x
    history[state.samples % len(history), 1] = state.ego.y
    row[0] = row[1] = row[2] = 0.0
    if state.readings.garage or (state.samples + 1) % round(constants.gnss.period / SAMPLE_TIME):
        return
    state.outage_left -= constants.gnss.period
    if (
        constants.outage_rate
        and random(state.chance) < constants.outage_rate * constants.gnss.period
    ):
        state.outage_left = uniform(state.chance, 5.0, 25.0)
    if state.outage_left <= 0.0:
        then = history[(state.samples - round(constants.latency / SAMPLE_TIME)) % len(history)]
        take_fix(constants.gnss, state.receiver, then[0], then[1], state.noise)
        row[0], row[1], row[2] = state.receiver.x, state.receiver.y, state.receiver.hdop


@kernel
def advance(state: OdometryState, setup: Setup) -> None:
    """Take a sample of every sensor, and in the garage dead-reckon with the agent's estimate."""
    constants, ego, readings = setup.constants[0], state.ego, state.readings
    rolled, turned = ego.odometer - state.last_odometer, ego.heading - state.last_heading
    speed, yaw_rate = rolled / SAMPLE_TIME, turned / SAMPLE_TIME
    push, cornering = (speed - state.last_speed) / SAMPLE_TIME, speed * yaw_rate
    state.last_odometer, state.last_heading, state.last_speed = ego.odometer, ego.heading, speed
    if constants.dynamic:
        slide = SLIP * cornering * rolled
        ego.x, ego.y = ego.x + slide * math.sin(ego.heading), ego.y - slide * math.cos(ego.heading)

    sample = state.samples % SAMPLES
    _count_wheels(state, constants, rolled, turned, cornering)
    read_imu(
        constants.imu, (push, cornering, yaw_rate, ego.heading), state.noise, readings.imu[sample]
    )
    _receive(state, constants)
    if readings.garage:
        left = readings.wheels[sample, 0] * readings.estimate[0]
        right, pose = readings.wheels[sample, 1] * readings.estimate[1], state.reckoned
        pose[0], pose[1], pose[2] = along_arc(
            pose[0], pose[1], pose[2], 0.5 * (left + right), (right - left) / constants.track
        )
    state.samples += 1
    _steer(state, setup)


@kernel
def sense(state: OdometryState, setup: Setup) -> None:
    """The samples are in already. The garage is announced a step before the estimate counts."""
    ego, entrance, pose = state.ego, state.entrance, state.reckoned
    if not state.readings.garage and ego.odometer >= setup.constants[0].distance:
        state.readings.garage = 1.0
        entrance[0], entrance[1], entrance[2], entrance[3] = ego.x, ego.y, ego.heading, ego.odometer
        pose[0], pose[1], pose[2] = ego.x, ego.y, ego.heading


@kernel
def judge(state: OdometryState, setup: Setup) -> float:
    info, ego, pose, readings = state.info, state.ego, state.reckoned, state.readings
    truth, estimate = readings.circumferences, readings.estimate
    info.circumference_error = 0.5 * (abs(estimate[0] - truth[0]) + abs(estimate[1] - truth[1]))
    info.distance = ego.odometer
    if not readings.garage or ego.odometer == state.entrance[3]:
        return 0.0
    info.position_error = math.hypot(pose[0] - ego.x, pose[1] - ego.y)
    info.heading_error = abs(wrap(pose[2] - ego.heading))
    info.peak_position_error = max(info.peak_position_error, info.position_error)
    info.reward_position = 0.4 / (1.0 + info.position_error / GOOD_POSITION)
    info.reward_heading = 0.1 / (1.0 + info.heading_error / 0.02)
    if ego.odometer - state.entrance[3] >= GARAGE_LENGTH:
        good = info.peak_position_error < GOOD_POSITION
        state.outcome = Outcome.SUCCESS if good else Outcome.INACCURATE
        info.reward_outcome = OUTCOME_WEIGHT if good else 0.0
    return info.reward_position + info.reward_heading + info.reward_outcome
