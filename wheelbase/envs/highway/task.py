"""Highway: its Briefing and its Scene."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

from wheelbase.envs.highway import stages
from wheelbase.envs.highway.layouts import action_fields, kinematics_layout, observation_layout
from wheelbase.envs.highway.scales import SCALES, sonar_ring
from wheelbase.envs.highway.scenario import HighwayOptions, HighwayScenario
from wheelbase.envs.highway.state import HighwayState, Setup
from wheelbase.envs.highway.v0_starts import released_start
from wheelbase.envs.roads import scenery
from wheelbase.envs.roads.format_1 import migrate_traffic
from wheelbase.envs.roads.state import PERIOD, road_setup
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.errors import checked_number
from wheelbase.sensors.camera import LaneCamera
from wheelbase.sensors.imaging.ground import Pavement, locate_on_road
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import list_cars
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.sonar import beams
from wheelbase.world.geometry import along_arc
from wheelbase.world.scene import Marking, Scene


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

        is_table = options.observation == "kinematics"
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
            takes_choices=options.action == "meta",
            table_rows=options.table_rows if is_table else 0,
        )
        width = road.lane_width
        self._paint = Pavement(width, road.shoulder, 0.04 * width, 0.8 * width, 2.4 * width)
        pinhole = Pinhole(320, 240, 160.0 / camera.spread, 80.5, camera.z, x=camera.x)
        self._pinhole = options.sized(pinhole)
        picture = self._renderer.shape if options.observation == "camera" else None
        self.brief(
            kinematics_layout(self.setup) if is_table else observation_layout(self.setup, picture),
            action_fields(self.setup),
            sensors={"sonar": self.setup.sonars, "camera": camera, "pinhole": self._pinhole},
            priors={
                "lanes": road.lanes,
                "lane_width": width,
                "length": road.length,
                "right_lane_ends": road.right_lane_ends,
                "left_lane_ends": road.left_lane_ends,
                "rules": dataclasses.asdict(scenario.rules),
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
        start, end = -2.0 * scale.sight, max(plan.length, state.info.distance) + 2.0 * scale.sight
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
