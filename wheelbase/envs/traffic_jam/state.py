"""What a TrafficJam episode keeps, and the constants that it runs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from wheelbase.compiled.records import Floats
from wheelbase.envs.loop import Info, State
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.lane_spline import KNOTS, SplineCamera
from wheelbase.sensors.lidar import BEAMS, LIDARS, Lidars
from wheelbase.world.geometry import Box
from wheelbase.world.road import Road
from wheelbase.world.traffic import Drivers, Traffic
from wheelbase.world.vehicle import Vehicle

PERIOD = 0.1
LANES, LANE_WIDTH = 2, 3.25
RAIL_OFFSET, RAIL_LENGTH, RAIL_START = 4.0, 8.0, -80.0  # [m]
SECTION = 50.0  # [m] of road with one speed limit and one kind of centre line
TOP_SPEED = 50.0 / 3.6
MAX_NEARBY = 32


@dataclass(frozen=True)
class Constants:
    scenario: int
    privileged: bool
    course: float
    zone_end: float
    vehicle: Vehicle
    drivers: Drivers
    lidars: Lidars
    camera: SplineCamera
    gnss: Gnss


@dataclass(frozen=True)
class Section:
    limit: float
    dashed: bool
    gnss: bool


class Setup(NamedTuple):
    constants: Sequence[Constants]  # of one
    road: Sequence[Road]  # of one
    sections: Sequence[Section]
    rails: Sequence[Box]  # the right and the left one of each stretch in turn
    trace: Floats  # the leader's speed at each step; empty if none was given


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
    neighbours: Annotated[Floats, LANES, 2, 2]
    zone_left: float
    lidar: Annotated[Floats, LIDARS, BEAMS]


class TrafficJamInfo(Info):
    reward_progress: float
    reward_headway: float
    reward_jerk: float
    reward_lane: float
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


class Script:
    """Where a scenario's story has got to."""

    phase: int
    until: float
    mark: float
    speeds: Annotated[Floats, LANES]
    switches: Annotated[Floats, LANES]
    takeover_at: float
    presses_stop: bool
    silenced: bool  # a person now makes the driver's requests


class TrafficJamState(State):
    action: Action
    info: TrafficJamInfo
    script: Script
    receiver: Receiver
    body: Box
    heading_error: float
    across: float
    acceleration: float
    last_speed: float
    speed_scale: float
    wanted_lane: int
    settling_until: float
    keeping_steps: int
    standing_time: float
    stop_time: float
    readings: Readings
    traffic: Traffic
    nearby_count: int
    nearby: Annotated[Sequence[Box], MAX_NEARBY]
