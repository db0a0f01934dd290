"""Where the car starts, and how it is driven.

The driver follows a copy of the route that is shifted in each episode. Odometry feels the same
bends and speeds whatever the shift, so knowing the route does not tell where the car is.
"""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.localization.faults import restart_odometry
from wheelbase.envs.localization.state import SAMPLE_TIME, SAMPLES, LocalizationState, Setup
from wheelbase.world.geometry import Pose, along_arc, clip
from wheelbase.world.ranges import draw, given
from wheelbase.world.route import follow, place_on, project
from wheelbase.world.streams import normal, random, uniform

WAIT = 3.0  # [s] for which the car stands at the start
WANDER_TIME = 6.0  # [s] over which the driver's line forgets itself
_SHORTEST_PACE, _LONGEST_PACE = 3.0, 10.0  # [s] for which a pace is kept


@kernel
def choose_line(state: LocalizationState, setup: Setup) -> None:
    state.pace = setup.drive.pace.high
    if setup.drive.shift.high > 0.0:
        shift = draw(state.world_rng, setup.drive.shift)
        if setup.closed_loop:  # an autopilot's line is the route, and it must start within reach
            shift = min(shift, 0.4 * setup.rules.road_margin)
        direction = uniform(state.world_rng, 0.0, math.tau)
        state.shift_x = shift * math.cos(direction)
        state.shift_y = shift * math.sin(direction)


@kernel
def put_on_route(state: LocalizationState, setup: Setup) -> None:
    """At the start, or when the car is kidnapped."""
    ego, rng, route = state.ego, state.world_rng, rows(setup.route)
    station = draw(rng, setup.drive.start)
    if not given(station):
        starts = rows(setup.starts)
        station = float(starts[int(random(rng) * len(starts))])
    station = (station + draw(rng, setup.drive.start_spread)) % len(route)
    x, y, heading = place_on(route, station, 0.0)
    ego.x = x + state.shift_x
    ego.y = y + state.shift_y
    ego.heading = heading + draw(rng, setup.drive.askew)
    ego.speed = min(ego.speed, route[int(station) % len(route)].speed)
    ego.steering = 0.0
    state.station = state.believed_station = station
    if setup.drive.shift.high > 0.0:
        state.station, state.offset = project(route, ego.x, ego.y, station)
    restart_odometry(state)
    for row in state.history:
        row[0], row[1], row[2] = ego.x, ego.y, ego.heading


@kernel
def _vary(state: LocalizationState, setup: Setup) -> None:
    """Let the line wander, and change the pace now and then."""
    kept = 1.0 - SAMPLES * SAMPLE_TIME / WANDER_TIME
    fresh = state.wander_deviation * math.sqrt(1.0 - kept**2)
    wander = kept * state.wander + fresh * normal(state.world_rng)
    state.wander = clip(wander, -setup.drive.wander_limit, setup.drive.wander_limit)
    pace = setup.drive.pace
    if pace.low < pace.high and state.time >= state.pace_until:
        state.pace = draw(state.world_rng, pace)
        state.pace_until = state.time + uniform(state.world_rng, _SHORTEST_PACE, _LONGEST_PACE)


@kernel
def _after_lag(state: LocalizationState, setup: Setup, pose: Pose) -> Pose:
    """Where the car will be when it answers, which a driver allows for."""
    distance = state.ego.speed * state.faults.lag
    steering = 0.5 * (state.ego.steering + state.faults.early.steering)
    turn = distance * math.sin(steering) / setup.vehicle.wheelbase
    return along_arc(pose[0], pose[1], pose[2], distance, turn)


@kernel
def steer(state: LocalizationState, setup: Setup) -> None:
    """The driver keeps to their line. An autopilot keeps the reported pose on the route."""
    ego, route, reported = state.ego, rows(setup.route), state.readings.pose
    _vary(state, setup)
    pose = (ego.x - state.shift_x, ego.y - state.shift_y, ego.heading)
    if setup.closed_loop:
        pose = (reported[0], reported[1], reported[2])
    if state.faults.lag > 0.0:
        pose = _after_lag(state, setup, pose)

    station, offset = state.station, state.offset
    if setup.closed_loop or setup.drive.shift.high > 0.0 or state.faults.lag > 0.0:
        station, offset = project(route, pose[0], pose[1], state.believed_station)
        state.believed_station = station
    if not setup.closed_loop:
        offset -= state.wander
    if state.time >= WAIT:
        speed, steering = follow(route, pose, ego.speed, station, offset, setup.vehicle.wheelbase)
        state.command.speed = state.pace * speed
        state.command.steering = steering
