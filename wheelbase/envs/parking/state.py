"""What a Parking or PullOut episode keeps, and the constants that it runs on.

The street runs along +x. The curb's face is y = 0, and the road is y > 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.loop import Info, State
from wheelbase.sensors.sonar import Sonars
from wheelbase.world.geometry import Box
from wheelbase.world.vehicle import Vehicle

SONARS = 5
PAVEMENTS = 2  # the first boxes of a street; the parked cars follow
MAX_BOXES = PAVEMENTS + 8
MAX_WALLS = 1024

# In metres, for a car 1.8 m wide. `Setup.unit` scales them for another.
CURB_HEIGHT = 0.15
ROW = 2.1  # the parked cars stand within this of the curb
ROAD_WIDTH = 9.5
CURB_BAND = (0.05, 0.45)
LANE_BAND = (ROW + 0.3, ROW + 2.0)
TOP_SPEED = 2.0


@dataclass(frozen=True)
class Setup:
    scenario: int
    pulling_out: bool
    privileged: bool
    period: float
    unit: float
    one_move_gap: float  # the shortest gap that the vehicle can reverse into in one move
    vehicle: Vehicle
    sonars: Sonars
    case_start: Annotated[Floats, 3]  # a case is laid out in its goal's frame
    case_reach: float  # how far from the goal the vehicle may stray
    walls: Annotated[Sequence[Box], MAX_WALLS]

    @property
    def wall_count(self) -> int:
        return len(self.walls)


class Action:
    speed: float
    steering: float


class Readings:
    speed: float
    steering: float
    odometer: float
    heading: float
    sonar: Annotated[Floats, SONARS]
    goal: Annotated[Floats, 3]
    obstacles: Annotated[Floats, MAX_BOXES, 5]


class ParkingInfo(Info):
    reward_approach: float
    reward_time: float
    reward_gears: float
    reward_outcome: float
    time: float
    curb_distance: float
    heading_error: float
    goal_distance: float
    front_clearance: float
    rear_clearance: float
    gear_changes: int


class ParkingState(State):
    action: Action
    body: Box
    goal_x: float
    goal_y: float
    space_start: float  # the stretch of curb that the scenario means to be parked at
    space_end: float
    street_start: float
    street_end: float
    odometer_scale: float
    start_heading: float
    remoteness: float
    standing_time: float
    gear: float
    box_count: int
    boxes: Annotated[Sequence[Box], MAX_BOXES]
    info: ParkingInfo
    readings: Readings
