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
class BareStreet:
    start: float = setting(MISSING, 0.0, 5e4, "[m] along the route, from where it has no poles.")
    length: float = setting(MISSING, 0.0, 5e4, "[m].")


@dataclass(frozen=True)
class Poles:
    tree_spacing: float = setting(MISSING, 2.0, 1e4, "[m] on average, along each side.")
    lamp_spacing: float = setting(MISSING, 2.0, 1e4, "[m]. Bollards are a sixth as many.")
    unmapped: float = setting(0.05, 0.0, 0.9, "The share that the map lacks.")
    missing: float = setting(0.025, 0.0, 0.5, "The share that has gone, to the nearest 1 in n.")
    survey_deviation: float = setting(0.03, 0.0, 2.0, "[m], of their places in the map.")
    seed: int | None = setting(None, 0, 2**31, "Another gives other poles.")
    strays: Range = setting(
        exactly(0.0), 0.0, 0.5, "The share that only look like poles, and stay one episode."
    )
    bare: tuple[BareStreet, ...] = ()


@dataclass(frozen=True)
class Drive:
    distance: float = setting(math.inf, 1.0, 1e6, "[m] at which it ends, if the laps have not.")
    stretch: float = setting(
        math.inf, 1.0, 1e6, "[m] that are enough, unless `distance` or several `laps` are given."
    )
    start: Range = setting(UNSET, 0.0, 5e4, "[m] along the route. If left out, where poles are.")
    start_spread: Range = setting(exactly(0.0), -50.0, 50.0, "[m] that are added to that.")
    askew: Range = setting(exactly(0.0), -0.1, 0.1, "[rad] off the road's heading, at the start.")
    vans: Range = setting(exactly(2), 0, MAX_VANS, "How many near the car may hide a pole.")
    wander: Range = setting(exactly(0.12), 0.0, 0.5, "[m]: the deviation of the driver's line.")
    wander_limit: float = setting(math.inf, 0.0, 10.0, "[m] that it wanders at the most.")
    shift: Range = setting(
        exactly(0.0), 0.0, 2.5, "[m] by which that whole line is moved, in any direction."
    )
    pace: Range = setting(
        exactly(1.0), 0.2, 1.0, "The share of the route's speed, drawn every few seconds."
    )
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
class Faults:
    """Those of real logs. `noise` scales the errors of scale and the offsets."""

    speed_scale: Range = setting(exactly(1.0), 0.8, 1.2, "The true speed over the odometry's.")
    turn_scale: Range = setting(exactly(1.0), 0.5, 1.5, "The true yaw rate over the odometry's.")
    curvature_offset: Range = setting(
        exactly(0.0), -0.05, 0.05, "[rad/m] that the odometry turns on a straight."
    )
    lag: Range = setting(exactly(0.0), 0.0, 0.3, "[s] by which the motion follows the odometry.")
    range_scale: Range = setting(exactly(0.0), -0.1, 0.1, "The share by which ranges are long.")
    edge_scale: Range = setting(exactly(0.0), -0.3, 0.3, "A further share, at the view's edge.")
    range_offset: Range = setting(exactly(0.0), -0.5, 0.5, "[m] that are added to ranges.")
    bearing_offset: Range = setting(exactly(0.0), -0.1, 0.1, "[rad] that are added to bearings.")
    blind_at: Range = setting(UNSET, 0.0, 1e5, "[s] at which the camera goes blind.")
    blind_for: Range = setting(exactly(10.0), 0.0, 600.0, "[s].")
    slip_every: Range = setting(UNSET, 1.0, 1e5, "[s] between slips, which odometry misses.")
    slip: Range = setting(exactly(0.5), 0.0, 1.0, "[m] that the car slides in one.")

    def tolerances(self, noise: float) -> dict[str, float]:
        """The largest that each error of calibration may be, as a data sheet would give it."""

        def largest(values: Range, right: float = 0.0) -> float:
            return max(abs(values.low - right), abs(values.high - right))

        return {
            "speed_scale": noise * largest(self.speed_scale, 1.0),
            "turn_scale": noise * largest(self.turn_scale, 1.0),
            "curvature_offset": noise * largest(self.curvature_offset),
            "lag": largest(self.lag),
            "range_scale": noise * largest(self.range_scale),
            "edge_scale": noise * largest(self.edge_scale),
            "range_offset": noise * largest(self.range_offset),
            "bearing_offset": noise * largest(self.bearing_offset),
        }

    @property
    def distorts(self) -> bool:
        errors = self.range_scale, self.edge_scale, self.range_offset, self.bearing_offset
        return any(values != exactly(0.0) for values in errors)


@dataclass(frozen=True)
class Rules:
    lateral_rms: float = setting(0.2, 0.001, 100.0, "[m]: the bound on the error across the road.")
    longitudinal_rms: float = setting(math.inf, 0.001, 100.0, "[m]: that on the error along it.")
    coasting_rms: float = setting(
        math.inf, 0.001, 100.0, "[m]: that on the distance, while coasting."
    )
    coasting_after: float = setting(
        math.inf, 0.0, 1e4, "[s] with no mapped pole in view, after which the car coasts."
    )
    least_scored: float = setting(0.0, 0.0, 1e4, "[s] to score, for which a `stretch` goes on.")
    settling: float = setting(15.0, 0.0, 1e4, "[s] not scored, at the start and when kidnapped.")
    largest_move: float = setting(
        math.inf, 0.01, 50.0, "[m] at which `forward` and `left` are cut."
    )
    largest_turn: float = setting(math.inf, 1e-4, 4.0, "[rad] at which `turn` is cut.")
    road_margin: float = setting(1.5, 0.1, 10.0, "[m] that an autopilot may stray from its line.")


@dataclass(frozen=True, kw_only=True)
class LocalizationScenario(Scenario):
    route: RoutePlan
    poles: Poles
    drive: Drive = Drive()
    sensors: Sensors = Sensors()
    faults: Faults = Faults()
    rules: Rules = Rules()

    def check(self, vehicle: Vehicle) -> None:
        self.route.check(TOP_SPEED)
        for index, street in enumerate(self.poles.bare):
            if (end := street.start + street.length) > (lap := len(self.route.build())):
                raise InputError(
                    f"poles.bare[{index}] ends at {end:g} m, and the lap is only {lap} m long."
                )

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
