"""Localization's stages of the loop. The reported pose is `readings.pose`."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.localization.camera import look_up_map, past_pose, photograph, place_traffic
from wheelbase.envs.localization.state import (
    FRAME_DELAY,
    HISTORY,
    SAMPLE_TIME,
    SAMPLES,
    LocalizationState,
    Setup,
)
from wheelbase.sensors.gnss import take_fix
from wheelbase.world.geometry import along_arc, clip, rotate, touches_any, wrap
from wheelbase.world.outcome import Outcome, outcome_reward
from wheelbase.world.ranges import draw, draw_whole, given
from wheelbase.world.route import follow, place_on, project
from wheelbase.world.streams import normal, random, uniform
from wheelbase.world.vehicle import place_body

WAIT = 3.0  # [s] for which the car stands at the start
WANDER_TIME = 6.0  # [s] over which the driver's line forgets itself


@kernel
def _put_on_route(state: LocalizationState, setup: Setup) -> None:
    ego, starts = state.ego, rows(setup.starts)
    station = float(starts[int(random(state.world_rng) * len(starts))])
    ego.x, ego.y, ego.heading = place_on(rows(setup.route), station, 0.0)
    ego.speed, ego.steering = min(ego.speed, rows(setup.route)[int(station)].speed), 0.0
    state.station = state.believed_station = station
    state.last_heading = ego.heading
    for row in state.history:
        row[0], row[1], row[2] = ego.x, ego.y, ego.heading


@kernel
def _measure(state: LocalizationState) -> None:
    ego, pose, error, info = state.ego, state.readings.pose, state.readings.error, state.info
    cos, sin = math.cos(ego.heading), math.sin(ego.heading)
    error[0], error[1] = rotate(pose[0] - ego.x, pose[1] - ego.y, cos, -sin)
    error[2] = wrap(pose[2] - ego.heading)
    info.longitudinal_error, info.lateral_error = abs(error[0]), abs(error[1])
    info.heading_error = abs(error[2])


@kernel
def start(state: LocalizationState, setup: Setup) -> None:
    ego, noise, rng, odometry = state.ego, state.noise, state.world_rng, setup.odometry
    _put_on_route(state, setup)
    state.missing_poles = int(uniform(rng, 2.0**24, 2.0**30)) | 1
    kidnap_time = draw(rng, setup.drive.kidnap_at)
    state.kidnap_time = kidnap_time if given(kidnap_time) else math.inf
    state.vans = draw_whole(rng, setup.drive.vans)
    state.wander_deviation = draw(rng, setup.drive.wander)
    state.unsettled_until = setup.rules.settling
    state.speed_scale = 1.0 + noise.level * odometry.speed_scale * normal(noise)
    state.yaw_rate_offset = noise.level * odometry.yaw_rate_offset * normal(noise)
    take_fix(setup.gnss, state.receiver, ego.x, ego.y, noise)
    state.readings.new_fix = 1.0
    pose = state.readings.pose
    pose[0], pose[1] = state.receiver.x, state.receiver.y
    pose[2] = wrap(ego.heading + noise.level * odometry.first_heading * normal(noise))
    _measure(state)


@kernel
def act(state: LocalizationState, setup: Setup) -> None:
    """Correct the reported pose, and let the driver or the autopilot steer."""
    action, pose, ego = state.action, state.readings.pose, state.ego
    dx, dy = rotate(action.forward, action.left, math.cos(pose[2]), math.sin(pose[2]))
    pose[0] = clip(pose[0] + dx, -setup.bound, setup.bound)
    pose[1] = clip(pose[1] + dy, -setup.bound, setup.bound)
    pose[2] = wrap(pose[2] + action.turn)
    state.readings.new_fix = 0.0
    if state.time >= state.kidnap_time:
        _put_on_route(state, setup)
        state.kidnap_time, state.unsettled_until = math.inf, state.time + setup.rules.settling

    kept = 1.0 - SAMPLES * SAMPLE_TIME / WANDER_TIME
    fresh = state.wander_deviation * math.sqrt(1.0 - kept**2)
    state.wander = kept * state.wander + fresh * normal(state.world_rng)
    seen, station, offset = (ego.x, ego.y, ego.heading), state.station, state.offset - state.wander
    if setup.closed_loop:
        seen = (pose[0], pose[1], pose[2])
        station, offset = project(rows(setup.route), pose[0], pose[1], state.believed_station)
        state.believed_station = station
    if state.time >= WAIT:
        state.command.speed, state.command.steering = follow(
            rows(setup.route), seen, ego.speed, station, offset, setup.vehicle.wheelbase
        )


@kernel
def advance(state: LocalizationState, setup: Setup) -> None:
    """Take an odometry sample, and carry the reported pose forward by it."""
    ego, readings, noise = state.ego, state.readings, state.noise
    rolled, turned = ego.odometer - state.last_odometer, ego.heading - state.last_heading
    state.last_odometer, state.last_heading = ego.odometer, ego.heading
    speed = state.speed_scale * rolled / SAMPLE_TIME
    speed += noise.level * setup.odometry.speed * normal(noise) if rolled else 0.0
    yaw_rate = turned / SAMPLE_TIME + state.yaw_rate_offset
    yaw_rate += noise.level * setup.odometry.yaw_rate * normal(noise)
    sample, pose = state.samples % SAMPLES, readings.pose
    readings.odometry[sample, 0], readings.odometry[sample, 1] = speed, yaw_rate
    pose[0], pose[1], heading = along_arc(
        pose[0], pose[1], pose[2], speed * SAMPLE_TIME, yaw_rate * SAMPLE_TIME
    )
    pose[2] = wrap(heading)

    state.samples += 1
    row = state.history[state.samples % HISTORY]
    row[0], row[1], row[2] = ego.x, ego.y, ego.heading
    if state.samples % round(setup.gnss.period / SAMPLE_TIME) == 0:
        take_fix(setup.gnss, state.receiver, ego.x, ego.y, noise)
        readings.new_fix = 1.0
    station, state.offset = project(rows(setup.route), ego.x, ego.y, state.station)
    state.info.distance += station - state.station
    state.station = station


@kernel
def sense(state: LocalizationState, setup: Setup) -> None:
    readings, ego = state.readings, state.ego
    pose, receiver = readings.pose, state.receiver
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    readings.gnss[0], readings.gnss[1], readings.hdop = receiver.x, receiver.y, receiver.hdop
    if readings.new_fix:
        offset = rotate(receiver.x - pose[0], receiver.y - pose[1], cos, -sin)
        readings.gnss_offset[0], readings.gnss_offset[1] = offset
    place_traffic(state, setup)

    taken = state.frames * setup.frame_period
    readings.new_frame = 1.0 if taken + (FRAME_DELAY + state.latency) <= state.time + 1e-9 else 0.0
    if readings.new_frame:
        state.frames += 1
        state.frame_time, readings.frame_age = taken, state.time - taken
        photograph(state, setup, past_pose(state, taken))
        back = -readings.frame_age * readings.odometry[SAMPLES - 1, 0]
        turn = -readings.frame_age * readings.odometry[SAMPLES - 1, 1]
        look_up_map(state, setup, along_arc(pose[0], pose[1], pose[2], back, turn))
    place_body(state.body, ego.x, ego.y, ego.heading, setup.vehicle)
    _measure(state)


@kernel
def judge(state: LocalizationState, setup: Setup) -> None:
    info = state.info
    if state.time >= state.unsettled_until:
        state.settled_steps += 1
        share = 1.0 / state.settled_steps
        info.lateral_rms = math.sqrt(
            (1 - share) * info.lateral_rms**2 + share * info.lateral_error**2
        )
        info.longitudinal_rms = math.sqrt(
            (1 - share) * info.longitudinal_rms**2 + share * info.longitudinal_error**2
        )
    # Never negative, so that leaving the road early gains nothing.
    info.reward_lateral = 0.02 / (1.0 + info.lateral_error / 0.2)
    info.reward_longitudinal = 0.005 / (1.0 + info.longitudinal_error / 0.5)
    info.reward_heading = 0.005 / (1.0 + info.heading_error / 0.02)

    if touches_any(state.body, state.traffic, state.traffic_count):
        state.outcome = Outcome.COLLISION
    elif setup.closed_loop and abs(state.offset) > setup.rules.road_margin:
        state.outcome = Outcome.OFF_ROAD
    elif info.distance >= setup.distance and state.settled_steps:
        good = info.lateral_rms < setup.rules.lateral_rms
        state.outcome = Outcome.SUCCESS if good else Outcome.INACCURATE
    info.reward_outcome = outcome_reward(state.outcome)
