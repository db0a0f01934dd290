"""Highway's stages of the loop."""

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway.scenarios import Scenario, lay_out
from wheelbase.envs.highway.state import LANES, HighwayState, Setup
from wheelbase.sensors.camera import see_lane, see_vehicles
from wheelbase.sensors.sonar import ping
from wheelbase.world.geometry import clip, cos_sin, touches_any
from wheelbase.world.outcome import Outcome
from wheelbase.world.road import curvature_at
from wheelbase.world.streams import normal, uniform
from wheelbase.world.traffic import (
    Car,
    decide,
    follower_of,
    gap_between,
    gather_nearby,
    leader_of,
    move_cars,
    track_ego,
)
from wheelbase.world.vehicle import place_body

PROGRESS_WEIGHT = 0.1
KEEP_RIGHT_WEIGHT = 0.015
SMOOTHNESS_WEIGHT = 0.02
OUTCOME_WEIGHT = 20.0
STOPPING_ZONE = 0.5  # [sights] before a closure, in which standing still is success
STANDING_TIME = 1.0  # [s]
NEIGHBOUR_RANGE = 2.5  # [sights], of the privileged observation


@kernel
def _entry(state: HighwayState) -> Car:
    """The ego, as the traffic sees it."""
    return state.traffic.cars[state.traffic.ego]


@kernel
def _track_ego(state: HighwayState, setup: Setup) -> float:
    """Find the ego on the road, where the traffic sees it. Gives its half-width across the road."""
    ego = state.ego
    place_body(state.body, ego.x, ego.y, ego.heading, setup.vehicle)
    # Hurried drivers make room for the ego only once its middle is in their lane.
    noticed = 0.0 if setup.scenario == Scenario.FAST_LANE else 1.0
    state.heading_error, across = track_ego(state.traffic, state.road, state.body, ego, noticed)
    reach, height = setup.sonars.range + setup.vehicle.width, setup.scale.car_height
    state.nearby_count = gather_nearby(
        state.traffic, state.road, reach, reach, height, state.nearby
    )
    return across


@kernel
def start(state: HighwayState, setup: Setup) -> None:
    lay_out(state, setup)
    ego, entry = state.ego, _entry(state)
    play = 0.1 * (setup.scale.lane_width - setup.vehicle.width)
    ego.x, ego.y = -setup.vehicle.centre, entry.offset + uniform(state.chance, -play, play)
    ego.heading = uniform(state.chance, -0.005, 0.005)
    ego.speed = state.info.speed = state.info.mean_speed = entry.speed
    _track_ego(state, setup)
    state.starting_rank = state.traffic.ego
    state.info.lane_offset = _entry(state).offset


@kernel
def act(state: HighwayState, setup: Setup) -> None:
    state.previous_speed, state.previous_steering = state.ego.speed, state.ego.steering
    state.command.speed, state.command.steering = state.action.speed, state.action.steering


@kernel
def _let_drivers_decide(state: HighwayState, setup: Setup) -> None:
    traffic = state.traffic
    decide(traffic, state.road, setup.scale.drivers, state.steps)
    if setup.scenario != Scenario.FAST_LANE:
        # The paper's assumption: nobody who is behind the ego drives faster than it does.
        ego = _entry(state)
        for rank in range(state.traffic.ego):
            car = traffic.cars[rank]
            if gap_between(car, ego) > 0.0:
                matching = max(ego.speed - car.speed, -setup.scale.drivers.comfortable_braking)
                car.acceleration = min(car.acceleration, matching)


@kernel
def advance(state: HighwayState, setup: Setup) -> None:
    move_cars(state.traffic, state.road, setup.scale.drivers, setup.period)
    across = _track_ego(state, setup)
    if abs(_entry(state).offset) + across > setup.scale.lane_width + setup.scale.shoulder:
        state.outcome = Outcome.OFF_ROAD
    if touches_any(state.body, state.nearby, state.nearby_count):
        state.outcome = Outcome.COLLISION
    _let_drivers_decide(state, setup)


@kernel
def _reveal_neighbours(state: HighwayState, setup: Setup) -> None:
    """In each lane, the car behind and the two ahead. Where there is none, one is far away."""
    traffic, rows = state.traffic, state.readings.neighbours
    ego, far = _entry(state), NEIGHBOUR_RANGE * setup.scale.sight
    for lane in range(LANES):
        first = leader_of(traffic, traffic.ego, lane)
        ranks = (follower_of(traffic, traffic.ego, lane), first, leader_of(traffic, first, lane))
        for slot in range(3):
            car = traffic.cars[ranks[slot] if ranks[slot] >= 0 else traffic.count]
            ahead, left, speed = far if slot else -far, 0.0, 0.0
            if abs(car.station - ego.station) < far:
                ahead, left = car.station - ego.station, car.offset - ego.offset
                speed = car.speed - ego.speed
            rows[lane, slot, 0], rows[lane, slot, 1], rows[lane, slot, 2] = ahead, left, speed


