"""Odometry's stages of the loop."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.envs.odometry.driver import set_off, steer
from wheelbase.envs.odometry.scenario import SAMPLE_TIME
from wheelbase.envs.odometry.state import SAMPLES, OdometryState, Setup
from wheelbase.sensors.gnss import take_fix
from wheelbase.sensors.imu import draw_faults, drift_compass, read_imu
from wheelbase.world.geometry import along_arc, wrap
from wheelbase.world.outcome import Outcome, outcome_reward
from wheelbase.world.ranges import draw
from wheelbase.world.streams import random

# The errors that halve the reward for an estimate, as shares of the circumference. A difference
# between the wheels bends the whole path, and so does about ten times the harm.
_COMMON_SCALE, _DIFFERENCE_SCALE = 0.0025, 0.00025


@kernel
def _draw_circumferences(state: OdometryState, setup: Setup) -> None:
    readings = state.readings
    wear = draw(state.world_rng, setup.tyres.wear)
    uneven = draw(state.world_rng, setup.tyres.uneven)
    readings.circumferences[0] = setup.circumference * (1.0 - wear - uneven)
    readings.circumferences[1] = setup.circumference * (1.0 - wear + uneven)
    readings.estimate[0] = readings.estimate[1] = setup.circumference
    state.info.circumference_error = setup.circumference * max(abs(wear), abs(uneven))


@kernel
def start(state: OdometryState, setup: Setup) -> None:
    ego, rng, garage, tyres = state.ego, state.world_rng, state.garage, state.tyres
    set_off(state, setup)
    state.last_heading = ego.heading
    for row in state.history:
        row[0], row[1] = ego.x, ego.y
    _draw_circumferences(state, setup)
    garage.after = draw(rng, setup.drive.distance)
    garage.length = draw(rng, setup.garage.length)
    garage.speed = draw(rng, setup.garage.speed)
    garage.aisle = draw(rng, setup.garage.aisle)
    garage.turn_radius = draw(rng, setup.garage.turn_radius)
    tyres.slip = draw(rng, setup.tyres.slip)
    tyres.squash = draw(rng, setup.tyres.squash)
    tyres.spin = draw(rng, setup.tyres.spin)
    tyres.growth = draw(rng, setup.tyres.growth)
    draw_faults(setup.imu, state.imu_faults, state.noise)


@kernel
def act(state: OdometryState, setup: Setup) -> None:
    """The agent answers the observation that announces the garage. That answer may be its last."""
    has_answered = state.readings.garage and state.actions_taken > state.actions_before_garage + 1
    if setup.rules.frozen and has_answered:
        return
    estimate = state.readings.estimate
    estimate[0], estimate[1] = state.action.rear_left, state.action.rear_right


@kernel
def _count_wheels(
    state: OdometryState, setup: Setup, rolled: float, turned: float, push: float, cornering: float
) -> None:
    counts, tyres = state.readings.wheels[state.samples % SAMPLES], state.tyres
    grown = 1.0 + tyres.growth * (rolled / SAMPLE_TIME) ** 2
    spun = 1.0 + tyres.spin * push
    for wheel in range(2):
        side = 2.0 * wheel - 1.0
        # The outer tyre carries more, and so rolls smaller.
        squashed = 1.0 - side * tyres.squash * cornering
        circumference = state.readings.circumferences[wheel] * squashed * grown
        travelled = rolled + 0.5 * side * setup.track * turned
        state.revolutions[wheel] += travelled * spun / circumference
        total = state.revolutions[wheel]
        if setup.ticks:
            total = math.floor(total * setup.ticks) / setup.ticks
        counts[wheel] = total - state.counted[wheel]
        state.counted[wheel] = total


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
def _reckon(pose: Floats, counts: Floats, circumferences: Floats, track: float) -> None:
    left, right = counts[0] * circumferences[0], counts[1] * circumferences[1]
    pose[0], pose[1], pose[2] = along_arc(
        pose[0], pose[1], pose[2], 0.5 * (left + right), (right - left) / track
    )


@kernel
def advance(state: OdometryState, setup: Setup) -> None:
    """Take a sample of every sensor, and in the garage dead-reckon with the agent's estimate."""
    ego, readings = state.ego, state.readings
    rolled = ego.odometer - state.last_odometer
    turned = ego.heading - state.last_heading
    speed, yaw_rate = rolled / SAMPLE_TIME, turned / SAMPLE_TIME
    push = (speed - state.last_speed) / SAMPLE_TIME
    cornering = speed * yaw_rate
    state.last_odometer, state.last_heading, state.last_speed = ego.odometer, ego.heading, speed
    if state.tyres.slip:
        slide = state.tyres.slip * cornering * rolled
        ego.x, ego.y = ego.x + slide * math.sin(ego.heading), ego.y - slide * math.cos(ego.heading)

    sample = state.samples % SAMPLES
    _count_wheels(state, setup, rolled, turned, push, cornering)
    drift_compass(setup.imu, state.imu_faults, SAMPLE_TIME, state.noise)
    truth = push, cornering, yaw_rate, ego.heading
    read_imu(setup.imu, state.imu_faults, truth, state.noise, readings.imu[sample])
    _receive(state, setup)
    if readings.garage:
        _reckon(state.reckoned, readings.wheels[sample], readings.estimate, setup.track)
        _reckon(state.ideal, readings.wheels[sample], readings.circumferences, setup.track)
    state.samples += 1
    steer(state, setup)


