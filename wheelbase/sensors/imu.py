"""An inertial unit with a compass. The deviations of its white noise are the odometry paper's."""

import math
from dataclasses import dataclass

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import wrap
from wheelbase.world.ranges import setting
from wheelbase.world.streams import Noise, normal


@dataclass(frozen=True)
class ImuErrors:
    acceleration: float = setting(0.2, 0.001, 5.0, "[m/s²]: a deviation, which `noise` scales.")
    yaw_rate: float = setting(0.02, 1e-5, 0.5, "[rad/s].")
    heading: float = setting(0.15, 1e-4, 1.5, "[rad].")
    acceleration_gain: float = setting(
        0.0, 0.0, 0.2, "The share by which each axis reads too much, all through an episode."
    )
    yaw_rate_gain: float = setting(0.0, 0.0, 0.2, "The share by which the gyro reads too much.")
    yaw_rate_bias: float = setting(0.0, 0.0, 0.1, "[rad/s], all through an episode.")
    heading_drift: float = setting(0.0, 0.0, 1.0, "[rad] by which steel nearby pulls the compass.")
    heading_drift_time: float = setting(20.0, 0.1, 1e4, "[s] over which that forgets itself.")


@dataclass(frozen=True)
class Imu(ImuErrors):
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream


class ImuFaults:
    """The errors of one unit that do not average out."""

    forward_gain: float
    left_gain: float
    yaw_rate_gain: float
    yaw_rate_bias: float
    heading_drift: float


@kernel
def _error(deviation: float, noise: Noise) -> float:
    """A deviation of 0 takes nothing from the stream."""
    return noise.level * deviation * normal(noise) if deviation else 0.0


@kernel
def draw_faults(imu: Imu, faults: ImuFaults, noise: Noise) -> None:
    faults.forward_gain = _error(imu.acceleration_gain, noise)
    faults.left_gain = _error(imu.acceleration_gain, noise)
    faults.yaw_rate_gain = _error(imu.yaw_rate_gain, noise)
    faults.yaw_rate_bias = _error(imu.yaw_rate_bias, noise)
    faults.heading_drift = _error(imu.heading_drift, noise)


@kernel
def drift_compass(imu: Imu, faults: ImuFaults, duration: float, noise: Noise) -> None:
    if imu.heading_drift:
        kept = math.exp(-duration / imu.heading_drift_time)
        fresh = imu.heading_drift * math.sqrt(1.0 - kept * kept)
        faults.heading_drift = kept * faults.heading_drift + _error(fresh, noise)


@kernel
def read_imu(
    imu: Imu, faults: ImuFaults, truth: tuple[float, float, float, float], noise: Noise, row: Floats
) -> None:
    """Acceleration forward and to the left, yaw rate and heading, as measured."""
    forward, left, yaw_rate, heading = truth
    row[0] = forward * (1.0 + faults.forward_gain) + _error(imu.acceleration, noise)
    row[1] = left * (1.0 + faults.left_gain) + _error(imu.acceleration, noise)
    yaw_rate = yaw_rate * (1.0 + faults.yaw_rate_gain) + faults.yaw_rate_bias
    row[2] = yaw_rate + _error(imu.yaw_rate, noise)
    row[3] = wrap(heading + faults.heading_drift + _error(imu.heading, noise))
