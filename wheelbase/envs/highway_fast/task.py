"""HighwayFast: its setup, its Briefing and its Scene."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from wheelbase.briefing import Field
from wheelbase.compiled.records import Floats, blank
from wheelbase.envs.choices import CHOICE_NAMES, Choice
from wheelbase.envs.highway_fast import stages
from wheelbase.envs.highway_fast.drivers import DRIVERS
from wheelbase.envs.highway_fast.moving import SPEED_LAG, STEERING_LOCK, slip_of
from wheelbase.envs.highway_fast.scenario import FastOptions, FastScenario
from wheelbase.envs.highway_fast.sensing import kinematics_layout, state_layout
from wheelbase.envs.highway_fast.state import (
    CAR_LENGTH,
    CAR_WIDTH,
    LANE_WIDTH,
    SET_SPEEDS,
    TOP_SPEED,
    FastState,
    Setup,
    Weights,
)
from wheelbase.envs.roads import scenery
from wheelbase.envs.roads.format import RoadPlan
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.errors import InputError
from wheelbase.sensors.imaging.ground import Pavement
from wheelbase.world.geometry import Box, along_arc
from wheelbase.world.road import Road, lane_at, lay_road
from wheelbase.world.scene import Body, Car, Scene
from wheelbase.world.streams import Stream
from wheelbase.world.vehicle import Vehicle

# The size is the task's. The axles are only drawn where they are here: see `moving`.
CAR = Vehicle(
    wheelbase=CAR_LENGTH - 2.0,
    front_overhang=1.0,
    rear_overhang=1.0,
    width=CAR_WIDTH,
    height=1.5,
    max_speed=TOP_SPEED,
    max_acceleration=7.5 / SPEED_LAG,  # a set speed is at most a step and a half away
    max_braking=7.5 / SPEED_LAG,
    max_steering=STEERING_LOCK,
    max_steering_rate=math.inf,
    speed_lag=SPEED_LAG,
    steering_lag=0.0,
)
_EGO_SPACING = 1.5
_PAINT = Pavement(LANE_WIDTH, shoulder=0.5, line_width=0.15, dash=3.0, dash_period=12.0)
_VIEW_WIDTH, _DRAWN = 130.0, 240.0  # [m]: of the top view, and of road behind the ego and past all


def _weights(scenario: FastScenario) -> Weights:
    worst, span = 0.0, 1.0
    if scenario.normalize_reward:
        worst, span = scenario.collision_reward, scenario.best_reward - scenario.collision_reward
    return Weights(
        base=-worst / span,
        collision=scenario.collision_reward / span,
        right_lane=scenario.right_lane_reward / span,
        high_speed=scenario.high_speed_reward / span,
    )


class HighwayFast(Task):
    summary = "HighwayEnv's highway-fast-v0: weave through traffic, with five manoeuvres."
    options_type = FastOptions
    scenario_type = FastScenario
    state = FastState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    scratch = "readings"  # and `crash`, which is the last
    near_miss = 3.0  # a tick's travel, as HighwayEnv's test of a crash is a cautious one
    metrics: ClassVar[Mapping[str, str]] = {"mean_speed": "m/s"}
    setup: Setup

    def prepare(self) -> None:
        if self.options.vehicle is not None or self.scenario.vehicle != FastScenario.vehicle:
            raise InputError("HighwayFast takes no vehicle: its car is HighwayEnv's.")
        scenario = self.scenario = self.scenario.configured(self.options.config)
        scenario.check(CAR)
        self.vehicle, self.period = CAR, 1.0 / scenario.policy_frequency
        tick, latency = 1.0 / scenario.simulation_frequency, self.options.span("latency").high
        if round(latency / tick) >= scenario.ticks():
            longest = (scenario.ticks() - 1) * tick
            raise InputError(f"latency={latency:g} outlasts a step. The most is {longest:g} s.")

        road = blank(Road)
        lay_road(road, scenario.lanes_count, LANE_WIDTH, _DRAWN, 0.0, blank(Stream))
        self.setup = Setup(
            tick=tick,
            ticks=scenario.ticks(),
            steps=scenario.steps(),
            cars=scenario.vehicles_count,
            spacing=scenario.spacing() / scenario.vehicles_density,
            ego_spacing=scenario.spacing() * _EGO_SPACING,
            privileged=self.privileged,
            slow=scenario.reward_speed_range[0],
            fast=scenario.reward_speed_range[1],
            weights=_weights(scenario),
            drivers=DRIVERS,
            road=road,
        )
        self.brief(
            state_layout() if self.privileged else kinematics_layout(),
            [Field.choice("manoeuvre", CHOICE_NAMES, "Steps the target lane, or the set speed.")],
            priors={
                "lanes": scenario.lanes_count,
                "lane_width": LANE_WIDTH,
                "set_speeds": SET_SPEEDS,
                "config": scenario.config(),
            },
        )

    def scene(self, state: FastState) -> Scene:
        """After a crash, it shows the instant at which the cars touched."""
        traffic, road, poses = state.traffic, self.setup.road, _poses(state)
        boxes = [_box(*pose[:3]) for pose in poses.tolist()]
        others = range(1, len(boxes))
        x, y, heading, speed = poses[0].tolist()
        pose = along_arc(x, y, heading, -CAR.centre, 0.0)
        slip = math.asin(slip_of(traffic, traffic.ego, road))
        start = _PAINT.dash_period * math.floor((x - _DRAWN) / _PAINT.dash_period)
        end, plan = float(poses[:, 0].max()) + _DRAWN, RoadPlan(lanes=road.lanes)
        return Scene(
            time=float(state.time),
            vehicle=CAR,
            pose=pose,
            speed=speed,
            steering=math.atan(2.0 * math.tan(slip)),
            ego=CAR.outline(pose),
            bodies=[Body.of(boxes[car], "car", car) for car in others],
            cars=[Car.of(boxes[c], c, poses[c, 3], lane_at(road, poses[c, 1])) for c in others],
            roads=[scenery.road_surface(road, _PAINT.shoulder, start, end)],
            markings=scenery.road_markings(road, plan, _PAINT, start, end),
            view_width=_VIEW_WIDTH,
            view_aspect=(road.lanes + 3) * LANE_WIDTH / _VIEW_WIDTH,
            view_centre=(x + 0.25 * _VIEW_WIDTH, 0.0),
            status={
                "action": Choice(state.info.action).name.lower(),
                "set speed": f"{traffic.desired_speed[traffic.ego]:.0f} m/s",
            },
        )


def available_actions(state: Any, road: Road) -> list[int]:
    """Those that HighwayEnv offers: none that leads off the road or beyond the set speeds."""
    traffic = state["traffic"]
    lane = lane_at(road, traffic["offset"][traffic["ego"]])
    set_speed = traffic["desired_speed"][traffic["ego"]]
    offered = {
        Choice.IDLE: True,
        Choice.LEFT: lane < road.lanes - 1,
        Choice.RIGHT: lane > 0,
        Choice.FASTER: set_speed < SET_SPEEDS[-1],
        Choice.SLOWER: set_speed > SET_SPEEDS[0],
    }
    return [choice.value for choice, is_offered in offered.items() if is_offered]


def _poses(state: FastState) -> Floats:
    """By identity, each car's station, offset, heading and speed."""
    traffic = state.traffic
    if state.wrecked:
        return state.crash.contact[: traffic.count]
    by_rank = np.column_stack([traffic.station, traffic.offset, traffic.heading, traffic.speed])
    return by_rank[traffic.rank[: traffic.count]]


def _box(x: float, y: float, heading: float) -> Box:
    cos, sin = math.cos(heading), math.sin(heading)
    return Box(x, y, cos, sin, 0.5 * CAR_LENGTH, 0.5 * CAR_WIDTH, CAR.height)
