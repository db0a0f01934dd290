"""TrafficJam's stages of the loop, up to the judgement."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.traffic_jam.judgement import measure, section_at
from wheelbase.envs.traffic_jam.scenarios import direct, lay_out, overrule
from wheelbase.envs.traffic_jam.state import (
    LANES,
    PERIOD,
    RAIL_LENGTH,
    RAIL_OFFSET,
    RAIL_START,
    TOP_SPEED,
    Setup,
    TrafficJamState,
)
from wheelbase.sensors.gnss import take_fix
from wheelbase.sensors.lane_spline import see_centre_line
from wheelbase.sensors.lidar import add_scan_noise, clear_scan, scan_boxes
from wheelbase.world.geometry import boxes_touch, clip, touches_any
from wheelbase.world.outcome import Outcome
from wheelbase.world.road import curvature_at, lane_at, lane_offset
from wheelbase.world.streams import normal, uniform
from wheelbase.world.traffic import (
    decide,
    follower_of,
    gap_between,
    gather_nearby,
    leader_of,
    move_cars,
    track_ego,
)
from wheelbase.world.vehicle import place_body

CAR_HEIGHT = 1.45
SIGN_RANGE = 50.0  # [m] ahead within which a lower limit is known
_ROLLING, _DRAG = 0.1, 0.0005  # resistance [m/s^2], and its growth with the speed squared


@kernel
def _track(state: TrafficJamState, setup: Setup) -> None:
    ego, constants, road = state.ego, setup.constants[0], setup.road[0]
    place_body(state.body, ego.x, ego.y, ego.heading, constants.vehicle)
    state.heading_error, state.across = track_ego(state.traffic, road, state.body, ego, 1.0)
    reach = constants.lidars.range
    state.nearby_count = gather_nearby(state.traffic, road, reach, reach, CAR_HEIGHT, state.nearby)


@kernel
def rails_near(setup: Setup, station: float, reach: float) -> tuple[int, int]:
    first = int((station - reach - RAIL_START) / RAIL_LENGTH)
    last = int((station + reach - RAIL_START) / RAIL_LENGTH) + 1
    return max(2 * first, 0), min(2 * last, len(setup.rails))


@kernel
def start(state: TrafficJamState, setup: Setup) -> None:
    ego, constants = state.ego, setup.constants[0]
    ego.speed = state.last_speed = min(lay_out(state, setup), constants.vehicle.max_speed)
    ego.x = -constants.vehicle.centre
    ego.y = lane_offset(setup.road[0], 0) + uniform(state.chance, -0.15, 0.15)
    state.speed_scale = 1.0 + 0.003 * constants.lidars.noise * normal(state.noise)
    _track(state, setup)
    measure(state, setup)


@kernel
def act(state: TrafficJamState, setup: Setup) -> None:
    """The pedal moves the speed asked of the drive, unless a scripted driver has the wheel."""
    vehicle, command, ego = setup.constants[0].vehicle, state.command, state.ego
    pedal, command.steering = state.action.pedal, state.action.steering
    push = pedal * (vehicle.max_acceleration if pedal > 0.0 else vehicle.max_braking)
    push -= _ROLLING + _DRAG * ego.speed**2
    if state.readings.take_over and not state.script.silenced:
        entry, road, reach = state.traffic.cars[state.traffic.ego], setup.road[0], 4.0 + ego.speed
        error = entry.offset - lane_offset(road, lane_at(road, entry.offset))
        bend = (
            curvature_at(road, entry.station) - (error / reach + 2.0 * state.heading_error) / reach
        )
        push, command.steering = entry.acceleration, math.atan(vehicle.wheelbase * bend)
    command.speed = clip(command.speed + push * PERIOD, 0.0, vehicle.max_speed)


@kernel
def advance(state: TrafficJamState, setup: Setup) -> None:
    traffic, road, constants = state.traffic, setup.road[0], setup.constants[0]
    move_cars(traffic, road, constants.drivers, PERIOD)
    _track(state, setup)
    entry = traffic.cars[traffic.ego]
    touching = touches_any(state.body, state.nearby, state.nearby_count)
    if abs(entry.offset) + state.across > RAIL_OFFSET - 0.3:
        first, last = rails_near(setup, entry.station, constants.vehicle.length)
        for index in range(first, last):
            touching |= boxes_touch(state.body, setup.rails[index])
    if touching:
        state.outcome = Outcome.COLLISION

    direct(state, setup)
    entry.desired_speed = 0.9 * min(state.readings.limit, TOP_SPEED)
    decide(traffic, road, constants.drivers, state.steps)
    overrule(state, setup)


@kernel
def _reveal(state: TrafficJamState, setup: Setup) -> None:
    traffic, rows, far = state.traffic, state.readings.neighbours, setup.constants[0].lidars.range
    ego = traffic.cars[traffic.ego]
    for lane in range(LANES):
        behind = follower_of(traffic, traffic.ego, lane)
        for slot, rank in enumerate((behind, leader_of(traffic, traffic.ego, lane))):
            gap, car = math.inf, traffic.cars[rank]
            if rank >= 0:
                gap = gap_between(ego, car) if slot else gap_between(car, ego)
            rows[lane, slot, 0] = min(gap, far)
            rows[lane, slot, 1] = car.speed - ego.speed if gap < far else 0.0
    state.readings.zone_left = min(setup.constants[0].zone_end - ego.station, 1e3)


@kernel
def sense(state: TrafficJamState, setup: Setup) -> None:
    constants, ego, readings, noise = setup.constants[0], state.ego, state.readings, state.noise
    entry, road = state.traffic.cars[state.traffic.ego], setup.road[0]
    place = (ego.x, ego.y, state.body.cos, state.body.sin)
    section = section_at(setup, entry.station)
    readings.speed, readings.steering = ego.speed, ego.steering
    readings.limit = min(section.limit, section_at(setup, entry.station + SIGN_RANGE).limit)

    lane, axle = lane_at(road, entry.offset), entry.station - constants.vehicle.centre
    found = see_centre_line(constants.camera, road, lane, axle, place, noise, readings.centre_line)
    readings.lane_found = 1.0 if found else 0.0
    if found:
        readings.lane, readings.dashed = lane, 1.0 if section.dashed else 0.0
    if readings.blinker and abs(entry.offset - lane_offset(road, state.wanted_lane)) < 0.4:
        readings.blinker = 0.0
    if constants.privileged:
        _reveal(state, setup)
        return

    readings.speed *= state.speed_scale + 0.001 * constants.lidars.noise * normal(noise)
    readings.gnss_found = 1.0 if section.gnss else 0.0
    if section.gnss:
        take_fix(constants.gnss, state.receiver, ego.x, ego.y, noise)
        readings.gnss[0], readings.gnss[1] = state.receiver.x, state.receiver.y
    lidars = constants.lidars
    first, last = rails_near(setup, entry.station, lidars.range + constants.vehicle.length)
    clear_scan(lidars, readings.lidar)
    scan_boxes(lidars, place, state.nearby, 0, state.nearby_count, readings.lidar)
    scan_boxes(lidars, place, setup.rails, first, last, readings.lidar)
    add_scan_noise(lidars, noise, readings.lidar)
