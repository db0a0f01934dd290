"""The keys of a Localization scenario."""

import math
from dataclasses import MISSING, dataclass

from wheelbase.envs.scenario import Scenario
from wheelbase.errors import InputError
from wheelbase.sensors.gnss import GnssErrors
from wheelbase.sensors.stereo import PoleSensor
from wheelbase.world.ranges import UNSET, Range, exactly, setting
from wheelbase.world.route import RoutePlan
from wheelbase.world.vehicle import Vehicle

MAX_VANS = 8
TOP_SPEED = 18.0  # [m/s]; the odometry's range has room for its errors above this


@dataclass(frozen=True)
class Poles:
    tree_spacing: float = setting(MISSING, 2.0, 1e4, "[m] on average, along each side.")
    lamp_spacing: float = setting(MISSING, 2.0, 1e4, "[m]. Bollards are a sixth as many.")
    unmapped: float = setting(0.05, 0.0, 0.9, "The share that the map lacks.")
    missing: float = setting(0.025, 0.0, 0.5, "The share that has gone, to the nearest 1 in n.")
    survey_deviation: float = setting(0.03, 0.0, 2.0, "[m], of their places in the map.")
    seed: int | None = setting(None, 0, 2**31, "Another gives other poles.")


@dataclass(frozen=True)
class Drive:
    distance: float = setting(math.inf, 1.0, 1e6, "[m] at which it ends, if the laps have not.")
    vans: Range = setting(exactly(2), 0, MAX_VANS, "How many near the car may hide a pole.")
    wander: Range = setting(exactly(0.12), 0.0, 0.5, "[m]: the deviation of the driver's line.")
    kidnap_at: Range = setting(UNSET, 0.0, 1e5, "[s] at which the car is moved, unnoticed.")


@dataclass(frozen=True)
class Odometry:
    """Deviations, which `noise` scales."""

    speed_scale: float = setting(0.005, 0.0, 0.1, "Of the speed's scale, for each episode.")
    yaw_rate_offset: float = setting(0.005, 0.0, 0.2, "[rad/s], for each episode.")
    speed: float = setting(0.03, 0.0, 1.0, "[m/s], for each sample.")
    yaw_rate: float = setting(0.004, 0.0, 0.2, "[rad/s], for each sample.")
    first_heading: float = setting(math.radians(4), 0.0, math.pi, "[rad], of the reported pose.")


@dataclass(frozen=True)
class Camera:
    max_range: float = setting(PoleSensor.max_range, 5.0, 100.0, "[m].")
    detection_probability: float = setting(
        PoleSensor.detection_probability, 0.1, 0.999, "For a pole in view, in each frame."
    )
    clutter: float = setting(PoleSensor.clutter, 1e-4, 5.0, "False poles in a frame.")
    range_deviation: float = setting(PoleSensor.range_deviation, 1e-4, 2.0, "[m], when near.")
    bearing_deviation: float = setting(PoleSensor.bearing_deviation, 1e-5, 0.1, "[rad].")


@dataclass(frozen=True)
class Sensors:
    gnss: GnssErrors = GnssErrors(period=0.2, deviation=0.4, drift=1.5, multipath_rate=0.02)
    odometry: Odometry = Odometry()
    camera: Camera = Camera()


@dataclass(frozen=True)
class Rules:
    lateral_rms: float = setting(0.2, 0.001, 100.0, "[m] below which the drive is a success.")
    settling: float = setting(15.0, 0.0, 1e4, "[s] not scored, at the start and when kidnapped.")
    road_margin: float = setting(1.5, 0.1, 10.0, "[m] that an autopilot may stray from its line.")


@dataclass(frozen=True, kw_only=True)
class LocalizationScenario(Scenario):
    route: RoutePlan
    poles: Poles
    drive: Drive = Drive()
    sensors: Sensors = Sensors()
    rules: Rules = Rules()

    def check(self, vehicle: Vehicle) -> None:
        self.route.check(TOP_SPEED)

    def check_duration(self, shortest: float) -> None:
        """A drive that may last only this long [s] must still have a part that is scored."""
        kidnapping = self.drive.kidnap_at.high if self.drive.kidnap_at else 0.0
        if kidnapping + self.rules.settling > shortest:
            keys = (
                "drive.kidnap_at and rules.settling take" if kidnapping else "rules.settling takes"
            )
            raise InputError(
                f"{self.name}: {keys} {kidnapping + self.rules.settling:g} s, and the drive may be "
                f"over in {shortest:.1f} s. Lengthen the route, drive.distance or laps."
            )
