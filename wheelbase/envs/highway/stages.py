"""Highway's stages of the loop."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway.meta import carry_out, step_speed
from wheelbase.envs.highway.state import HighwayState, Setup
from wheelbase.envs.highway.truth import reveal_kinematics, reveal_neighbours
from wheelbase.envs.highway.v0_starts import place_as_released
from wheelbase.envs.roads.events import draw_events
from wheelbase.envs.roads.law import begin_watching, broken_rule, violate
from wheelbase.envs.roads.moving import direct_traffic, locate_ego
from wheelbase.envs.roads.placing import place_everyone
from wheelbase.envs.roads.rules import (
    cars_behind,
    count_lane_changes,
    count_passes,
    set_par_time,
    verdict,
)
from wheelbase.envs.roads.state import PERIOD
from wheelbase.sensors.camera import see_lane, see_vehicles
from wheelbase.sensors.sonar import ping
from wheelbase.world.geometry import clip, cos_sin, touches_any
from wheelbase.world.outcome import Outcome, Rule, outcome_reward
from wheelbase.world.road import curvature_at, edges_at, lay_road, open_lanes
from wheelbase.world.streams import normal
from wheelbase.world.traffic import move_cars


@kernel
def start(state: HighwayState, setup: Setup) -> None:
    plan, road, traffic = setup.road, state.road, state.traffic
    lay_road(road, plan.lanes, plan.lane_width, plan.length, plan.curvature, state.world_rng)
    road.right_end, road.left_end = plan.right_lane_ends, plan.left_lane_ends
    if setup.released.kind:
        place_as_released(state, setup)
    else:
        place_everyone(state, setup, road)
    locate_ego(state, setup, road)
    draw_events(state, setup)
    set_par_time(state, setup)
    begin_watching(state, road)
    state.set_lane = state.lane
    step_speed(state, setup, 0)
    state.starting_rank = cars_behind(traffic)
    state.info.speed = state.info.mean_speed = state.ego.speed
    state.info.lane_offset = traffic.offset[traffic.ego]


@kernel
def act(state: HighwayState, setup: Setup) -> None:
    state.previous_speed, state.previous_steering = state.ego.speed, state.ego.steering
    if setup.takes_choices:
        carry_out(state, setup)
    else:
        state.command.speed, state.command.steering = state.action.speed, state.action.steering


@kernel
def advance(state: HighwayState, setup: Setup) -> None:
    traffic, road, shoulder = state.traffic, state.road, setup.road.shoulder
    move_cars(traffic, road, PERIOD)
    locate_ego(state, setup, road)
    offset = traffic.offset[traffic.ego]
    right, left = edges_at(road, traffic.station[traffic.ego])
    if offset + state.across > left + shoulder or offset - state.across < right - shoulder:
        state.outcome = Outcome.OFF_ROAD
    if touches_any(state.body, state.nearby, state.nearby_count):
        state.outcome = Outcome.COLLISION
    direct_traffic(state, setup, road)


@kernel
def sense(state: HighwayState, setup: Setup) -> None:
    if setup.table_rows:
        reveal_kinematics(state, setup)
        return
    ego, body, readings, noise = state.ego, state.body, state.readings, state.noise
    place = (ego.x, ego.y, body.cos, body.sin)
    ping(setup.sonars, place, state.nearby, state.nearby_count, noise, readings.sonar)

    traffic, heading = state.traffic, state.heading_error
    cos, sin = cos_sin(heading)
    station = traffic.station[traffic.ego] - setup.vehicle.centre * cos  # of the rear axle
    offset = traffic.offset[traffic.ego] - setup.vehicle.centre * sin
    readings.speed, readings.steering = ego.speed, ego.steering
    if setup.privileged:
        readings.offset, readings.heading = offset, heading
        readings.curvature = curvature_at(state.road, station)
        readings.remaining = setup.road.length - traffic.station[traffic.ego]
        reveal_neighbours(state, setup)
        return

    readings.speed *= 1.0 + 0.005 * noise.level * normal(noise)
    found, offset, heading = see_lane(setup.camera, state.road, station, offset, heading, noise)
    readings.lane_found = 1.0 if found else 0.0
    if found:
        readings.offset, readings.heading = offset, heading
    see_vehicles(setup.camera, traffic, state.road, place, noise, readings.vehicles)


@kernel
def _roughness(state: HighwayState, setup: Setup) -> float:
    """From 0 to 1: how hard the car brakes, corners and swings its wheels, against its limits."""
    ego, lock = state.ego, setup.scale.steering_limit
    push = (ego.speed - state.previous_speed) / (setup.vehicle.max_braking * PERIOD)
    turn = ego.steering / lock * (ego.speed / setup.road.speed_limit) ** 2
    swing = (ego.steering - state.previous_steering) / lock
    return min(push * push + 10.0 * turn * turn + 10.0 * swing * swing, 1.0)


@kernel
def judge(state: HighwayState, setup: Setup) -> None:
    info, traffic, road = state.info, state.traffic, state.road
    count_lane_changes(state, road)
    if state.outcome == Outcome.RUNNING:
        rule = broken_rule(state, setup, road)
        if rule == Rule.NONE:
            state.outcome = verdict(state, setup, math.inf)
        else:
            violate(state, rule)

    station, offset = traffic.station[traffic.ego], traffic.offset[traffic.ego]
    pace = (station - info.distance) / (setup.road.speed_limit * PERIOD)
    right_lane, _ = open_lanes(road, station)
    lanes_astray = abs(offset / road.lane_width + (0.5 * road.lanes - 0.5 - right_lane))
    astray = clip(lanes_astray / max(road.lanes - 1, 1), 0.0, 1.0)
    # Squared, so that the same course pays more when it is driven faster.
    is_on_course = info.distance < setup.road.finish
    info.reward_progress = 0.1 * pace * abs(pace) if is_on_course else 0.0
    info.reward_keep_right = -0.015 * astray * abs(pace)
    info.reward_smoothness = -0.02 * _roughness(state, setup)
    info.reward_outcome = outcome_reward(state.outcome)
    passes = count_passes(state)
    info.reward_passing = 2.0 * (passes - info.passes) if is_on_course else 0.0
    info.reward_late = -10.0 if state.outcome == Outcome.TOO_SLOW else 0.0
    info.reward_rules = -0.05 if state.conduct.is_offending else 0.0

    info.speed, info.distance, info.lane_offset = state.ego.speed, station, offset
    info.mean_speed, info.passes = station / state.time, passes
    if state.lane > right_lane:
        info.left_lane_time += PERIOD
    info.overtakes = cars_behind(traffic) - state.starting_rank