@kernel
def sense(state: HighwayState, setup: Setup) -> None:
    ego, body, readings, noise = state.ego, state.body, state.readings, state.noise
    place = (ego.x, ego.y, body.cos, body.sin)
    ping(setup.sonars, place, state.nearby, state.nearby_count, noise, readings.sonar)

    entry, heading = _entry(state), state.heading_error
    cos, sin = cos_sin(heading)
    station = entry.station - setup.vehicle.centre * cos  # of the rear axle
    offset = entry.offset - setup.vehicle.centre * sin
    readings.speed, readings.steering = ego.speed, ego.steering
    if setup.privileged:
        readings.offset, readings.heading = offset, heading
        readings.curvature = curvature_at(state.road, station)
        readings.remaining = setup.course - entry.station
        _reveal_neighbours(state, setup)
        return

    readings.speed *= 1.0 + 0.005 * setup.camera.noise * normal(noise)
    found, offset, heading = see_lane(setup.camera, state.road, station, offset, heading, noise)
    readings.lane_found = 1.0 if found else 0.0
    if found:
        readings.offset, readings.heading = offset, heading
    see_vehicles(setup.camera, state.traffic, state.road, place, noise, readings.vehicles)


@kernel
def _verdict(state: HighwayState, setup: Setup) -> int:
    """The outcome for a car that is still on the road and untouched."""
    ego = _entry(state)
    if setup.scenario == Scenario.OBSTACLE:
        near = (
            gap_between(ego, state.traffic.cars[state.traffic.ego + 1])
            < STOPPING_ZONE * setup.scale.sight
        )
        standing = state.ego.speed < 0.004 * setup.scale.speed_limit
        state.standing_time = state.standing_time + setup.period if near and standing else 0.0
        if state.standing_time > STANDING_TIME - 0.5 * setup.period:
            return Outcome.SUCCESS.value
    elif ego.station >= setup.course:
        return Outcome.SUCCESS.value if state.time < state.par_time else Outcome.TOO_SLOW.value
    return Outcome.RUNNING.value


@kernel
def _roughness(state: HighwayState, setup: Setup) -> float:
    """From 0 to 1: how hard the car brakes, corners and swings its wheels, against its limits."""
    ego, scale = state.ego, setup.scale
    push = (ego.speed - state.previous_speed) / (setup.vehicle.max_braking * setup.period)
    turn = ego.steering / scale.steering_limit * (ego.speed / scale.speed_limit) ** 2
    swing = (ego.steering - state.previous_steering) / scale.steering_limit
    return min(push * push + 10.0 * turn * turn + 10.0 * swing * swing, 1.0)


@kernel
def judge(state: HighwayState, setup: Setup) -> float:
    if state.outcome == Outcome.RUNNING:
        state.outcome = _verdict(state, setup)
    info, ego, scale = state.info, _entry(state), setup.scale
    pace = (ego.station - info.distance) / (scale.speed_limit * setup.period)
    astray = clip(abs(ego.offset / scale.lane_width + 0.5), 0.0, 1.0)

    # Squared, so that the same course pays more when driven faster, and no step costs a lifetime.
    info.reward_progress = PROGRESS_WEIGHT * pace * abs(pace)
    info.reward_keep_right = -KEEP_RIGHT_WEIGHT * astray * abs(pace)
    info.reward_smoothness = -SMOOTHNESS_WEIGHT * _roughness(state, setup)
    if state.outcome == Outcome.SUCCESS:
        info.reward_outcome = OUTCOME_WEIGHT
    elif state.outcome == Outcome.COLLISION or state.outcome == Outcome.OFF_ROAD:
        info.reward_outcome = -OUTCOME_WEIGHT

    info.speed, info.distance, info.lane_offset = state.ego.speed, ego.station, ego.offset
    info.mean_speed = ego.station / state.time
    info.left_lane_time += setup.period if ego.offset > 0.0 else 0.0
    info.overtakes = state.traffic.ego - state.starting_rank
    return (
        info.reward_progress + info.reward_keep_right + info.reward_smoothness + info.reward_outcome
    )
