"""Localization's stages of the loop, up to the judging. The reported pose is `readings.pose`."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.localization.camera import look_up_map, past_pose, photograph, place_traffic
from wheelbase.envs.localization.driver import choose_line, put_on_route, steer
from wheelbase.envs.localization.faults import draw_faults, read_odometry, slip
from wheelbase.envs.localization.state import (
    FRAME_DELAY,
    HISTORY,
    SAMPLE_TIME,
    SAMPLES,
    LocalizationState,
    Setup,
)
from wheelbase.sensors.gnss import take_fix
from wheelbase.world.geometry import along_arc, clip, rotate, wrap
from wheelbase.world.ranges import draw, draw_whole, given
from wheelbase.world.route import project
from wheelbase.world.streams import normal, uniform
from wheelbase.world.vehicle import place_body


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
    choose_line(state, setup)
    put_on_route(state, setup)
    state.missing_poles = int(uniform(rng, 2.0**24, 2.0**30)) | 1
    kidnap_time = draw(rng, setup.drive.kidnap_at)
    state.kidnap_time = kidnap_time if given(kidnap_time) else math.inf
    state.vans = draw_whole(rng, setup.drive.vans)
    state.wander_deviation = draw(rng, setup.drive.wander)
    state.unsettled_until = setup.rules.settling
    strays = draw(rng, setup.strays)
    state.stray_chance = strays / (1.0 - strays)  # there are as many places for them as poles
    draw_faults(state, setup)
    take_fix(setup.gnss, state.receiver, ego.x, ego.y, noise)
    state.readings.new_fix = 1.0
    pose = state.readings.pose
    pose[0], pose[1] = state.receiver.x, state.receiver.y
    pose[2] = wrap(ego.heading + noise.level * odometry.first_heading * normal(noise))
    _measure(state)


@kernel
def act(state: LocalizationState, setup: Setup) -> None:
    """Correct the reported pose, and let the driver or the autopilot steer."""
    action, pose = state.action, state.readings.pose
    largest_move, largest_turn = setup.rules.largest_move, setup.rules.largest_turn
    forward = clip(action.forward, -largest_move, largest_move)
    left = clip(action.left, -largest_move, largest_move)
    dx, dy = rotate(forward, left, math.cos(pose[2]), math.sin(pose[2]))
    pose[0] = clip(pose[0] + dx, -setup.bound, setup.bound)
    pose[1] = clip(pose[1] + dy, -setup.bound, setup.bound)
    pose[2] = wrap(pose[2] + clip(action.turn, -largest_turn, largest_turn))
    state.readings.new_fix = 0.0
    if state.time >= state.kidnap_time:
        put_on_route(state, setup)
        state.kidnap_time = math.inf
        state.unsettled_until = state.time + setup.rules.settling
    steer(state, setup)


@kernel
def advance(state: LocalizationState, setup: Setup) -> None:
    """Take an odometry sample, and carry the reported pose forward by it."""
    ego, readings, noise = state.ego, state.readings, state.noise
    slip(state, setup)
    speed, yaw_rate = read_odometry(state, setup)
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
        state.frame_time = taken
        readings.frame_age = state.time - taken
        photograph(state, setup, past_pose(state, taken))
        back = -readings.frame_age * readings.odometry[SAMPLES - 1, 0]
        turn = -readings.frame_age * readings.odometry[SAMPLES - 1, 1]
        look_up_map(state, setup, along_arc(pose[0], pose[1], pose[2], back, turn))
    place_body(state.body, ego.x, ego.y, ego.heading, setup.vehicle)
    _measure(state)