@kernel
def sense(state: OdometryState, setup: Setup) -> None:
    """The samples are in already. The garage is announced a step before the estimate counts."""
    ego = state.ego
    if state.readings.garage or ego.odometer < state.garage.after:
        return
    state.readings.garage = 1.0
    state.actions_before_garage = state.actions_taken
    for axis, value in enumerate((ego.x, ego.y, ego.heading)):
        state.entrance[axis] = state.reckoned[axis] = state.ideal[axis] = value
    state.entrance[3] = ego.odometer


@kernel
def _closeness(estimate: Floats, truth: Floats) -> float:
    """1 for an exact estimate, and towards 0 for a poor one."""
    left, right = estimate[0] / truth[0] - 1.0, estimate[1] / truth[1] - 1.0
    common = 0.5 * math.fabs(left + right)
    difference = math.fabs(right - left)
    return 0.5 / (1.0 + common / _COMMON_SCALE) + 0.5 / (1.0 + difference / _DIFFERENCE_SCALE)


@kernel
def _judge_garage(state: OdometryState, setup: Setup) -> None:
    info, ego, pose = state.info, state.ego, state.reckoned
    x, y, heading = ego.x, ego.y, ego.heading
    if setup.rules.against_true_wheels:
        x, y, heading = state.ideal[0], state.ideal[1], state.ideal[2]
    info.position_error = math.hypot(pose[0] - x, pose[1] - y)
    info.heading_error = abs(wrap(pose[2] - heading))
    info.peak_position_error = max(info.peak_position_error, info.position_error)
    info.reward_position = 0.4 / (1.0 + info.position_error / 0.25)
    info.reward_heading = 0.1 / (1.0 + info.heading_error / 0.02)
    if ego.odometer - state.entrance[3] >= state.garage.length:
        good = info.peak_position_error < setup.rules.position_error
        state.outcome = Outcome.SUCCESS if good else Outcome.INACCURATE
        info.reward_outcome = outcome_reward(state.outcome)


@kernel
def judge(state: OdometryState, setup: Setup) -> None:
    info, odometer, drive = state.info, state.ego.odometer, state.garage.after
    truth, estimate = state.readings.circumferences, state.readings.estimate
    info.circumference_error = 0.5 * (abs(estimate[0] - truth[0]) + abs(estimate[1] - truth[1]))
    share_of_drive = (min(odometer, drive) - min(info.distance, drive)) / drive
    info.reward_estimate = (
        setup.rules.estimate_reward * share_of_drive * _closeness(estimate, truth)
    )
    info.distance = odometer
    if state.readings.garage and odometer != state.entrance[3]:
        _judge_garage(state, setup)
