"""The keys of an Odometry scenario."""

import math
from dataclasses import dataclass

from wheelbase.envs.scenario import Scenario
from wheelbase.errors import InputError
from wheelbase.sensors.gnss import GnssErrors
from wheelbase.sensors.imu import ImuErrors
from wheelbase.world.ranges import UNSET, Range, exactly, setting
from wheelbase.world.route import RoutePlan
from wheelbase.world.vehicle import Vehicle

SAMPLE_TIME = 0.02  # [s]
TOP_SPEED = 42.0  # [m/s], within the range of the wheels' readings
# As shares of the paper's radius of 312.6 mm: up to its 6 mm of wear, and 1 mm between the wheels.
_MOST_WEAR, _MOST_UNEVEN = 6.0 / 312.6, 0.5 / 312.6


@dataclass(frozen=True)
class Drive:
    distance: Range = setting(exactly(7600.0), 10.0, 1e5, "[m] with GNSS, before the garage.")
    pace: Range = setting(Range(0.9, 1.0), 0.1, 1.0, "The driver's share of the route's speeds.")
    effort: Range = setting(
        UNSET,
        0.1,
        1.0,
        "The driver's share of the route's acceleration. With it, the pace and the effort are "
        "shares of the vehicle's limits where those are lower, so the car never runs at one.",
    )
    unsteadiness: float = setting(
        0.0, 0.0, 0.1, "The share by which the driver's speed and acceleration waver, downwards."
    )


@dataclass(frozen=True)
class Roads:
    """With no corners in the route, the car drives straights and bends, each drawn as it comes."""

    straight: Range = setting(Range(30.0, 400.0), 1.0, 5000.0, "[m], seldom near the range's ends.")
    radius: Range = setting(Range(15.0, 90.0), 1.0, 1000.0, "[m] at a bend's tightest.")
    angle: Range = setting(Range(0.4, 2.4), 0.01, 3.0, "[rad] of a bend, to either side; likewise.")
    extent: float = setting(380.0, 10.0, 1e4, "[m] from the origin, at which the roads turn back.")
    bow: Range = setting(
        exactly(0.0), -0.002, 0.002, "Curvature [1/m] to the left, added all through an episode."
    )


@dataclass(frozen=True)
class Garage:
    """Aisles joined by half turns to the right, as up a ramp."""

    length: Range = setting(exactly(205.0), 5.0, 5000.0, "[m] that the car drives in it.")
    speed: Range = setting(exactly(3.5), 0.5, 10.0, "[m/s].")
    aisle: Range = setting(exactly(32.0), 0.0, 500.0, "[m] of each.")
    turn_radius: Range = setting(exactly(6.0), 1.0, 100.0, "[m].")


@dataclass(frozen=True)
class Tyres:
    wear: Range = setting(
        Range(_MOST_UNEVEN, _MOST_WEAR - _MOST_UNEVEN), -0.025, 0.025, "As a share of the radius."
    )
    uneven: Range = setting(
        Range(-_MOST_UNEVEN, _MOST_UNEVEN), -0.005, 0.005, "The left's more, and the right's less."
    )
    slip: Range = setting(exactly(0.0), 0.0, 0.05, "Side-slip [rad] for each m/s² of cornering.")
    squash: Range = setting(
        exactly(0.0), 0.0, 0.005, "The share that the outer one shrinks by, likewise."
    )
    spin: Range = setting(
        exactly(0.0), 0.0, 0.02, "The share that both overspin by, for each m/s² of acceleration."
    )
    growth: Range = setting(
        exactly(0.0), 0.0, 2e-5, "The share that both grow by, for each (m/s)² of speed."
    )


@dataclass(frozen=True)
class Outages:
    rate: float = setting(0.0, 0.0, 1.0, "How often [1/s] GNSS is lost.")
    duration: Range = setting(Range(5.0, 25.0), 0.0, 1e4, "[s].")


@dataclass(frozen=True)
class Sensors:
    gnss: GnssErrors = GnssErrors(period=SAMPLE_TIME, deviation=3.0, drift_time=1.0, multipath=25.0)
    outages: Outages = Outages()
    imu: ImuErrors = ImuErrors()
    ticks: int = setting(0, 0, 10**6, "Of a wheel's encoder in a revolution. 0 has no steps.")


@dataclass(frozen=True)
class Rules:
    position_error: float = setting(0.25, 0.001, 100.0, "[m] within which success stays.")
    frozen: bool = setting(False, meaning="Whether the first action in the garage is the last.")
    against_true_wheels: bool = setting(
        False,
        meaning="Whether errors are from the dead reckoning of the true circumferences, and not "
        "from the car. What slip and encoder steps add in the garage then does not count.",
    )
    estimate_reward: float = setting(
        0.0, 0.0, 1e3, "What an exact estimate earns over the whole drive to the garage."
    )


@dataclass(frozen=True, kw_only=True)
class OdometryScenario(Scenario):
    route: RoutePlan
    roads: Roads = Roads()
    drive: Drive = Drive()
    garage: Garage = Garage()
    tyres: Tyres = Tyres()
    sensors: Sensors = Sensors()
    rules: Rules = Rules()

    def check(self, vehicle: Vehicle) -> None:
        if self.route.corners:
            self.route.check(TOP_SPEED)
        elif self.route.speed > TOP_SPEED:
            raise InputError(
                f"route.speed = {self.route.speed:g} is above the top of {TOP_SPEED:g} m/s."
            )
        else:
            _check_radius("roads.radius", self.roads.radius, vehicle)
        if self.garage.turn_radius != Garage.turn_radius:
            _check_radius("garage.turn_radius", self.garage.turn_radius, vehicle)


def _check_radius(key: str, radius: Range, vehicle: Vehicle) -> None:
    if radius.low < vehicle.turning_radius:
        raise InputError(
            f"{key} = {radius} is tighter than the vehicle's "
            f"{math.ceil(100 * vehicle.turning_radius) / 100:g} m."
        )
