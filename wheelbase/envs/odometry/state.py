"""What an Odometry episode keeps, and the constants that it runs on."""

from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats
from wheelbase.envs.odometry.scenario import Drive, Garage, Outages, Roads, Rules, Tyres
from wheelbase.envs.state import Info, State
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.imu import Imu, ImuFaults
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
    route: Route  # empty where the roads are drawn
    roads: Roads
    top_speed: float  # [m/s]
    cornering: float  # [m/s²] at the most
    acceleration: float  # likewise


class DrawnGarage:
    after: float  # [m] of driving
    length: float
    speed: float
    aisle: float
    turn_radius: float


class DrawnTyres:
    slip: float
    squash: float
    spin: float
    growth: float


class Leg:
    """A straight of a drawn road, and the bend after it."""

    x: float
    y: float
    heading: float
    odometer: float  # at its start
    straight: float  # [m]
    bend: float  # [m]
    curvature: float  # that the bend adds, in its middle
    bow: float  # the curvature of the straight, which goes on through the bend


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
    reward_estimate: float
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
    acceleration: float  # [m/s²], the most that this driver likes
    waver: float  # how far the driver is from a steady pace, as a share
    leg: Leg
    last_leg: Leg
    tyres: DrawnTyres
    imu_faults: ImuFaults
    samples: int
    last_odometer: float
    last_heading: float
    last_speed: float
    outage_left: float
    garage: DrawnGarage
    entrance: Annotated[Floats, 4]  # of the garage: the pose, and the odometer there
    actions_before_garage: int
    reckoned: Annotated[Floats, 3]  # the pose by the agent's circumferences
    ideal: Annotated[Floats, 3]  # the pose by the true ones
    revolutions: Annotated[Floats, 2]
    counted: Annotated[Floats, 2]
    readings: Readings
    history: Annotated[Floats, SAMPLES + 1, 2]  # true positions, for fixes that come late
