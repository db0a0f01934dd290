"""Highway: its options, its Briefing and its Scene."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from wheelbase.briefing import Field, Layout
from wheelbase.envs.highway import stages
from wheelbase.envs.highway.scales import SCALES, sonar_ring
from wheelbase.envs.highway.state import HighwayState, Setup
from wheelbase.envs.highway.v0_starts import released_start
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.roads import scenery
from wheelbase.envs.roads.format import Rules
from wheelbase.envs.roads.format_1 import migrate_traffic
from wheelbase.envs.roads.scenario import RoadScenario
from wheelbase.envs.roads.state import PERIOD, road_setup
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.errors import InputError, checked_number
from wheelbase.sensors.camera import ZONES, LaneCamera
from wheelbase.sensors.imaging.ground import Pavement, locate_on_road
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import list_cars
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.sonar import beams
from wheelbase.world.geometry import along_arc
from wheelbase.world.ranges import exactly
from wheelbase.world.scene import Marking, Scene
from wheelbase.world.traffic import MAX_CARS
from wheelbase.world.vehicle import Vehicle


@dataclass(frozen=True)
class HighwayOptions(CameraOptions):
    cars: int | None = option(None, "How many in all of the scenario's `traffic`.", (1, MAX_CARS))
    curvature: float | None = option(None, "In place of `road.curvature`.", (0.0, 0.01))


@dataclass(frozen=True)
class HighwayScenario(RoadScenario):
    def check(self, vehicle: Vehicle) -> None:
        of_traffic_jam = {
            "requests": self.requests,
            "ego.preferred_speed": self.ego.preferred_speed,
            "rules.stop_within": self.rules.stop_within != Rules.stop_within,
            "road.no_gnss": self.road.no_gnss,
            "road.zone_end": self.road.zone_end < math.inf,
        }
        for key, is_given in of_traffic_jam.items():
            if is_given:
                raise InputError(f"{key} is for TrafficJam. Highway has no driver, map or GNSS.")
        speeds = {"road.speed_limit": self.road.speed_limit, "ego.speed": self.ego.speed.high}
        for key, speed in speeds.items():
            if speed > (top := vehicle.max_speed):
                raise InputError(f"{key} = {speed:g} is above vehicle.max_speed={top:g}.")
        super().check(vehicle)

    def changed_by(self, options: HighwayOptions, vehicle: Vehicle) -> "HighwayScenario":
        road, flows = self.road, self.traffic
        if options.curvature is not None:
            road = dataclasses.replace(road, curvature=options.curvature)
        if options.cars is not None:
            total = sum(flow.count.middle() for flow in flows)
            if not total:
                raise InputError(f"cars applies to traffic, and {self.name} has none.")
            counts = [int(options.cars * (flow.count.middle() / total)) for flow in flows[:-1]]
            counts.append(options.cars - sum(counts))
            flows = tuple(
                dataclasses.replace(flow, count=exactly(count))
                for flow, count in zip(flows, counts, strict=True)
            )
        changed = dataclasses.replace(self, road=road, traffic=flows)
        if options.cars is not None:
            changed.check(vehicle)
        return changed


def observation_layout(setup: Setup, picture: tuple[int, ...] | None) -> Layout:
    scale, road, lock = setup.scale, setup.road, setup.scale.steering_limit
    edge, turn = 0.5 * road.lanes * road.lane_width + road.shoulder, min(6.0 * lock, 0.5 * math.pi)
    top_speed = max(1.1 * road.speed_limit, setup.ego.speed.high)
    fields = [
        Field("speed", 0.0, top_speed, "m/s", "The car's own speed."),
        Field("steering", -lock, lock, "rad", "Its wheel angle."),
        Field("offset", -edge, edge, "m", "The rear axle, left of the road's centre line."),
        Field("heading", -turn, turn, "rad", "The car's heading, against the road's."),
    ]
    sonar = "Ranges, anticlockwise from the front. No echo reads as the limit."
    sonars = Field("sonar", 0.0, scale.sonar_range, "m", sonar, (setup.sonars.count,))
    if picture:
        return Layout([*fields[:2], sonars], {"image": picture})
    if setup.privileged:
        far = (stages.NEIGHBOUR_RANGE * scale.sight, 2.0 * edge, 1.5 * road.speed_limit)
        bend = max(road.curvature, 1e-4)
        neighbours = (
            "In each lane from the right, the car behind and the two ahead: "
            "how far ahead, how far left and how much faster. An absent car is at the limit."
        )
        shape = (road.lanes, 3, 3)
        fields += [
            Field("curvature", -bend, bend, "1/m", "The road's, left positive."),
            Field("remaining", 0.0, road.length, "m", "To the end of the course."),
            Field("neighbours", tuple(-x for x in far), far, "m, m, m/s", neighbours, shape),
        ]
    else:
        zones = "Confidence in the nearest vehicle of each lane from the right, by zone."
        fields += [
            Field("lane_found", 0.0, 1.0, "", "0 when `offset` and `heading` are old values."),
            Field("vehicles", 0.0, 1.0, "", zones, (road.lanes, ZONES)),
            sonars,
        ]
    return Layout(fields)


class Highway(Task):
    summary = "Overtake on a highway, with 16 sonars and a lane camera."
    options_type = HighwayOptions
    scenario_type = HighwayScenario
    state = HighwayState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    period = PERIOD
    scratch = "nearby"  # and `events`, which is the last
    metrics: ClassVar[Mapping[str, str]] = {"mean_speed": "m/s", "overtakes": ""}
    setup: Setup

    def prepare(self) -> None:
        options, vehicle = self.options, self.vehicle
        scenario = self.scenario = self.scenario.changed_by(options, vehicle)
        preset, road = options.preset(scenario.vehicle), scenario.road
        scale = SCALES.get(preset, SCALES["car"])
        lock = min(scale.steering_limit, vehicle.max_steering)
        # The sensors suit a vehicle that can stop for what they see.
        stopping = scale.speed**2 / (1.6 * scale.sight)
        checked_number("vehicle.max_braking", vehicle.max_braking, stopping, math.inf)
        checked_number("The vehicle's length", vehicle.length, 0.1, 2.0 * scale.car_length)

        camera = LaneCamera(
            x=0.7 * vehicle.wheelbase,
            z=0.9 * vehicle.height,
            range=scale.sight,
            offset_deviation=0.0075 * scale.lane_width,
            noise=self.usual_noise,
        )
        self.setup = Setup(
            **road_setup(scenario, vehicle, reach=scale.sonar_range + vehicle.width),
            car_height=scale.car_height,
            privileged=self.privileged,
            scale=dataclasses.replace(scale, steering_limit=lock),
            sonars=sonar_ring(vehicle, scale, self.usual_noise),
            camera=camera,
            released=released_start(self.starts_as, scenario, preset),
        )
        width = road.lane_width
        self._paint = Pavement(width, road.shoulder, 0.04 * width, 0.8 * width, 2.4 * width)
        self._pinhole = Pinhole(320, 240, 160.0 / camera.spread, 80.5, camera.z, x=camera.x)
        picture = self._renderer.shape if options.observation == "camera" else None
        self.brief(
            observation_layout(self.setup, picture),
            [
                Field("speed", 0.0, road.speed_limit, "m/s", "The speed to reach."),
                Field("steering", -lock, lock, "rad", "The wheel angle to reach, left positive."),
            ],
            sensors={"sonar": self.setup.sonars, "camera": camera, "pinhole": self._pinhole},
            priors={
                "lanes": road.lanes,
                "lane_width": width,
                "speed_limit": road.speed_limit,
                "limits": [dataclasses.astuple(limit) for limit in road.limits],
                "solid": [dataclasses.astuple(stretch) for stretch in road.solid],
            },
        )

    @functools.cached_property
    def _renderer(self) -> Renderer:
        pavement = self.options.weathered(scenery.paved(self.setup.road, self._paint))
        dashed = scenery.dashed_metres(self.setup.road)
        return Renderer(self._pinhole, pavement, self.options.exposure(3), dashed)

    def photograph(self, state: Any) -> dict[str, Image]:
        renderer, road, reach = self._renderer, state["road"], 4.0 * self.setup.scale.sight
        count = list_cars(state["traffic"], road, self.setup.car_height, reach, renderer.solids)
        view = (state["ego"].item()[:3], locate_on_road, road, state["info"]["distance"], count)
        noise = state["noise"]
        return {"image": renderer.shoot(*view, noise["level"], int(noise["position"]))}

    def migrate(self, old: Any, new: Any) -> None:
        migrate_traffic(old, new, self.scenario)
        new["par_time"] = old["par_time"] or math.inf

    def scene(self, state: HighwayState) -> Scene:
        setup, scale, plan, road = self.setup, self.setup.scale, self.setup.road, state.road
        start, end = -2.0 * scale.sight, plan.length + 2.0 * scale.sight
        bold = 3.0 * self._paint.line_width
        finish = Marking(scenery.line_across(road, plan.length), bold, (bold, bold))
        pose = (float(state.ego.x), float(state.ego.y), float(state.ego.heading))
        course = float(state.ego.heading - state.heading_error)
        width = scale.sight + 5.0 * scale.sonar_range
        lanes_beside = (2 * max(plan.lanes, 2) - 3) * scale.lane_width
        return Scene.of(
            state.time,
            setup.vehicle,
            state.ego,
            **scenery.bodies_and_cars(state.traffic, road, setup.car_height),
            roads=[scenery.road_surface(road, plan.shoulder, start, end)],
            markings=[*scenery.road_markings(road, plan, self._paint, start, end), finish],
            beams=beams(setup.sonars, pose, state.readings.sonar),
            view_width=width,
            view_heading=course,
            view_aspect=(2.4 * scale.sonar_range + lanes_beside) / width,
            view_centre=along_arc(*pose[:2], course, 0.22 * width, 0.0)[:2],
            status={
                "distance": f"{state.info.distance:.0f} / {plan.length:.0f} m",
                "overtakes": str(state.info.overtakes),
            },
        )
