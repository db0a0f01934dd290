"""What an Odometry episode keeps, and the constants that it runs on."""

from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.odometry.scenario import Drive, Garage, Outages, Rules, Tyres
from wheelbase.envs.state import Info, State
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.imu import Imu
from wheelbase.world.route import Route
from wheelbase.world.vehicle import Vehicle

SAMPLES = 50  # a step carries one second of them


@dataclass(frozen=True)
class Setup:
    vehicle: Vehicle
    circumference: float  # when new
    track: float
    gnss: Gnss
    outages: Outages
    imu: Imu
    ticks: int
    tyres: Tyres
    drive: Drive
    garage: Garage
    rules: Rules
    route: Route


class DrawnGarage:
    after: float  # [m] of driving
    length: float
    speed: float
    aisle: float
    turn_radius: float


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
    garage: DrawnGarage
    entrance: Annotated[Floats, 4]  # of the garage: the pose, and the odometer there
    reckoned: Annotated[Floats, 3]
    revolutions: Annotated[Floats, 2]
    counted: Annotated[Floats, 2]
    readings: Readings
    history: Annotated[Floats, SAMPLES + 1, 2]  # true positions, for fixes that come late
