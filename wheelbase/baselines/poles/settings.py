"""The settings of all that localizes or maps by poles. A TOML file may change any of them."""

from dataclasses import dataclass

from wheelbase.formats.settings import setting
from wheelbase.sensors.stereo import PoleSensor


@dataclass(frozen=True)
class Motion:
    """Deviations in the motion model (section IV-A), for an interval of one 22 Hz frame."""

    axle_distance: float = setting(2.7, 0.0, 20.0)  # a [m]
    speed: float = setting(0.4, 1e-4, 10.0)  # alpha 1 [m/s]
    yaw_rate: float = setting(0.012, 1e-5, 10.0)  # alpha 2 [rad/s]
    rotation_per_yaw_rate: float = setting(0.005, 0.0, 10.0)  # alpha 3 [s]
    rotation: float = setting(0.001, 0.0, 1.0)  # alpha 4 [rad]


@dataclass(frozen=True)
class Tracking:
    hits: int = setting(3, 1, 100)  # detections that confirm a track
    patience: float = setting(0.3, 0.0, 60.0)  # [s] that it survives undetected
    hits_to_map: int = setting(10, 1, 1000)
    merge_distance: float = setting(0.7, 0.0, 10.0)  # [m] within which tracks are one mapped pole


@dataclass(frozen=True)
class Particles:
    count: int = setting(1000, 10, 1_000_000)
    position_weight: float = setting(0.3, 1e-3, 10.0)  # beta p; under 1, as a track is used often
    map_deviation: float = setting(0.08, 1e-3, 10.0)  # [m]
    width_deviation: float = setting(0.12, 1e-3, 10.0)  # sigma w [m]
    clutter_intensity: float = setting(0.01, 1e-9, 10.0)  # kappa
    resample_below: float = setting(0.5, 0.0, 1.0)  # N_eff, as a share of the count
    explore_below: float = setting(0.15, 0.0, 1.0)  # short-term over long-term likelihood
    gnss_deviation: float = setting(2.0, 0.01, 100.0)  # [m] at an HDOP of 1
    heading_deviation: float = setting(0.09, 1e-3, 4.0)  # [rad] of a heading that is given
    start_deviation: float = setting(0.3, 1e-3, 100.0)  # [m] of a position that is given
    lost_above: float = setting(15.0, 0.1, 1e4)  # [m]


@dataclass(frozen=True)
class Calibration:
    """How wrong the odometry and the detector may be, as deviations. 0 holds one as it is."""

    speed_scale: float = setting(0.05, 0.0, 1.0)  # a share of the speed
    turn_scale: float = setting(0.25, 0.0, 2.0)  # a share of the yaw rate
    yaw_rate_offset: float = setting(0.01, 0.0, 1.0)  # [rad/s]
    curvature_offset: float = setting(0.005, 0.0, 1.0)  # [rad/m], as from a steering offset
    lever: float = setting(0.1, 0.0, 10.0)  # [m] ahead of the axle, of the point that is followed
    delay: float = setting(0.1, 0.0, 2.0)  # [s] by which the motion follows the odometry
    range_scale: float = setting(0.02, 0.0, 0.5)  # a share of the range
    range_offset: float = setting(0.05, 0.0, 5.0)  # [m]
    edge_scale: float = setting(0.05, 0.0, 0.5)  # a further share, at the edge of the view
    bearing_offset: float = setting(0.01, 0.0, 0.5)  # [rad]


@dataclass(frozen=True)
class Recovery:
    hypotheses: int = setting(200, 2, 5000)  # the most that are kept
    unmapped_share: float = setting(0.3, 0.01, 0.95)  # of the objects detected, at worst
    lost_beyond: float = setting(1.0, 0.01, 1000.0)  # [m]; a pose that may be so far off is lost


@dataclass(frozen=True)
class Antenna:
    """Where the GNSS antenna is, from the rear axle [m]."""

    x: float = setting(0.0, -20.0, 20.0)
    y: float = setting(0.0, -20.0, 20.0)


@dataclass(frozen=True)
class Settings:
    sensor: PoleSensor = PoleSensor()
    motion: Motion = Motion()
    tracking: Tracking = Tracking()
    particles: Particles = Particles()
    calibration: Calibration = Calibration()
    recovery: Recovery = Recovery()
    antenna: Antenna = Antenna()
