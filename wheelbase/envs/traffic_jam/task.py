"""TrafficJam: its options, its sensors, the driver's controls and its Scene."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from wheelbase.briefing import Field, Layout
from wheelbase.compiled.records import pack_all
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.roads import scenery
from wheelbase.envs.roads.format_1 import migrate_traffic
from wheelbase.envs.roads.state import PERIOD, road_setup
from wheelbase.envs.scenario import read_sources
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.envs.traffic_jam import judgement, stages
from wheelbase.envs.traffic_jam.scenario import TrafficJamScenario, sets_the_scene
from wheelbase.envs.traffic_jam.state import LISTED_CARS, RAIL_START, Setup, TrafficJamState
from wheelbase.envs.traffic_jam.streets import Street
from wheelbase.envs.traffic_jam.v0_starts import Start, migrate_story
from wheelbase.errors import InputError, checked_choice, checked_number, note
from wheelbase.registry import find_task
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imaging.ground import Pavement, locate_on_road
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import RAIL, list_cars
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.lane_spline import KNOTS, SplineCamera
from wheelbase.sensors.lidar import BEAMS, LIDARS, Lidars
from wheelbase.sensors.sonar import Mount
from wheelbase.world.geometry import Box, along_arc
from wheelbase.world.scene import Body, Marking, Scene
from wheelbase.world.traffic import MAX_CARS
from wheelbase.world.vehicle import Vehicle

STEERING_LIMIT = math.radians(15)
CAR_HEIGHT = 1.45
_VERGE = 0.5  # [m] of asphalt behind a rail


@dataclass(frozen=True)
class TrafficJamOptions(CameraOptions):
    observations: ClassVar[tuple[str, ...]] = (*CameraOptions.observations, "objects")

    observation: str = option(
        "sensors", "`sensors`, `camera` for pixels, or the privileged `state` or `objects`."
    )
    leader: str | None = option(
        None, "A CSV of `t` and `speed` for a lone leader to replay, in place of the scenario."
    )


def lidar_mounts(vehicle: Vehicle) -> tuple[Mount, ...]:
    """The front corners, whose views overlap ahead, and the rear bumper."""
    side, yaw = 0.4 * vehicle.width, math.radians(42)
    corners = (Mount(vehicle.front, sign * side, 0.5, sign * yaw) for sign in (1.0, -1.0))
    return (*corners, Mount(-vehicle.rear_overhang, 0.0, 0.5, math.pi))


def _objects_field(setup: Setup, top_speed: float) -> Field:
    side = setup.road.lanes * setup.road.lane_width
    return Field(
        "objects",
        (0.0, -15.0, -side, 0.0, -5.0, -15.0),
        (MAX_CARS, setup.lidars.range, side, 2.0 * top_speed, 5.0, 15.0),
        "m, m/s, m/s²",
        "Each car's identity, gap, offset, speed, lateral speed and acceleration.",
        (LISTED_CARS, 6),
    )


def observation_layout(setup: Setup, bound: float, picture: tuple[int, ...] | None) -> Layout:
    road, top_speed = setup.road, max(16.0, 1.15 * setup.road.speed_limit, setup.ego.speed.high)
    sway = tuple((road.lane_width + 0.1 * KNOTS + KNOTS**2 / 200.0).tolist())
    line = f"How far left its centre lies, {', '.join(f'{knot:g}' for knot in KNOTS)} m ahead."
    fields = [
        Field("speed", 0.0, top_speed, "m/s", "From the wheel encoders."),
        Field("steering", -STEERING_LIMIT, STEERING_LIMIT, "rad", "The wheel angle."),
        Field("preferred_speed", 0.0, road.speed_limit, "m/s", "The driver's."),
        Field("blinker", -1.0, 1.0, "", "1 for left, -1 for right."),
        Field("stop", 0.0, 1.0, "", "1 while STOP is pressed."),
        Field("take_over", 0.0, 1.0, "", "1 once the driver has the wheel."),
        Field("limit", 0.0, road.speed_limit, "m/s", "The lowest speed limit within 50 m."),
        Field("lane", 0.0, max(road.lanes - 1, 1), "", "The car's lane; 0 is the right one."),
        Field("dashed", 0.0, 1.0, "", "1 if the lines between the lanes may be crossed here."),
        Field("centre_line", tuple(-x for x in sway), sway, "m", line, KNOTS.shape),
    ]
    reach = setup.lidars.range
    if setup.privileged:
        cars = "In each lane, behind and ahead: the gap, and how much faster the car is."
        fields += [
            Field("neighbours", (-5.0, -15.0), (reach, 15.0), "m, m/s", cars, (road.lanes, 2, 2)),
            Field("zone_left", 0.0, 300.0, "m", "To the end of the application zone."),
        ]
    else:
        scans = "Front left, front right and rear: 110° each, from the right. No echo is the limit."
        fields += [
            Field("lane_found", 0.0, 1.0, "", "0 when the three above are old values."),
            Field("gnss", -bound, bound, "m", "The latest RTK fix.", (2,)),
            Field("gnss_found", 0.0, 1.0, "", "0 in an outage."),
            Field("lidar", 0.0, reach, "m", scans, (LIDARS, BEAMS)),
        ]
    if setup.lists_objects:
        fields.append(_objects_field(setup, top_speed))
    if picture:
        seen_by_camera = ("lane", "dashed", "centre_line", "lane_found")
        return Layout([f for f in fields if f.name not in seen_by_camera], {"image": picture})
    return Layout(fields)


class TrafficJam(Task):
    summary = "Drive in congested traffic below 50 km/h, with lidars, a lane camera and a driver."
    options_type = TrafficJamOptions
    scenario_type = TrafficJamScenario
    state = TrafficJamState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, judgement.judge)
    period = PERIOD
    metrics: ClassVar[Mapping[str, str]] = {"lowest_ttc": "s", "jerk_rms": "m/s³", "lane_rms": "m"}
    setup: Setup

    def prepare(self) -> None:
        options, vehicle = self.options, self.vehicle
        lists_objects = options.observation == "objects"
        self.privileged |= lists_objects
        start = Start[self.starts_as.upper().replace("-", "_") or "NONE"]
        if options.leader is not None:
            sources = read_sources(options.scenario, find_task("TrafficJam"))
            if not start and any(map(sets_the_scene, sources)):
                raise InputError("leader= replaces a scenario's cars. Give one a `trace` instead.")
            self.scenario = self.scenario.behind(options.leader)
            start = Start.LEADER if start else Start.NONE
        road = self.scenario.road
        if not start and self.scenario.ego.speed.high > vehicle.max_speed:
            raise InputError(f"{self.scenario.name}: ego.speed is above the vehicle's max_speed.")
        if not start:
            self.scenario.warn_of_short_stops()
        self._street = street = Street(road)
        noise = 0.0 if self.privileged else self.usual_noise
        lidars = Lidars(lidar_mounts(vehicle), noise)
        camera = SplineCamera(x=0.7 * vehicle.wheelbase, z=0.9 * vehicle.height, noise=noise)
        self.setup = setup = Setup(
            **road_setup(self.scenario, vehicle, reach=lidars.range),
            car_height=CAR_HEIGHT,
            privileged=self.privileged,
            lists_objects=lists_objects,
            test=self.scenario.test,
            street=street.roads,
            rails=street.rails(),
            lidars=lidars,
            camera=camera,
            gnss=Gnss(period=PERIOD, deviation=0.02, noise=noise),
            released=start,
        )
        if (steps := len(setup.trace)) > find_task("TrafficJam").max_episode_steps:
            file = setup.cars[setup.traced - 1].trace
            note(f"To follow all of {file}, set max_episode_steps={steps}.")

        self._paint = Pavement(road.lane_width, road.shoulder + _VERGE, 0.15, 2.5, 6.25)
        self._pinhole = self.options.sized(Pinhole(480, 270, 400.0, 90.5, camera.z, x=camera.x))
        picture = self._renderer.shape if options.observation == "camera" else None
        pedal = "The share of full acceleration, or if negative, braking."
        self.brief(
            observation_layout(setup, 100.0 * math.ceil(street.length / 100.0), picture),
            [
                Field("pedal", -1.0, 1.0, "", pedal),
                Field(
                    "steering", -STEERING_LIMIT, STEERING_LIMIT, "rad", "The wheel angle to reach."
                ),
            ],
            sensors={
                "lidar": lidars,
                "camera": camera,
                "pinhole": self._pinhole,
                "gnss": setup.gnss,
            },
            priors={
                "map": street.map(),
                "lanes": road.lanes,
                "lane_width": road.lane_width,
                "zone_end": road.zone_end,
            },
        )

    def demands(self) -> tuple[float, float]:
        return self.setup.road.speed_limit + min(self.setup.rules.speeding, 1.0), STEERING_LIMIT

    @functools.cached_property
    def _renderer(self) -> Renderer:
        pavement = self.options.weathered(scenery.paved(self.setup.road, self._paint))
        dashed = scenery.dashed_metres(self.setup.road)
        return Renderer(self._pinhole, pavement, self.options.exposure(3), dashed)

    @functools.cached_property
    def _packed_rails(self) -> Any:
        return pack_all(Box, self.setup.rails)

    def photograph(self, state: Any) -> dict[str, Image]:
        renderer, road, station = self._renderer, self._street.road, state["info"]["distance"]
        cars = list_cars(state["traffic"], road, CAR_HEIGHT, 150.0, renderer.solids)
        first, last = stages.rails_near(len(self.setup.rails), station + 60.0, 64.0)
        rails = renderer.solids[cars : cars + last - first]
        rails["box"], rails["kind"], rails["identity"] = self._packed_rails[first:last], RAIL, 0
        view = (state["ego"].item()[:3], locate_on_road, road, station, cars + len(rails))
        noise = state["noise"]
        return {"image": renderer.shoot(*view, noise["level"], int(noise["position"]))}

    def request(self, state: Any, requests: Mapping[str, Any]) -> None:
        """A person's requests. From the first, the scenario's driver makes no more."""
        limits = {
            "preferred_speed": (0.0, self.setup.road.speed_limit),
            "blinker": (-1, 1),
            "stop": (0, 1),
            "take_over": (0, 1),
        }
        checked = {}
        for name, value in requests.items():
            checked_choice("request", name, limits)
            number = int(value) if isinstance(value, bool | np.bool_) else value
            checked[name] = checked_number(name, number, *limits[name])
        for name, value in checked.items():
            state["readings"][name] = value
        if "blinker" in checked:
            state["wanted_lane"] = int(state["readings"]["lane"]) + checked["blinker"]
        state["person_drives"] = True

    def migrate(self, old: Any, new: Any) -> None:
        migrate_traffic(old, new, self.scenario)
        migrate_story(old, new, self.setup.released)

    @functools.cached_property
    def _ground(self) -> dict[str, Any]:
        """The fields of the Scene that never change."""
        road, plan, ends = self._street.road, self.setup.road, (RAIL_START, self._street.length)
        markings = scenery.road_markings(road, plan, self._paint, *ends)
        if plan.zone_end < math.inf:
            markings.append(Marking(scenery.line_across(road, plan.zone_end), 0.5))
        surface = scenery.road_surface(road, self._paint.shoulder, *ends)
        return {"roads": [surface], "markings": markings}

    def scene(self, state: TrafficJamState) -> Scene:
        ego, info, rails = state.ego, state.info, self.setup.rails
        others = scenery.bodies_and_cars(state.traffic, self._street.road, CAR_HEIGHT)
        near = [rail for rail in rails if math.hypot(rail.x - ego.x, rail.y - ego.y) < 75.0]
        others["bodies"] += [Body.of(rail, "rail") for rail in near]
        course = float(ego.heading - state.heading_error)
        return Scene.of(
            state.time,
            self.vehicle,
            ego,
            **others,
            **self._ground,
            view_width=90.0,
            view_aspect=0.25 + 0.06 * max(self.setup.road.lanes - 3, 0),
            view_heading=course,
            view_centre=along_arc(ego.x, ego.y, course, 15.0, 0.0)[:2],
            status={"gap": f"{info.gap:.1f} m", "limit": f"{3.6 * info.speed_limit:.0f} km/h"},
        )
