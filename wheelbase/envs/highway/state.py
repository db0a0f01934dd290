"""What a Highway episode keeps, and the constants that it runs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.loop import Info, State
from wheelbase.sensors.camera import ZONES, LaneCamera
from wheelbase.sensors.sonar import MAX_SONARS, Sonars
from wheelbase.world.geometry import Box
from wheelbase.world.road import Road
from wheelbase.world.traffic import Drivers, Traffic
from wheelbase.world.vehicle import Vehicle

LANES = 2
RIGHT, LEFT = 0, 1
MAX_NEARBY = 16  # cars within sonar range: more than two lanes hold


@dataclass(frozen=True)
class Scale:
    """The size of things, on a real highway or in a laboratory. In SI units."""

    lane_width: float
    shoulder: float
    speed_limit: float
    steering_limit: float
    sight: float  # the camera's range, and the unit in which scenarios are laid out
    sonar_range: float
    curvature: float
    car_length: float
    car_width: float
    car_height: float
    slowest: float  # the slow cars' speeds
    fastest: float
    drivers: Drivers


@dataclass(frozen=True)
class Setup:
    scenario: int
    cars: int
    course: float
    curvature: float
    period: float
    privileged: bool
    scale: Scale
    vehicle: Vehicle
    sonars: Sonars
    camera: LaneCamera


class Action:
    speed: float
    steering: float


class Readings:
    speed: float
    steering: float
    lane_found: float
    offset: float
    heading: float
    vehicles: Annotated[Floats, LANES, ZONES]
    sonar: Annotated[Floats, MAX_SONARS]
    curvature: float
    remaining: float
    neighbours: Annotated[Floats, LANES, 3, 3]


class HighwayInfo(Info):
    reward_progress: float
    reward_keep_right: float
    reward_smoothness: float
    reward_outcome: float
    speed: float
    distance: float
    mean_speed: float
    lane_offset: float
    left_lane_time: float
    overtakes: int


class HighwayState(State):
    action: Action
    readings: Readings
    info: HighwayInfo
    body: Box
    heading_error: float
    nearby_count: int
    previous_speed: float
    previous_steering: float
    standing_time: float
    par_time: float  # what following the slow cars would take
    starting_rank: int
    road: Road
    traffic: Traffic
    nearby: Annotated[Sequence[Box], MAX_NEARBY]
