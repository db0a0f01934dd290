"""The settings of the pole filter. A TOML file may change any of them."""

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
class Settings:
    sensor: PoleSensor = PoleSensor()
    motion: Motion = Motion()
    tracking: Tracking = Tracking()
    particles: Particles = Particles()
