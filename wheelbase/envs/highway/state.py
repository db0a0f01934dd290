"""What a Highway episode keeps, and the constants that it runs on."""

from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.highway.scales import Scale
from wheelbase.envs.roads.state import RoadInfo, RoadSetup, RoadState
from wheelbase.sensors.camera import ZONES, LaneCamera
from wheelbase.sensors.sonar import MAX_SONARS, Sonars
from wheelbase.world.ranges import Range
from wheelbase.world.road import MAX_LANES, Road

MAX_TABLE_ROWS = 15


@dataclass(frozen=True)
class ReleasedStart:
    """What `v0_starts` needs to know."""

    kind: int  # 0 if the scenario's own keys say where everyone starts
    slow_speed: Range
    car_width: float
    behind: int  # how many cars of the traffic
    ahead: int


@dataclass(frozen=True)
class Setup(RoadSetup):
    scale: Scale
    sonars: Sonars
    camera: LaneCamera
    released: ReleasedStart
    takes_choices: bool
    table_rows: int  # or 0, if the observation is no table


class Action:
    speed: float
    steering: float
    choice: float


class Readings:
    speed: float
    steering: float
    lane_found: float
    offset: float
    heading: float
    curvature: float
    remaining: float
    sonar: Annotated[Floats, MAX_SONARS]
    vehicles: Annotated[Floats, MAX_LANES, ZONES]
    neighbours: Annotated[Floats, MAX_LANES, 3, 3]
    presence: Annotated[Floats, MAX_TABLE_ROWS]
    x: Annotated[Floats, MAX_TABLE_ROWS]
    y: Annotated[Floats, MAX_TABLE_ROWS]
    vx: Annotated[Floats, MAX_TABLE_ROWS]
    vy: Annotated[Floats, MAX_TABLE_ROWS]


class HighwayInfo(RoadInfo):
    reward_progress: float
    reward_keep_right: float
    reward_smoothness: float
    reward_outcome: float
    reward_passing: float
    reward_rules: float
    reward_late: float
    speed: float
    distance: float
    mean_speed: float
    lane_offset: float
    left_lane_time: float
    overtakes: int
    passes: int


class HighwayState(RoadState):
    action: Action
    info: HighwayInfo
    previous_speed: float
    previous_steering: float
    set_lane: int  # by the choices of `action="meta"`; likewise the speed
    set_speed: float
    choices_taken: int
    starting_rank: int  # the cars that were behind the ego
    road: Road
    readings: Readings
