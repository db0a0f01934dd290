"""Odometry's stages of the loop."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.odometry.scenario import SAMPLE_TIME
from wheelbase.envs.odometry.state import SAMPLES, OdometryState, Setup
from wheelbase.sensors.gnss import take_fix
from wheelbase.sensors.imu import read_imu
from wheelbase.world.geometry import along_arc, wrap
from wheelbase.world.outcome import Outcome, outcome_reward
from wheelbase.world.ranges import draw
from wheelbase.world.route import follow, place_on, project
from wheelbase.world.streams import random


@kernel
def start(state: OdometryState, setup: Setup) -> None:
    ego, rng, readings, garage = state.ego, state.world_rng, state.readings, state.garage
    state.station = random(rng) * len(rows(setup.route))
    state.pace = draw(rng, setup.drive.pace)
    ego.x, ego.y, ego.heading = place_on(rows(setup.route), state.station, 0.0)
    state.last_heading = ego.heading
    for row in state.history:
        row[0], row[1] = ego.x, ego.y
    wear, uneven = draw(rng, setup.tyres.wear), draw(rng, setup.tyres.uneven)
    readings.circumferences[0] = setup.circumference * (1.0 - wear - uneven)
    readings.circumferences[1] = setup.circumference * (1.0 - wear + uneven)
    readings.estimate[0] = readings.estimate[1] = setup.circumference
    state.info.circumference_error = setup.circumference * max(abs(wear), abs(uneven))
    garage.after = draw(rng, setup.drive.distance)
    garage.length = draw(rng, setup.garage.length)
    garage.speed = draw(rng, setup.garage.speed)
    garage.aisle = draw(rng, setup.garage.aisle)
    garage.turn_radius = draw(rng, setup.garage.turn_radius)


@kernel
def act(state: OdometryState, setup: Setup) -> None:
    estimate = state.readings.estimate
    estimate[0], estimate[1] = state.action.rear_left, state.action.rear_right


@kernel
def _steer(state: OdometryState, setup: Setup) -> None:
    ego, command, garage = state.ego, state.command, state.garage
    if state.readings.garage:
        lap = (ego.odometer - state.entrance[3]) % (garage.aisle + math.pi * garage.turn_radius)
        command.speed = garage.speed
        turning = -math.atan(setup.vehicle.wheelbase / garage.turn_radius)
        command.steering = turning if lap > garage.aisle else 0.0
        return
    state.station, state.offset = project(rows(setup.route), ego.x, ego.y, state.station)
    pose, wheelbase = (ego.x, ego.y, ego.heading), setup.vehicle.wheelbase
    speed, command.steering = follow(
        rows(setup.route), pose, ego.speed, state.station, state.offset, wheelbase
    )
    to_go = max(garage.after - ego.odometer - 10.0, 0.0)
    command.speed = min(state.pace * speed, math.sqrt(garage.speed**2 + 4.0 * to_go))


@kernel
def _count_wheels(
    state: OdometryState, setup: Setup, rolled: float, turned: float, cornering: float
) -> None:
    counts = state.readings.wheels[state.samples % SAMPLES]
    for wheel in range(2):
        side = 2.0 * wheel - 1.0
        # The outer tyre carries more, and so rolls smaller.
        squashed = 1.0 - side * setup.tyres.squash * cornering
        circumference = state.readings.circumferences[wheel] * squashed
        state.revolutions[wheel] += (rolled + 0.5 * side * setup.track * turned) / circumference
        total = state.revolutions[wheel]
        if setup.ticks:
            total = math.floor(total * setup.ticks) / setup.ticks
        counts[wheel], state.counted[wheel] = total - state.counted[wheel], total


@kernel
def _receive(state: OdometryState, setup: Setup) -> None:
    row, history = state.readings.gnss[state.samples % SAMPLES], state.history
    history[state.samples % len(history), 0] = state.ego.x
    history[state.samples % len(history), 1] = state.ego.y
    row[0] = row[1] = row[2] = 0.0
    if state.readings.garage or (state.samples + 1) % round(setup.gnss.period / SAMPLE_TIME):
        return
    state.outage_left -= setup.gnss.period
    outages = setup.outages
    if outages.rate and random(state.world_rng) < outages.rate * setup.gnss.period:
        state.outage_left = draw(state.world_rng, outages.duration)
    if state.outage_left <= 0.0:
        then = history[(state.samples - round(state.latency / SAMPLE_TIME)) % len(history)]
        take_fix(setup.gnss, state.receiver, then[0], then[1], state.noise)
        row[0], row[1], row[2] = state.receiver.x, state.receiver.y, state.receiver.hdop


@kernel
def advance(state: OdometryState, setup: Setup) -> None:
    """Take a sample of every sensor, and in the garage dead-reckon with the agent's estimate."""
    ego, readings = state.ego, state.readings
    rolled, turned = ego.odometer - state.last_odometer, ego.heading - state.last_heading
    speed, yaw_rate = rolled / SAMPLE_TIME, turned / SAMPLE_TIME
    push, cornering = (speed - state.last_speed) / SAMPLE_TIME, speed * yaw_rate
    state.last_odometer, state.last_heading, state.last_speed = ego.odometer, ego.heading, speed
    if setup.tyres.slip:
        slide = setup.tyres.slip * cornering * rolled
        ego.x, ego.y = ego.x + slide * math.sin(ego.heading), ego.y - slide * math.cos(ego.heading)

    sample = state.samples % SAMPLES
    _count_wheels(state, setup, rolled, turned, cornering)
    read_imu(setup.imu, (push, cornering, yaw_rate, ego.heading), state.noise, readings.imu[sample])
    _receive(state, setup)
    if readings.garage:
        left = readings.wheels[sample, 0] * readings.estimate[0]
        right, pose = readings.wheels[sample, 1] * readings.estimate[1], state.reckoned
        pose[0], pose[1], pose[2] = along_arc(
            pose[0], pose[1], pose[2], 0.5 * (left + right), (right - left) / setup.track
        )
    state.samples += 1
    _steer(state, setup)


@kernel
def sense(state: OdometryState, setup: Setup) -> None:
    """The samples are in already. The garage is announced a step before the estimate counts."""
    ego, entrance, pose = state.ego, state.entrance, state.reckoned
    if not state.readings.garage and ego.odometer >= state.garage.after:
        state.readings.garage = 1.0
        entrance[0], entrance[1], entrance[2], entrance[3] = ego.x, ego.y, ego.heading, ego.odometer
        pose[0], pose[1], pose[2] = ego.x, ego.y, ego.heading


@kernel
def judge(state: OdometryState, setup: Setup) -> None:
    info, ego, pose, readings = state.info, state.ego, state.reckoned, state.readings
    truth, estimate = readings.circumferences, readings.estimate
    info.circumference_error = 0.5 * (abs(estimate[0] - truth[0]) + abs(estimate[1] - truth[1]))
    info.distance = ego.odometer
    if not readings.garage or ego.odometer == state.entrance[3]:
        return
    info.position_error = math.hypot(pose[0] - ego.x, pose[1] - ego.y)
    info.heading_error = abs(wrap(pose[2] - ego.heading))
    info.peak_position_error = max(info.peak_position_error, info.position_error)
    info.reward_position = 0.4 / (1.0 + info.position_error / 0.25)
    info.reward_heading = 0.1 / (1.0 + info.heading_error / 0.02)
    if ego.odometer - state.entrance[3] >= state.garage.length:
        good = info.peak_position_error < setup.rules.position_error
        state.outcome = Outcome.SUCCESS if good else Outcome.INACCURATE
        info.reward_outcome = outcome_reward(state.outcome)
