"""Parking-v0 and PullOut-v0: their options, their sonars and their Scene."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import pack_all
from wheelbase.envs.loop import Stages
from wheelbase.envs.options import Options, option
from wheelbase.envs.parking import stages
from wheelbase.envs.parking.scenarios import Scenario
from wheelbase.envs.parking.state import (
    MAX_BOXES,
    MAX_WALLS,
    PAVEMENTS,
    ROAD_WIDTH,
    ROW,
    SONARS,
    TOP_SPEED,
    ParkingState,
    Setup,
)
from wheelbase.envs.task import Task
from wheelbase.errors import InputError, checked_number
from wheelbase.formats.tpcap import TPCAP_VEHICLE, Case, read_case
from wheelbase.sensors.sonar import Mount, Sonars, beams
from wheelbase.world.geometry import walls_of
from wheelbase.world.scene import Body, Marking, Scene
from wheelbase.world.vehicle import Vehicle, front_swing

PERIOD = 0.1
SONAR_RANGE = 8.0
_MOUNT_RANGES = {
    "x": (-10.0, 10.0),
    "y": (-3.0, 3.0),
    "z": (0.01, 4.0),
    "yaw": (-2.0 * math.pi, 2.0 * math.pi),
    "pitch": (-1.0, 1.0),
}


@dataclass(frozen=True)
class StreetOptions(Options):
    scenarios: ClassVar[Mapping[str, str]] = {
        "paper": "Any of the next six, as in the paper's trials.",
        "between": "A space between two cars.",
        "one-car": "One parked car on an open street.",
        "empty": "No cars: only the curb and the odometer give a reference.",
        "garage": "A break in the curb, before or after the space.",
        "corner": "A side street, before or after the space.",
        "short-gap-first": "A gap that is too short comes before the space.",
        "tight": "The space is 0.8 to 1.2 m longer than the car. Hard on purpose.",
    }

    mounts: Sequence[Sequence[float]] | None = option(
        None, "The five sonars, each as `[x, y, z, yaw, pitch]` in the vehicle frame."
    )


@dataclass(frozen=True)
class ParkingOptions(StreetOptions):
    case: str | None = option(None, "A TPCAP file, in place of the street and the vehicle.")


def default_mounts(vehicle: Vehicle, unit: float) -> list[list[float]]:
    front, rear, right = vehicle.front, -vehicle.rear_overhang, -0.5 * vehicle.width
    level, low = 0.75 * unit, 0.25 * unit
    return [
        [front, 0.0, level, 0.0, 0.0],
        [rear, 0.0, level, math.pi, 0.0],
        [rear, right, low, math.radians(-100), math.radians(-5)],  # skims the road to a far curb
        [vehicle.wheelbase, right, low, -0.5 * math.pi, math.radians(-20)],  # finds a near one
        [front - 0.2 * unit, right, level, -0.5 * math.pi, 0.0],
    ]


def checked_mounts(rows: Any) -> tuple[Mount, ...]:
    if np.shape(np.array(rows, object)) != (SONARS, len(_MOUNT_RANGES)):
        raise InputError(f"mounts must be {SONARS} lists of [{', '.join(_MOUNT_RANGES)}].")
    return tuple(
        Mount(
            *(
                checked_number(f"mounts[{index}].{name}", value, *limits)
                for value, (name, limits) in zip(row, _MOUNT_RANGES.items(), strict=True)
            )
        )
        for index, row in enumerate(rows)
    )


def observation_layout(setup: Setup) -> Layout:
    speed, lock = 1.1 * TOP_SPEED * setup.unit, setup.vehicle.max_steering
    far = max(16.0 * setup.vehicle.length, 3.0 * setup.case_reach)
    fields = [
        Field("speed", -speed, speed, "m/s", "The car's own speed."),
        Field("steering", -lock, lock, "rad", "Its wheel angle."),
        Field("odometer", -far, far, "m", "Distance rolled, less that in reverse."),
        Field("heading", -math.pi, math.pi, "rad", "Turned since the start, by odometry."),
    ]
    if setup.privileged:
        pose = (far, far, math.pi)
        low, high = (-far, -far, -math.pi, 0.0, 0.0), (*pose, far, 4.0 * setup.unit)
        boxes = "The two pavements and the cars: centre, heading, length and width; 0 if absent."
        fields += [
            Field("goal", low[:3], pose, "m, m, rad", "A pose that succeeds, from the car.", (3,)),
            Field("obstacles", low, high, "m, rad", boxes, (MAX_BOXES, 5)),
        ]
    else:
        sonar = "V0 ahead, V1 behind, V2 and V3 tilted to the right, V4 level to the right."
        fields.append(Field("sonar", 0.0, setup.sonars.range, "m", sonar, (SONARS,)))
    return Layout(fields)


class Parking(Task):
    summary = "Find a space along the street and park in it, with five sonars and an odometer."
    options_type: ClassVar[type[Options]] = ParkingOptions
    state = ParkingState
    stages = Stages(stages.start, stages.act, stages.advance, stages.sense, stages.judge)
    substeps = 1  # 0.2 m at top speed
    metrics: ClassVar[Mapping[str, str]] = {"time": "s", "curb_distance": "m", "gear_changes": ""}

    def __init__(self, options: StreetOptions) -> None:
        self._case = case = self._load_case(options)
        vehicle = TPCAP_VEHICLE if case else options.build_vehicle("car")
        unit = 1.0 if case else vehicle.width / 1.8
        walls = walls_of(case.obstacles) if case else []
        if len(walls) > MAX_WALLS:
            raise InputError(f"The case has {len(walls)} edges, and the limit is {MAX_WALLS}.")
        mounts = default_mounts(vehicle, unit) if options.mounts is None else options.mounts
        scenario = "case" if case else options.scenario
        self._setup = setup = Setup(
            scenario=Scenario[scenario.upper().replace("-", "_")],
            pulling_out=isinstance(self, PullOut),
            privileged=options.observation == "state",
            period=PERIOD,
            unit=unit,
            one_move_gap=vehicle.rear_overhang + front_swing(vehicle, (ROW - 0.36) * unit),
            vehicle=vehicle,
            sonars=Sonars(
                checked_mounts(mounts), SONAR_RANGE * unit, options.noise, deviation=0.01 * unit
            ),
            case_start=np.array(case.start if case else (0.0, 0.0, 0.0)),
            case_reach=max(map(abs, case.start[:2])) + 20.0 if case else 0.0,
            walls=walls,
        )
        speed, lock = min(TOP_SPEED * unit, vehicle.max_speed), vehicle.max_steering
        actions = [
            Field("speed", -speed, speed, "m/s", "The speed to reach; negative is reverse."),
            Field("steering", -lock, lock, "rad", "The wheel angle to reach, left positive."),
        ]
        self.options, self.setup = options, pack_all(Setup, [setup])
        self.briefing = Briefing(
            task=type(self).__name__,
            period=PERIOD,
            latency=options.latency,
            vehicle=vehicle,
            observation=options.observation,
            layout=observation_layout(setup),
            actions=Layout(actions),
            sensors={"sonar": setup.sonars},
            priors={"obstacles": case.obstacles} if case else {},
        )

    @staticmethod
    def _load_case(options: StreetOptions) -> Case | None:
        path = getattr(options, "case", None)
        if path is None:
            return None
        if options.observation != "state":
            raise InputError('A case needs observation="state": sonars cannot tell its goal.')
        for key in ("vehicle", "mounts"):
            if getattr(options, key) is not None:
                raise InputError(f"A case brings its own vehicle, so leave out {key}.")
        return read_case(path)

    def scene(self, state: ParkingState) -> Scene:
        setup, ego, unit = self._setup, state.ego, self._setup.unit
        pose = (float(ego.x), float(ego.y), float(ego.heading))
        ranges = " ".join(f"{reading:.2f}" for reading in state.readings.sonar)
        scene = Scene.of(
            state.time,
            setup.vehicle,
            ego,
            bodies=[],
            roads=[],
            view_width=8.0 * setup.vehicle.length,
            view_aspect=0.42,
            status={"odometer": f"{state.readings.odometer:z.2f} m", "V0 to V4 [m]": ranges},
        )
        if self._case:
            reach = setup.case_reach
            goal = shapely.LineString(setup.vehicle.outline((0.0, 0.0, 0.0)).exterior)
            return dataclasses.replace(
                scene,
                bodies=[Body(shapely.Polygon(p), 1.5, "wall") for p in self._case.obstacles],
                roads=[shapely.box(-reach, -reach, reach, reach)],
                markings=[Marking(goal, 0.06)],
                status={"odometer": scene.status["odometer"]},
            )

        boxes = state.boxes[: state.box_count]
        bodies = [
            Body.of(box, "car" if i >= PAVEMENTS else "curb", i) for i, box in enumerate(boxes)
        ]
        left, _, right, _ = shapely.total_bounds([body.footprint for body in bodies]).tolist()
        opening = bodies[0].footprint.bounds[2], bodies[1].footprint.bounds[0]
        street = shapely.box(left, 0.0, right, ROAD_WIDTH * unit)
        entrance = shapely.box(opening[0], -12.0 * unit, opening[1], 0.1 * unit)
        middle = shapely.LineString([(left, 6.2 * unit), (right, 6.2 * unit)])
        return dataclasses.replace(
            scene,
            bodies=bodies,
            roads=[road for road in (street, entrance) if road.area > 1e-6],
            markings=[Marking(middle, 0.12 * unit, (2.0 * unit, 3.0 * unit))],
            beams=beams(setup.sonars, pose, state.readings.sonar),
            view_centre=(pose[0], 3.4 * unit),
        )


class PullOut(Parking):
    summary = "Leave a parking space and stop aligned in the lane, with the same sensors."
    options_type = StreetOptions
    metrics: ClassVar[Mapping[str, str]] = {"time": "s", "heading_error": "rad"}
