"""Localization: its options, its Briefing and its Scene."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import shapely
from scipy.spatial import KDTree

from wheelbase.briefing import Field, Layout
from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.localization import scoring, stages
from wheelbase.envs.localization.camera import VAN_SPEED, stands
from wheelbase.envs.localization.scenario import LocalizationScenario
from wheelbase.envs.localization.scenery import Scenery, stereo_camera
from wheelbase.envs.localization.state import (
    DETECTIONS,
    MAP_POLES,
    SAMPLE_TIME,
    SAMPLES,
    LocalizationState,
    Setup,
)
from wheelbase.envs.localization.towns import Town, generated_town, mapped_town
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.errors import InputError
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.stereo import PoleSensor
from wheelbase.world.outcome import Outcome
from wheelbase.world.ranges import UNSET
from wheelbase.world.route import route_demands, route_line
from wheelbase.world.scene import Body, Car, Marking, Scene

_SHARPNESS = 9.0  # an action of 0.1 moves the pose by about 1 cm, and one of 1 by 50 m
_UNKNOWN_WIDTH = 0.3  # [m], in observations of a map that has no widths


@dataclass(frozen=True)
class LocalizationOptions(CameraOptions):
    latency: Any = option(0.0, "Delay [s] of camera frames, beyond their 0.11 s.", (0.0, 1.0))
    closed_loop: bool = option(False, "An autopilot steers on the reported pose.")
    laps: int = option(1, "How many to drive.", (1, 10))
    frame_rate: float = option(22.0, "Of the camera [Hz].", (1.0, 25.0))
    map: str | None = option(None, "An OpenStreetMap file, for the route and its poles.")
    pole_map: str | None = option(None, "A CSV map for the Briefing, in place of the survey.")


def observation_layout(setup: Setup) -> Layout:
    bound, reach = setup.bound + 100.0, setup.sensor.max_range + 15.0
    low, high = (0.0, -0.6 * reach, 0.0), (reach, 0.6 * reach, 1.5)
    pose = (bound, bound, math.pi)
    odometry = "Speed and yaw rate: the step's two samples, the older first."
    fields = [
        Field("odometry", (-1.0, -2.0), (20.0, 2.0), "m/s, rad/s", odometry, (SAMPLES, 2)),
        Field("pose", tuple(-x for x in pose), pose, "m, m, rad", "The reported pose.", (3,)),
    ]
    if setup.privileged:
        error = "How far the reported pose is ahead, left and turned from the true one."
        return Layout(
            [*fields, Field("error", (-50, -50, -4), (50, 50, 4), "m, m, rad", error, (3,))]
        )
    poles = "The frame's poles in the vehicle frame, nearest first: x, y, width. 0 if absent."
    mapped = "The map's poles in the same form, seen from the pose reported for the frame's time."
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


def _order_by_x(poles: Floats) -> Ints:
    return np.argsort(poles[:, 0], kind="stable")


def _by_x(poles: Floats) -> Floats:
    return np.nan_to_num(poles[_order_by_x(poles)], nan=_UNKNOWN_WIDTH)


class Localization(Task):
    summary = "Keep a car's reported pose true, with a map of poles and a stereo camera."
    options_type = LocalizationOptions
    scenario_type = LocalizationScenario
    state = LocalizationState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, scoring.judge)
    period = SAMPLES * SAMPLE_TIME
    substeps = SAMPLES
    driven = False
    metrics: ClassVar[Mapping[str, str]] = {"lateral_rms": "m", "longitudinal_rms": "m"}
    setup: Setup

    def prepare(self) -> None:
        options, scenario, vehicle = self.options, self.scenario, self.vehicle
        if options.closed_loop and scenario.drive.kidnap_at:
            raise InputError("No autopilot survives a kidnapping: leave out closed_loop.")
        if options.map is None:
            town = generated_town(scenario.route, scenario.poles)
        else:
            town = mapped_town(options.map, scenario.route, scenario.poles)
        if len(town.surveyed) < 3:
            raise InputError(f"{scenario.name}: poles leaves fewer than three in the map.")
        mapped = town.surveyed if options.pole_map is None else read_pole_map(options.pole_map)
        sensors, missing = scenario.sensors, scenario.poles.missing
        sensor = PoleSensor(x=0.7 * vehicle.wheelbase, **vars(sensors.camera))
        drive = scenario.drive
        if options.map is not None:  # a place on the scenario's route means nothing on another
            drive = replace(drive, start=UNSET)
        longest = min(options.laps * len(town.route), drive.distance)
        distance, rules = min(longest, drive.stretch), scenario.rules
        if options.laps > 1 or math.isfinite(drive.distance):
            distance, rules = longest, replace(rules, least_scored=0.0)
        self.setup = setup = Setup(
            vehicle=vehicle,
            sensor=sensor,
            gnss=Gnss(**vars(sensors.gnss.in_samples(SAMPLE_TIME)), noise=self.usual_noise),
            odometry=sensors.odometry,
            drive=drive,
            faults=scenario.faults,
            rules=rules,
            frame_period=1.0 / options.frame_rate,
            distance=distance,
            missing_one_in=round(1.0 / missing) if missing > 1e-9 else 0,
            strays=scenario.poles.strays,
            distorts=scenario.faults.distorts,
            closed_loop=options.closed_loop,
            privileged=self.privileged,
            bound=100.0 * math.ceil(abs(route_line(town.route)).max() / 100.0 + 1.0),
            route=town.route,
            starts=good_starts(town, sensor),
            poles=_by_x(town.poles),
            kinds=town.kinds[_order_by_x(town.poles)],
            mapped=_by_x(mapped),
        )
        if options.map is None:
            scenario.check_duration(longest / scenario.route.speed)
        layout, pinhole = observation_layout(setup), options.sized(stereo_camera(vehicle))
        if options.observation == "camera":
            self._scenery = Scenery(setup, pinhole, options)
            pictures = dict.fromkeys(("left", "right"), self._scenery.shape)
            layout = Layout([field for field in layout.fields if field.name != "poles"], pictures)
        self.brief(
            layout,
            [
                Field("forward", -50, 50, "m", "Move the reported pose ahead.", (), _SHARPNESS),
                Field("left", -50, 50, "m", "Move it left.", (), _SHARPNESS),
                Field("turn", -math.pi, math.pi, "rad", "Turn it left.", (), _SHARPNESS),
            ],
            sensors={
                "poles": sensor,
                "gnss": setup.gnss,
                "pinhole": pinhole,
                "odometry": sensors.odometry,
                "tolerances": scenario.faults.tolerances(self.usual_noise),
            },
            priors={"map": mapped.copy()},
        )

    def demands(self) -> tuple[float, float]:
        return route_demands(self.setup.route, self.vehicle.wheelbase)

    def photograph(self, state: Any) -> dict[str, Image]:
        return self._scenery.photograph(state)

    @functools.cached_property
    def _ground(self) -> dict[str, Any]:
        """The fields of the Scene that never change."""
        route = self.setup.route
        road = shapely.LinearRing(route_line(route, 0.35)[::2]).buffer(4.9)
        centre_line = Marking(shapely.LineString(route_line(route, 1.8)), 0.12, (3, 6))
        return {"roads": [road], "markings": [centre_line]}

    def scene(self, state: LocalizationState) -> Scene:
        ego, poles = state.ego, self.setup.poles
        near = np.flatnonzero(np.hypot(poles[:, 0] - ego.x, poles[:, 1] - ego.y) < 90.0)
        x, y, heading = state.readings.pose.tolist()
        vans, one_in = state.traffic[: state.traffic_count], self.setup.missing_one_in
        standing = [i for i in near.tolist() if stands(state, one_in, i, self.setup.kinds[i])]
        cars = []
        for box, number in zip(vans, state.van_numbers, strict=False):
            speed, lane = (0.0, -1) if number % 2 else (VAN_SPEED, 1)
            cars.append(Car.of(box, number + 1, speed, lane))
        return Scene.of(
            state.time,
            self.vehicle,
            ego,
            bodies=[Body.of(box, "car", 1) for box in vans],
            cars=cars,
            **self._ground,
            poles=poles[standing],
            reported=(x, y, heading),
            view_width=75.0,
            view_aspect=0.4,
            view_heading=float(ego.heading),
            view_centre=(
                ego.x + 16.0 * math.cos(ego.heading),
                ego.y + 16.0 * math.sin(ego.heading),
            ),
            status=self._status(state),
        )

    def _status(self, state: LocalizationState) -> dict[str, str]:
        info = state.info
        status = {
            "lateral error": f"{info.lateral_error:.2f} m",
            "along": f"{info.longitudinal_error:.2f} m",
            "lateral rms": f"{info.lateral_rms:.3f} m",
        }
        if info.coasting:
            status["coasting rms"] = f"{info.coasting_rms:.2f} m"
        if state.outcome == Outcome.INACCURATE:
            status["too large"] = ", ".join(scoring.broken_bounds(info, self.setup.rules))
        return status
