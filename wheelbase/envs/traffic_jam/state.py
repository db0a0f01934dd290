"""What a TrafficJam episode keeps, and the constants that it runs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.roads.state import RoadInfo, RoadSetup, RoadState
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.lane_spline import KNOTS, SplineCamera
from wheelbase.sensors.lidar import BEAMS, LIDARS, Lidars
from wheelbase.world.geometry import Box
from wheelbase.world.road import MAX_LANES, Road

RAIL_LENGTH, RAIL_START = 8.0, -80.0  # [m]


@dataclass(frozen=True)
class Setup(RoadSetup):
    street: Annotated[Sequence[Road], None]  # of one: it is the same in every episode
    rails: tuple[Box, ...]  # the right and the left one of each stretch in turn
    lidars: Lidars
    camera: SplineCamera
    gnss: Gnss
    released: int  # which of `v0_starts`, or 0 if the scenario's own keys say where everyone starts


class Action:
    pedal: float
    steering: float


class Readings:
    speed: float
    steering: float
    preferred_speed: float
    blinker: float
    stop: float
    take_over: float
    limit: float
    lane: float
    dashed: float
    centre_line: Annotated[Floats, len(KNOTS)]
    lane_found: float
    gnss: Annotated[Floats, 2]
    gnss_found: float
    zone_left: float
    lidar: Annotated[Floats, LIDARS, BEAMS]
    neighbours: Annotated[Floats, MAX_LANES, 2, 2]


class TrafficJamInfo(RoadInfo):
    reward_headway: float
    reward_jerk: float
    reward_lane: float
    reward_progress: float
    reward_outcome: float
    speed: float
    speed_limit: float
    distance: float
    gap: float
    headway: float
    lowest_ttc: float
    jerk: float
    jerk_rms: float
    lane_error: float
    lane_rms: float
    lane_changes: int


class TrafficJamState(RoadState):
    action: Action
    info: TrafficJamInfo
    receiver: Receiver
    acceleration: float
    last_speed: float
    speed_scale: float
    wanted_lane: int
    settling_until: float
    keeping_steps: int
    stop_time: float  # for which the car has moved under STOP
    stop_until: float  # the time at which the scenario's driver lets go of STOP
    person_drives: bool  # a person makes the requests, and so the scenario's driver makes none
    readings: Readings
