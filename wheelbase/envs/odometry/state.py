"""What an Odometry episode keeps, and the constants that it runs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from wheelbase.compiled.records import Floats
from wheelbase.envs.loop import Info, State
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.imu import Imu
from wheelbase.world.route import Route
from wheelbase.world.vehicle import Vehicle

SAMPLE_TIME, SAMPLES = 0.02, 50  # a step carries one second of 50 Hz samples
# The garage: aisles joined by half turns to the right, as up a ramp. In metres and m/s.
AISLE, TURN_RADIUS, GARAGE_LENGTH, GARAGE_SPEED = 32.0, 6.0, 205.0, 3.5


@dataclass(frozen=True)
class Constants:
    vehicle: Vehicle
    circumference: float  # when new
    track: float
    gnss: Gnss
    imu: Imu
    latency: float
    distance: float  # to drive with GNSS
    outage_rate: float  # a second
    dynamic: bool


class Setup(NamedTuple):
    constants: Sequence[Constants]  # of one
    route: Route


class Action:
    rear_left: float
    rear_right: float


class Readings:
    garage: float
    estimate: Annotated[Floats, 2]
    circumferences: Annotated[Floats, 2]
    wheels: Annotated[Floats, SAMPLES, 2]
    imu: Annotated[Floats, SAMPLES, 4]
    gnss: Annotated[Floats, SAMPLES, 3]


class OdometryInfo(Info):
    reward_position: float
    reward_heading: float
    reward_outcome: float
    circumference_error: float
    position_error: float
    heading_error: float
    peak_position_error: float
    distance: float


class OdometryState(State):
    action: Action
    info: OdometryInfo
    receiver: Receiver
    station: float
    offset: float
    pace: float  # this driver's share of the route's speeds
    samples: int
    last_odometer: float
    last_heading: float
    last_speed: float
    outage_left: float
    entrance: Annotated[Floats, 4]  # of the garage: the pose, and the odometer there
    reckoned: Annotated[Floats, 3]
    revolutions: Annotated[Floats, 2]
    counted: Annotated[Floats, 2]
    readings: Readings
    history: Annotated[Floats, SAMPLES + 1, 2]  # true positions, for fixes that come late
