"""Odometry-v0: its options, its circuit, its Briefing and its Scene."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import Floats, pack_all
from wheelbase.envs.loop import Stages
from wheelbase.envs.odometry import stages
from wheelbase.envs.odometry.state import (
    AISLE,
    SAMPLE_TIME,
    SAMPLES,
    TURN_RADIUS,
    Constants,
    OdometryState,
    Setup,
)
from wheelbase.envs.options import Options, option
from wheelbase.envs.task import Task
from wheelbase.formats.track import read_track
from wheelbase.sensors.gnss import Gnss
from wheelbase.sensors.imu import Imu
from wheelbase.world.geometry import to_world
from wheelbase.world.route import build_route, route_demands, route_line
from wheelbase.world.scene import Marking, Scene

RADIUS, TRACK = 0.3126, 1.6  # [m], of a car 1.8 m wide
DISTANCES = {"paper": 7600.0, "short": 1000.0, "urban": 3000.0, "dynamic": 7600.0}


@dataclass(frozen=True)
class OdometryOptions(Options):
    scenarios: ClassVar[Mapping[str, str]] = {
        "paper": "7.6 km on a circuit, with GNSS at 50 Hz.",
        "short": "1 km of the same.",
        "urban": "3 km at town speeds, with GNSS at 1 Hz, outages and multipath.",
        "dynamic": "As `paper`, with side-slip, load-dependent radii and encoder steps.",
    }

    latency: float = option(0.0, "Delay [s] of GNSS fixes.", (0.0, 1.0))
    track: str | None = option(None, "A CSV of a closed centre line, in place of the circuit.")


def circuit() -> Floats:
    """Corners of a 2.5 km lap with straights, sweeps and hairpins."""
    angles = np.linspace(0.0, math.tau, 15, endpoint=False)
    radii = 330.0 + 110.0 * np.sin(3.0 * angles) + 60.0 * np.cos(7.0 * angles + 1.0)
    return np.column_stack([radii * np.cos(angles), 0.6 * radii * np.sin(angles)])


def observation_layout(constants: Constants, bound: float, privileged: bool) -> Layout:
    low, high = 0.97 * constants.circumference, 1.03 * constants.circumference
    turns = 45.0 * SAMPLE_TIME / constants.circumference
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
    state = OdometryState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    substeps = SAMPLES
    driven = False
    metrics: ClassVar[Mapping[str, str]] = {"circumference_error": "m", "peak_position_error": "m"}

    def __init__(self, options: OdometryOptions) -> None:
        vehicle, urban = options.build_vehicle("car"), options.scenario == "urban"
        corners, rounding = (
            (circuit(), 14.0) if options.track is None else (read_track(options.track), 3.0)
        )
        speed, cornering = (13.0, 2.0) if urban else (33.0, 4.5)
        route = build_route(corners, rounding, speed, cornering, acceleration=2.0)
        gnss = Gnss(1.0 if urban else SAMPLE_TIME, 3.0, options.noise, 0.0, 1.0, 0.02 * urban, 25.0)
        constants = Constants(
            vehicle=vehicle,
            circumference=math.tau * RADIUS * vehicle.width / 1.8,
            track=TRACK * vehicle.width / 1.8,
            gnss=gnss,
            imu=Imu(noise=options.noise),
            latency=options.latency,
            distance=DISTANCES[options.scenario],
            outage_rate=0.015 * urban,
            dynamic=options.scenario == "dynamic",
        )
        low, high = 0.97 * constants.circumference, 1.03 * constants.circumference
        actions = [
            Field(f"rear_{side}", low, high, "m", f"The {side} wheel's circumference.")
            for side in ("left", "right")
        ]
        bound = 100.0 * math.ceil(abs(route_line(route)).max() / 100.0 + 4.0)
        self.options, self.setup = options, (Setup(pack_all(Constants, [constants]), route),)
        self.briefing = Briefing(
            task="Odometry",
            period=SAMPLES * SAMPLE_TIME,
            latency=options.latency,
            vehicle=vehicle,
            observation=options.observation,
            layout=observation_layout(constants, bound, options.observation == "state"),
            actions=Layout(actions),
            sensors={"gnss": gnss, "imu": constants.imu},
            priors={"circumference": constants.circumference, "track": constants.track},
        )
        self._road = shapely.LinearRing(route_line(route)[::3]).buffer(6.0)

    def demands(self) -> tuple[float, float]:
        wheelbase = self.briefing.vehicle.wheelbase
        speed, steering = route_demands(self.setup[0].route, wheelbase)
        return speed, max(steering, math.atan(wheelbase / TURN_RADIUS))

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
                state.time, vehicle, state.ego, roads=[self._road], view_width=400, **view
            )
        x, y, heading, _ = state.entrance.tolist()
        spine = to_world(np.array([(0.0, -TURN_RADIUS), (AISLE, -TURN_RADIUS)]), (x, y, heading))
        return Scene.of(
            state.time,
            vehicle,
            state.ego,
            roads=[shapely.LineString(spine).buffer(TURN_RADIUS + 5.0, cap_style="square")],
            markings=[Marking(shapely.LineString(spine), 0.3)],
            reported=tuple(state.reckoned.tolist()),
            view_width=80.0,
            view_heading=heading,
            view_centre=tuple(spine.mean(axis=0)),
            **view,
        )
