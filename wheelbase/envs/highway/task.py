"""Highway-v0: its options, its Briefing and its Scene."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from shapely import LineString

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import pack_all
from wheelbase.envs.highway import stages
from wheelbase.envs.highway.scales import SCALES, sonar_ring
from wheelbase.envs.highway.scenarios import Scenario
from wheelbase.envs.highway.state import LANES, HighwayState, Setup
from wheelbase.envs.loop import Stages
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.task import Task
from wheelbase.errors import InputError, checked_number
from wheelbase.sensors.camera import ZONES, LaneCamera
from wheelbase.sensors.imaging.ground import Pavement, locate_on_road
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import BARRIER, CAR, list_cars
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.sonar import beams
from wheelbase.world.geometry import along_arc
from wheelbase.world.road import pose_at
from wheelbase.world.scene import Kind, Marking, Scene, car_bodies, road_line, road_surface
from wheelbase.world.traffic import MAX_CARS

PERIOD = 0.1
# In sights. The laboratory's is 18 m.
COURSES = {"traffic": 20.0, "fast-lane": 20.0, "blocked": 20.0, "obstacle": 6.0, "lab": 7.2}
DEFAULT_COURSE = 15.0


@dataclass(frozen=True)
class HighwayOptions(CameraOptions):
    scenarios: ClassVar[Mapping[str, str]] = {
        "traffic": "20 slower cars that change lanes; none comes faster from behind.",
        "single": "One slow car: the paper's first experiment.",
        "double": "A second slow car comes into sight during the return: the paper's second.",
        "blocked": "The left lane is taken: follow, then pass.",
        "obstacle": "The road is closed: stop short of the barrier.",
        "lab": "One slow car on the paper's 18 m road, with the laboratory robot.",
        "fast-lane": "Faster cars come from behind, which the paper assumes away. Hard on purpose.",
    }

    cars: int | None = option(None, "Other cars in `traffic` and `fast-lane`: 20.", (1, MAX_CARS))
    curvature: float | None = option(
        None, "The tightest curve [1/m]: 1/800, and 0 for the robot.", (0.0, 0.01)
    )


def observation_layout(setup: Setup, picture: tuple[int, ...] | None) -> Layout:
    scale, sight = setup.scale, setup.scale.sight
    edge, turn = scale.lane_width + scale.shoulder, min(6.0 * scale.steering_limit, 0.5 * math.pi)
    fields = [
        Field("speed", 0.0, 1.1 * scale.speed_limit, "m/s", "The car's own speed."),
        Field("steering", -scale.steering_limit, scale.steering_limit, "rad", "Its wheel angle."),
        Field("offset", -edge, edge, "m", "The rear axle, left of the road's centre line."),
        Field("heading", -turn, turn, "rad", "The car's heading, against the road's."),
    ]
    sonar = "Ranges, anticlockwise from the front. No echo reads as the limit."
    sonars = Field("sonar", 0.0, scale.sonar_range, "m", sonar, (setup.sonars.count,))
    if picture:
        return Layout([*fields[:2], sonars], {"image": picture})
    if setup.privileged:
        far = (stages.NEIGHBOUR_RANGE * sight, 2.0 * edge, 1.5 * scale.speed_limit)
        bend = max(setup.curvature, 1e-4)
        neighbours = (
            "In the right and left lanes, the car behind and the two ahead: "
            "how far ahead, how far left and how much faster. An absent car is at the limit."
        )
        fields += [
            Field("curvature", -bend, bend, "1/m", "The road's, left positive."),
            Field("remaining", 0.0, setup.course, "m", "To the end of the course."),
            Field("neighbours", tuple(-x for x in far), far, "m, m, m/s", neighbours, (2, 3, 3)),
        ]
    else:
        zones = "Confidence in the nearest vehicle of the right and left lanes, by zone."
        fields += [
            Field("lane_found", 0.0, 1.0, "", "0 when `offset` and `heading` are old values."),
            Field("vehicles", 0.0, 1.0, "", zones, (LANES, ZONES)),
            sonars,
        ]
    return Layout(fields)


class Highway(Task):
    summary = "Overtake on a two-lane road, with 16 sonars and a lane camera."
    options_type = HighwayOptions
    state = HighwayState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    substeps = 1  # no two cars close by a length in one step, so none passes through another
    metrics: ClassVar[Mapping[str, str]] = {"mean_speed": "m/s", "overtakes": ""}

    def __init__(self, options: HighwayOptions) -> None:
        preset = "robot" if options.scenario == "lab" else "car"
        vehicle = options.build_vehicle(preset)
        scale = SCALES.get(options.preset(preset), SCALES["car"])
        scale = dataclasses.replace(
            scale, steering_limit=min(scale.steering_limit, vehicle.max_steering)
        )
        # The traffic is laid out for a vehicle that fits its lane, keeps the limit and can stop.
        stopping = scale.speed_limit**2 / (1.6 * scale.sight)
        checked_number("vehicle.width", vehicle.width, 0.1, 0.75 * scale.lane_width)
        checked_number("The vehicle's length", vehicle.length, 0.1, 2.0 * scale.car_length)
        checked_number("vehicle.max_speed", vehicle.max_speed, scale.speed_limit, math.inf)
        checked_number("vehicle.max_braking", vehicle.max_braking, stopping, math.inf)
        if options.cars is not None and options.scenario not in ("traffic", "fast-lane"):
            raise InputError(f"cars applies to traffic and fast-lane, not {options.scenario}.")

        camera = LaneCamera(
            x=0.7 * vehicle.wheelbase,
            z=0.9 * vehicle.height,
            range=scale.sight,
            offset_deviation=0.0075 * scale.lane_width,
            noise=options.noise,
        )
        self._setup = setup = Setup(
            scenario=Scenario[options.scenario.upper().replace("-", "_")],
            cars=options.cars or 20,
            course=COURSES.get(options.scenario, DEFAULT_COURSE) * scale.sight,
            curvature=scale.curvature if options.curvature is None else options.curvature,
            period=PERIOD,
            privileged=options.observation == "state",
            scale=scale,
            vehicle=vehicle,
            sonars=sonar_ring(vehicle, scale, options.noise),
            camera=camera,
        )
        lock, width = scale.steering_limit, scale.lane_width
        pinhole = Pinhole(320, 240, 160.0 / camera.spread, 80.5, camera.z, x=camera.x)
        self._pavement = Pavement(
            width, width + scale.shoulder, 0.04 * width, 0.8 * width, 2.4 * width
        )
        self._renderer = Renderer(pinhole, options.weathered(self._pavement), options.exposure(3))
        picture = self._renderer.shape if options.observation == "camera" else None
        actions = [
            Field("speed", 0.0, scale.speed_limit, "m/s", "The speed to reach."),
            Field("steering", -lock, lock, "rad", "The wheel angle to reach, left positive."),
        ]
        self.options, self.setup = options, pack_all(Setup, [setup])
        self.briefing = Briefing(
            task="Highway",
            period=PERIOD,
            latency=options.latency,
            vehicle=vehicle,
            observation=options.observation,
            layout=observation_layout(setup, picture),
            actions=Layout(actions),
            sensors={"sonar": setup.sonars, "camera": camera, "pinhole": pinhole},
            priors={"lane_width": scale.lane_width, "speed_limit": scale.speed_limit},
        )

    def photograph(self, state: Any) -> dict[str, Image]:
        setup, renderer = self._setup, self._renderer
        traffic, road = state["traffic"], state["road"]
        kind = BARRIER if setup.scenario == Scenario.OBSTACLE else CAR
        height, reach = setup.scale.car_height, 4.0 * setup.scale.sight
        count = list_cars(traffic, road, height, kind, reach, renderer.solids)
        pose, station = state["ego"].item()[:3], state["info"]["distance"]
        luck = int(state["noise"]["position"])
        return {"image": renderer.shoot(pose, locate_on_road, road, station, count, luck)}

    def scene(self, state: HighwayState) -> Scene:
        setup, scale, road, ego = self._setup, self._setup.scale, state.road, state.ego
        start, end = -2.0 * scale.sight, setup.course + 2.0 * scale.sight
        paint, width = self._pavement.line_width, scale.lane_width
        dashes = self._pavement.dash, self._pavement.dash_period - self._pavement.dash
        markings = [
            Marking(LineString(road_line(road, side * width, start, end)), paint, dash)
            for side, dash in ((-1, None), (0, dashes), (1, None))
        ]
        finish = [pose_at(road, setup.course, side * width)[:2] for side in (-1, 1)]
        markings.append(Marking(LineString(finish), 3.0 * paint, (3.0 * paint, 3.0 * paint)))

        kind: Kind = "barrier" if setup.scenario == Scenario.OBSTACLE else "car"
        pose = (float(ego.x), float(ego.y), float(ego.heading))
        course = float(ego.heading - state.heading_error)
        view_width = scale.sight + 5.0 * scale.sonar_range
        return Scene.of(
            state.time,
            setup.vehicle,
            ego,
            bodies=car_bodies(state.traffic, road, scale.car_height, kind),
            roads=[road_surface(road, scale.shoulder, start, end)],
            markings=markings,
            beams=beams(setup.sonars, pose, state.readings.sonar),
            view_width=view_width,
            view_heading=course,
            view_aspect=(2.4 * scale.sonar_range + scale.lane_width) / view_width,
            view_centre=along_arc(*pose[:2], course, 0.22 * view_width, 0.0)[:2],
            status={
                "distance": f"{state.info.distance:.0f} / {setup.course:.0f} m",
                "overtakes": str(state.info.overtakes),
            },
        )
