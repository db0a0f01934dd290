"""TrafficJam-v0: its options, its sensors, the driver's controls and its Scene."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import pack_all
from wheelbase.envs.loop import Stages
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.task import Task
from wheelbase.envs.traffic_jam import judgement, stages
from wheelbase.envs.traffic_jam.scenarios import Scenario
from wheelbase.envs.traffic_jam.state import (
    LANE_WIDTH,
    LANES,
    PERIOD,
    RAIL_OFFSET,
    RAIL_START,
    SECTION,
    TOP_SPEED,
    Constants,
    Section,
    Setup,
    TrafficJamState,
)
from wheelbase.envs.traffic_jam.streets import PLANS, Plan, Street
from wheelbase.errors import checked_number, note, unknown
from wheelbase.formats.speed_trace import read_speed_trace
from wheelbase.registry import find_task
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imaging.ground import Pavement, locate_on_road
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import CAR, RAIL, list_cars
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.lane_spline import KNOTS, SplineCamera
from wheelbase.sensors.lidar import BEAMS, LIDARS, Lidars
from wheelbase.sensors.sonar import Mount
from wheelbase.world.geometry import Box, along_arc
from wheelbase.world.scene import Body, Marking, Scene, car_bodies, road_surface
from wheelbase.world.traffic import Drivers
from wheelbase.world.vehicle import Vehicle

STEERING_LIMIT = math.radians(15)
_REQUESTS = {
    "preferred_speed": (0.0, TOP_SPEED),
    "blinker": (-1, 1),
    "stop": (0, 1),
    "take_over": (0, 1),
}


@dataclass(frozen=True)
class TrafficJamOptions(CameraOptions):
    scenarios: ClassVar[Mapping[str, str]] = {
        "stop-and-go": "500 m of queues that stop and start in both lanes.",
        "demo": "The paper's 2 km: stop, follow, overtake, lose GNSS, brake hard, reach the end.",
        "cut-in": "Two slower cars push in ahead.",
        "emergency": "The leader brakes at 6 to 7.5 m/s². Later the driver may press STOP.",
        "handover": "The zone ends. The driver may take over; if not, the car must stop.",
        "dense": "28 cars that change lanes and push into any gap. Hard on purpose.",
    }

    leader: str | None = option(None, "A CSV of `t` and `speed` for a lone leader to replay.")


def lidar_mounts(vehicle: Vehicle) -> tuple[Mount, ...]:
    """The front corners, whose views overlap ahead, and the rear bumper."""
    side, yaw = 0.4 * vehicle.width, math.radians(42)
    corners = (Mount(vehicle.front, sign * side, 0.5, sign * yaw) for sign in (1.0, -1.0))
    return (*corners, Mount(-vehicle.rear_overhang, 0.0, 0.5, math.pi))


def observation_layout(
    constants: Constants, bound: float, picture: tuple[int, ...] | None
) -> Layout:
    sway = tuple((LANE_WIDTH + 0.1 * KNOTS + KNOTS**2 / 200.0).tolist())
    line = f"How far left its centre lies, {', '.join(f'{knot:g}' for knot in KNOTS)} m ahead."
    fields = [
        Field("speed", 0.0, 16.0, "m/s", "From the wheel encoders."),
        Field("steering", -STEERING_LIMIT, STEERING_LIMIT, "rad", "The wheel angle."),
        Field("preferred_speed", 0.0, TOP_SPEED, "m/s", "The driver's."),
        Field("blinker", -1.0, 1.0, "", "1 for left, -1 for right."),
        Field("stop", 0.0, 1.0, "", "1 while STOP is pressed."),
        Field("take_over", 0.0, 1.0, "", "1 once the driver has the wheel."),
        Field("limit", 0.0, TOP_SPEED, "m/s", "The lowest speed limit within 50 m."),
        Field("lane", 0.0, LANES - 1, "", "The car's lane; 0 is the right one."),
        Field("dashed", 0.0, 1.0, "", "1 if the line between the lanes may be crossed here."),
        Field("centre_line", tuple(-x for x in sway), sway, "m", line, KNOTS.shape),
    ]
    reach = constants.lidars.range
    if constants.privileged:
        cars = "In each lane, behind and ahead: the gap, and how much faster the car is."
        fields += [
            Field("neighbours", (-5.0, -15.0), (reach, 15.0), "m, m/s", cars, (LANES, 2, 2)),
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
    if picture:
        seen_by_camera = ("lane", "dashed", "centre_line", "lane_found")
        return Layout([f for f in fields if f.name not in seen_by_camera], {"image": picture})
    return Layout(fields)


class TrafficJam(Task):
    summary = "Drive in congested traffic below 50 km/h, with lidars, a lane camera and a driver."
    options_type = TrafficJamOptions
    state = TrafficJamState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, judgement.judge)
    substeps = 1  # 1.4 m at the limit
    metrics: ClassVar[Mapping[str, str]] = {"lowest_ttc": "s", "jerk_rms": "m/s³", "lane_rms": "m"}

    def __init__(self, options: TrafficJamOptions) -> None:
        vehicle, plan, trace = options.build_vehicle("city"), PLANS[options.scenario], np.empty(0)
        checked_number("vehicle.width", vehicle.width, 0.1, 0.75 * LANE_WIDTH)
        checked_number("The vehicle's length", vehicle.length, 0.1, 6.0)
        scenario = Scenario[options.scenario.upper().replace("-", "_")]
        if options.leader is not None:
            trace, scenario = read_speed_trace(options.leader, PERIOD), Scenario.TRACE
            plan = Plan(PERIOD * trace.sum() + 200.0)
            if len(trace) > find_task("TrafficJam").max_episode_steps:
                note(f"To follow all of {options.leader}, set max_episode_steps={len(trace)}.")
        self._street = street = Street(plan)
        noise = options.noise * (options.observation != "state")
        constants = Constants(
            scenario=scenario,
            privileged=options.observation == "state",
            course=plan.course + 10.0 * (plan.zone_end < math.inf),
            zone_end=plan.zone_end,
            vehicle=vehicle,
            drivers=Drivers(headway=0.8 if scenario == Scenario.DENSE else 1.3, change_length=22.0),
            lidars=Lidars(lidar_mounts(vehicle), noise),
            camera=SplineCamera(0.7 * vehicle.wheelbase, 0.9 * vehicle.height, noise),
            gnss=Gnss(PERIOD, 0.02, noise),
        )
        actions = [
            Field(
                "pedal", -1.0, 1.0, "", "The share of full acceleration, or if negative, braking."
            ),
            Field("steering", -STEERING_LIMIT, STEERING_LIMIT, "rad", "The wheel angle to reach."),
        ]
        self._rails = street.rails()
        tables = pack_all(Section, street.sections), pack_all(Box, self._rails), trace
        camera, dashed = constants.camera, np.array([s.dashed for s in street.sections])
        pinhole = Pinhole(480, 270, 400.0, 90.5, camera.z, x=camera.x)
        pavement = options.weathered(
            Pavement(LANE_WIDTH, RAIL_OFFSET + 0.5, 0.15, 2.5, 6.25, SECTION)
        )
        self._renderer = Renderer(pinhole, pavement, options.exposure(3), dashed)
        picture = self._renderer.shape if options.observation == "camera" else None
        self.options = options
        self.setup = (Setup(pack_all(Constants, [constants]), street.roads, *tables),)
        self.briefing = Briefing(
            task="TrafficJam",
            period=PERIOD,
            latency=options.latency,
            vehicle=vehicle,
            observation=options.observation,
            layout=observation_layout(constants, 100.0 * math.ceil(street.length / 100.0), picture),
            actions=Layout(actions),
            sensors={
                "lidar": constants.lidars,
                "camera": camera,
                "pinhole": pinhole,
                "gnss": constants.gnss,
            },
            priors={"map": street.map(), "lane_width": LANE_WIDTH, "zone_end": plan.zone_end},
        )
        self._surface = road_surface(
            street.roads[0], 0.5 + RAIL_OFFSET - LANE_WIDTH, RAIL_START, street.length
        )
        self._markings = self._paint(plan)

    def demands(self) -> tuple[float, float]:
        return TOP_SPEED + judgement.SPEEDING, STEERING_LIMIT

    def photograph(self, state: Any) -> dict[str, Image]:
        renderer, road, station = self._renderer, self._street.roads[0], state["info"]["distance"]
        cars = list_cars(state["traffic"], road, stages.CAR_HEIGHT, CAR, 150.0, renderer.solids)
        first, last = stages.rails_near(self.setup[0], station + 60.0, 64.0)
        rails = renderer.solids[cars : cars + last - first]
        rails["box"], rails["kind"], rails["identity"] = self.setup[0].rails[first:last], RAIL, 0
        pose, luck = state["ego"].item()[:3], int(state["noise"]["position"])
        return {
            "image": renderer.shoot(pose, locate_on_road, road, station, cars + len(rails), luck)
        }

    def request(self, state: Any, requests: Mapping[str, Any]) -> None:
        """A person's requests. From the first, the scripted driver makes no more."""
        checked = {}
        for name, value in requests.items():
            if name not in _REQUESTS:
                raise unknown("request", name, _REQUESTS)
            checked[name] = checked_number(
                name, value * 1 if isinstance(value, bool) else value, *_REQUESTS[name]
            )
        for name, value in checked.items():
            state["readings"][name] = value
        if "blinker" in checked:
            state["wanted_lane"] = int(state["readings"]["lane"]) + checked["blinker"]
        state["script"]["silenced"] = True

    def scene(self, state: TrafficJamState) -> Scene:
        ego, info, street = state.ego, state.info, self._street
        near = [rail for rail in self._rails if math.hypot(rail.x - ego.x, rail.y - ego.y) < 75.0]
        course = float(ego.heading - state.heading_error)
        return Scene.of(
            state.time,
            self.briefing.vehicle,
            ego,
            bodies=car_bodies(state.traffic, street.roads[0], stages.CAR_HEIGHT, "car")
            + [Body.of(rail, "rail") for rail in near],
            roads=[self._surface],
            markings=self._markings,
            view_width=90.0,
            view_heading=course,
            view_centre=along_arc(ego.x, ego.y, course, 15.0, 0.0)[:2],
            status={"gap": f"{info.gap:.1f} m", "limit": f"{3.6 * info.speed_limit:.0f} km/h"},
        )

    def _paint(self, plan: Plan) -> list[Marking]:
        street = self._street

        def line(offset: float, start: float, end: float) -> shapely.LineString:
            return shapely.LineString(
                street.line(offset, np.linspace(start, end, int((end - start) / 4)))
            )

        markings = [
            Marking(line(side * LANE_WIDTH, RAIL_START, street.length), 0.15) for side in (-1, 1)
        ]
        for index, section in enumerate(street.sections):
            start = index * SECTION if index else -2.0 * SECTION
            dash = (2.5, 3.75) if section.dashed else None
            markings.append(Marking(line(0.0, start, (index + 1) * SECTION), 0.15, dash))
        if plan.zone_end < math.inf:
            ends = [
                street.line(side * LANE_WIDTH, np.array([plan.zone_end]))[0] for side in (-1, 1)
            ]
            markings.append(Marking(shapely.LineString(ends), 0.5))
        return markings
