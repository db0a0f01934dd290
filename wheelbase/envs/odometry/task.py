"""Odometry: its options, its Briefing and its Scene."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely

from wheelbase.briefing import Field, Layout
from wheelbase.envs.odometry import stages
from wheelbase.envs.odometry.roads import farthest, leg_line
from wheelbase.envs.odometry.scenario import SAMPLE_TIME, OdometryScenario
from wheelbase.envs.odometry.state import SAMPLES, OdometryState, Setup
from wheelbase.envs.options import Options, option
from wheelbase.envs.state import Stages
from wheelbase.envs.task import Task
from wheelbase.formats.track import read_track
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imu import Imu
from wheelbase.world.geometry import to_world
from wheelbase.world.route import Route, RoutePlan, route_demands, route_line
from wheelbase.world.scene import Marking, Scene

RADIUS, TRACK = 0.3126, 1.6  # [m], of a car 1.8 m wide
_HALF_ROAD = 6.0  # [m]


@dataclass(frozen=True)
class OdometryOptions(Options):
    latency: Any = option(0.0, "Delay [s] of GNSS fixes.", (0.0, 1.0))
    track: str | None = option(None, "A CSV of a closed centre line, for the route's corners.")


def gnss_bound(setup: Setup) -> float:
    """[m] from the origin on each axis, with room for the errors of a fix."""
    if len(setup.route):
        reach = float(abs(route_line(setup.route)).max())
        return 100.0 * math.ceil(reach / 100.0 + 4.0)
    return 100.0 * math.ceil(farthest(setup.roads) / 100.0 + 1.0)


def observation_layout(setup: Setup, bound: float, privileged: bool) -> Layout:
    low, high = 0.97 * setup.circumference, 1.03 * setup.circumference
    turns = 45.0 * SAMPLE_TIME / setup.circumference
    fields = [
        Field("garage", 0.0, 1.0, "", "1 from the step before the estimate is first used."),
        Field("estimate", low, high, "m", "The last action.", (2,)),
    ]
    if privileged:
        return Layout([*fields, Field("circumferences", low, high, "m", "The true ones.", (2,))])
    imu = "Acceleration forward and left, yaw rate, magnetic heading."
    inertia = (20, 20, 3, math.pi)
    gnss = "x, y and HDOP, which is 0 in a sample with no fix."
    return Layout(
        [
            *fields,
            Field(
                "wheels",
                -turns,
                turns,
                "",
                "Revolutions in each sample: left, right.",
                (SAMPLES, 2),
            ),
            Field("imu", tuple(-x for x in inertia), inertia, "SI", imu, (SAMPLES, 4)),
            Field("gnss", (-bound, -bound, 0.0), (bound, bound, 4.0), "m", gnss, (SAMPLES, 3)),
        ]
    )


class Odometry(Task):
    summary = "Find the rear wheels' circumferences, then dead-reckon through a garage."
    options_type = OdometryOptions
    scenario_type = OdometryScenario
    state = OdometryState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    period = SAMPLES * SAMPLE_TIME
    substeps = SAMPLES
    driven = False
    metrics: ClassVar[Mapping[str, str]] = {"circumference_error": "m", "peak_position_error": "m"}
    setup: Setup

    def prepare(self) -> None:
        scenario, sensors, vehicle = self.scenario, self.scenario.sensors, self.vehicle
        self.setup = setup = Setup(
            vehicle=vehicle,
            circumference=math.tau * RADIUS * vehicle.width / 1.8,
            track=TRACK * vehicle.width / 1.8,
            gnss=Gnss(**vars(sensors.gnss.in_samples(SAMPLE_TIME)), noise=self.usual_noise),
            outages=sensors.outages,
            imu=Imu(**vars(sensors.imu), noise=self.usual_noise),
            ticks=sensors.ticks,
            tyres=scenario.tyres,
            drive=scenario.drive,
            garage=scenario.garage,
            rules=scenario.rules,
            route=self._lap(),
            roads=scenario.roads,
            top_speed=scenario.route.speed,
            cornering=scenario.route.cornering,
            acceleration=scenario.route.acceleration,
        )
        low, high = 0.97 * setup.circumference, 1.03 * setup.circumference
        self.brief(
            observation_layout(setup, gnss_bound(setup), self.privileged),
            [
                Field(f"rear_{side}", low, high, "m", f"The {side} wheel's circumference.")
                for side in ("left", "right")
            ],
            sensors={"gnss": setup.gnss, "imu": setup.imu},
            priors={"circumference": setup.circumference, "track": setup.track},
        )

    def _lap(self) -> Route:
        plan: RoutePlan = self.scenario.route
        if self.options.track is not None:
            return dataclasses.replace(plan, rounding=3.0).build(read_track(self.options.track))
        return plan.build() if plan.corners else []

    def demands(self) -> tuple[float, float]:
        setup, wheelbase, garage = self.setup, self.vehicle.wheelbase, self.setup.garage
        if len(setup.route):
            speed, steering = route_demands(setup.route, wheelbase)
        else:
            bow = max(-setup.roads.bow.low, setup.roads.bow.high)
            speed = setup.top_speed
            steering = math.atan(wheelbase * (1.0 / setup.roads.radius.low + bow))
        in_garage = math.atan(wheelbase / garage.turn_radius.low)
        return max(speed, garage.speed.high), max(steering, in_garage)

    @functools.cached_property
    def _lap_road(self) -> shapely.Polygon:
        return shapely.LinearRing(route_line(self.setup.route)[::3]).buffer(_HALF_ROAD)

    def _road(self, state: OdometryState) -> shapely.Polygon:
        if len(self.setup.route):
            return self._lap_road
        legs = [leg_line(leg) for leg in (state.last_leg, state.leg) if leg.bend]
        return shapely.MultiLineString(legs).buffer(_HALF_ROAD)

    def scene(self, state: OdometryState) -> Scene:
        info, vehicle, estimate = state.info, self.briefing.vehicle, state.readings.estimate
        status = {
            "estimate [mm]": f"{1e3 * estimate[0]:.2f}, {1e3 * estimate[1]:.2f}",
            "error": f"{1e3 * info.circumference_error:.2f} mm",
            "position error": f"{info.position_error:.2f} m",
        }
        view = {"bodies": [], "view_aspect": 0.45, "status": status}
        if not state.readings.garage:
            return Scene.of(
                state.time, vehicle, state.ego, roads=[self._road(state)], view_width=400, **view
            )
        x, y, heading, _ = state.entrance.tolist()
        radius, aisle = float(state.garage.turn_radius), float(state.garage.aisle)
        spine = to_world(np.array([(0.0, -radius), (aisle + 1e-6, -radius)]), (x, y, heading))
        return Scene.of(
            state.time,
            vehicle,
            state.ego,
            roads=[shapely.LineString(spine).buffer(radius + 5.0, cap_style="square")],
            markings=[Marking(shapely.LineString(spine), 0.3)],
            reported=tuple(state.reckoned.tolist()),
            view_width=max(80.0, 1.8 * (aisle + 2.0 * radius), 5.0 * radius),
            view_heading=heading,
            view_centre=tuple(spine.mean(axis=0)),
            **view,
        )
