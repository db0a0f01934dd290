"""Localization-v0: its options, its Briefing and its Scene."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely
from scipy.spatial import KDTree

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import Floats, Ints, pack_all
from wheelbase.envs.localization import stages
from wheelbase.envs.localization.camera import stands
from wheelbase.envs.localization.scenery import Scenery, stereo_camera
from wheelbase.envs.localization.state import (
    DETECTIONS,
    FRAME_DELAY,
    MAP_POLES,
    SAMPLE_TIME,
    SAMPLES,
    Constants,
    LocalizationState,
    Setup,
)
from wheelbase.envs.localization.towns import PLANS, Town, generated_town, mapped_town
from wheelbase.envs.loop import Stages
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.task import Task
from wheelbase.errors import InputError
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.stereo import PoleSensor
from wheelbase.world.route import route_demands, route_line
from wheelbase.world.scene import Body, Marking, Scene

_SHARPNESS = 9.0  # an action of 0.1 moves the pose by about 1 cm, and one of 1 by 50 m
_UNKNOWN_WIDTH = 0.3  # [m], in observations of a map that has no widths


@dataclass(frozen=True)
class LocalizationOptions(CameraOptions):
    scenarios: ClassVar[Mapping[str, str]] = {
        "campus": "1.1 km of small avenues, at 30 km/h.",
        "avenue": "1 km up and down a bigger avenue, with U-turns.",
        "suburb": "2.7 km with fewer trees and lamps.",
        "sparse": "The campus route, often with no pole in view.",
        "occluded": "A major street on which vans hide many poles.",
        "kidnapped": "The campus, where the car is moved once without its odometry noticing.",
    }

    latency: float = option(0.0, "Delay [s] of camera frames, beyond their 0.11 s.", (0.0, 1.0))
    closed_loop: bool = option(False, "An autopilot steers on the reported pose.")
    laps: int = option(1, "How many to drive.", (1, 10))
    frame_rate: float = option(22.0, "Of the camera [Hz].", (1.0, 25.0))
    map: str | None = option(None, "An OpenStreetMap file, for the route and its poles.")
    pole_map: str | None = option(None, "A CSV map for the Briefing, in place of the survey.")


def observation_layout(constants: Constants) -> Layout:
    bound, reach = constants.bound + 100.0, constants.sensor.max_range + 15.0
    low, high = (0.0, -0.6 * reach, 0.0), (reach, 0.6 * reach, 1.5)
    pose = (bound, bound, math.pi)
    odometry = "Speed and yaw rate: the step's two samples, the older first."
    fields = [
        Field("odometry", (-1.0, -2.0), (20.0, 2.0), "m/s, rad/s", odometry, (SAMPLES, 2)),
        Field("pose", tuple(-x for x in pose), pose, "m, m, rad", "The reported pose.", (3,)),
    ]
    if constants.privileged:
        error = "How far the reported pose is ahead, left and turned from the true one."
        return Layout(
            [*fields, Field("error", (-50, -50, -4), (50, 50, 4), "m, m, rad", error, (3,))]
        )
    poles = "The frame's poles in the vehicle frame, nearest first: x, y, width. 0 if absent."
    mapped = "Likewise the mapped poles near the reported pose, as it was at the frame's time."
    return Layout(
        [
            *fields,
            Field("gnss", -bound, bound, "m", "The latest fix.", (2,)),
            Field("gnss_offset", -20, 20, "m", "That fix, from the reported pose then.", (2,)),
            Field("hdop", 0.0, 5.0, "", "Its dilution of precision."),
            Field("new_fix", 0.0, 1.0, "", "1 if it came in this step."),
            Field("new_frame", 0.0, 1.0, "", "1 if a camera frame came in this step."),
            Field("frame_age", 0.0, 1.2, "s", "How old the latest frame was when it came."),
            Field("poles", low, high, "m", poles, (DETECTIONS, 3)),
            Field("map_poles", low, high, "m", mapped, (MAP_POLES, 3)),
        ]
    )


def good_starts(town: Town, sensor: PoleSensor) -> Ints:
    """Stations on a straight, with as many mapped poles in view as the best quarter of those."""
    line = route_line(town.route)
    ahead = np.roll(line, -round(0.7 * sensor.max_range), axis=0)
    poles = KDTree(town.surveyed[:, :2]).query_ball_point(ahead, 11.0, return_length=True)
    bend = sensor.max_range * 0.7 - np.linalg.norm(ahead - line, axis=1)
    straight = bend <= max(np.median(bend), 0.6)
    return np.flatnonzero(straight & (poles >= np.quantile(poles[straight], 0.75)))


def _by_x(poles: Floats) -> Floats:
    return np.nan_to_num(poles[np.argsort(poles[:, 0], kind="stable")], nan=_UNKNOWN_WIDTH)


class Localization(Task):
    summary = "Keep a car's reported pose true, with a map of poles and a stereo camera."
    options_type = LocalizationOptions
    state = LocalizationState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    substeps = SAMPLES
    driven = False
    metrics: ClassVar[Mapping[str, str]] = {"lateral_rms": "m", "longitudinal_rms": "m"}

    def __init__(self, options: LocalizationOptions) -> None:
        plan, vehicle = PLANS[options.scenario], options.build_vehicle("car")
        if options.closed_loop and options.scenario == "kidnapped":
            raise InputError("No autopilot survives a kidnapping: leave out closed_loop.")
        town = generated_town(plan) if options.map is None else mapped_town(options.map, plan.speed)
        mapped = town.surveyed if options.pole_map is None else read_pole_map(options.pole_map)
        sensor = PoleSensor(x=0.7 * vehicle.wheelbase)
        constants = Constants(
            vehicle=vehicle,
            sensor=sensor,
            gnss=Gnss(0.2, deviation=0.4, noise=options.noise, drift=1.5, multipath_rate=0.02),
            noise=options.noise,
            frame_period=1.0 / options.frame_rate,
            frame_delay=FRAME_DELAY + options.latency,
            distance=options.laps * len(town.route),
            traffic=plan.traffic,
            closed_loop=options.closed_loop,
            kidnapped=options.scenario == "kidnapped",
            privileged=options.observation == "state",
            bound=100.0 * math.ceil(abs(route_line(town.route)).max() / 100.0 + 1.0),
        )
        self._tables = Setup(
            pack_all(Constants, [constants]),
            town.route,
            good_starts(town, sensor),
            _by_x(town.poles),
            _by_x(mapped),
        )
        actions = [
            Field("forward", -50, 50, "m", "Move the reported pose ahead.", sharpness=_SHARPNESS),
            Field("left", -50, 50, "m", "Move it left.", sharpness=_SHARPNESS),
            Field("turn", -math.pi, math.pi, "rad", "Turn it left.", sharpness=_SHARPNESS),
        ]
        layout, pinhole = observation_layout(constants), stereo_camera(vehicle)
        if options.observation == "camera":
            self._scenery = Scenery(self._tables, pinhole, options)
            pictures = dict.fromkeys(("left", "right"), self._scenery.shape)
            layout = Layout([field for field in layout.fields if field.name != "poles"], pictures)
        self.options, self.setup = options, (self._tables,)
        self.briefing = Briefing(
            task="Localization",
            period=SAMPLES * SAMPLE_TIME,
            latency=options.latency,
            vehicle=vehicle,
            observation=options.observation,
            layout=layout,
            actions=Layout(actions),
            sensors={"poles": sensor, "gnss": constants.gnss, "pinhole": pinhole},
            priors={"map": mapped.copy()},
        )
        self._road = shapely.LinearRing(route_line(town.route, 0.35)[::2]).buffer(4.9)
        self._centre_line = Marking(shapely.LineString(route_line(town.route, 1.8)), 0.12, (3, 6))

    def demands(self) -> tuple[float, float]:
        return route_demands(self._tables.route, self.briefing.vehicle.wheelbase)

    def photograph(self, state: Any) -> dict[str, Image]:
        return self._scenery.photograph(state)

    def scene(self, state: LocalizationState) -> Scene:
        ego, info, poles = state.ego, state.info, self._tables.poles
        near = np.flatnonzero(np.hypot(poles[:, 0] - ego.x, poles[:, 1] - ego.y) < 90.0)
        x, y, heading = state.readings.pose.tolist()
        vans = state.traffic[: state.traffic_count]
        return Scene.of(
            state.time,
            self.briefing.vehicle,
            ego,
            bodies=[Body.of(box, "car", 1) for box in vans],
            roads=[self._road],
            markings=[self._centre_line],
            poles=poles[[index for index in near.tolist() if stands(state, index)]],
            reported=(x, y, heading),
            view_width=75.0,
            view_aspect=0.4,
            view_heading=float(ego.heading),
            view_centre=(
                ego.x + 16.0 * math.cos(ego.heading),
                ego.y + 16.0 * math.sin(ego.heading),
            ),
            status={
                "lateral error": f"{info.lateral_error:.2f} m",
                "along": f"{info.longitudinal_error:.2f} m",
                "lateral rms": f"{info.lateral_rms:.3f} m",
            },
        )
