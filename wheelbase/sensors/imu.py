"""An inertial unit with a compass. The deviations are the odometry paper's."""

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


@dataclass(frozen=True)
class Imu(ImuErrors):
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream


@kernel
def read_imu(imu: Imu, truth: tuple[float, float, float, float], noise: Noise, row: Floats) -> None:
    """Acceleration forward and to the left, yaw rate and heading, as measured."""
    row[0] = truth[0] + noise.level * imu.acceleration * normal(noise)
    row[1] = truth[1] + noise.level * imu.acceleration * normal(noise)
    row[2] = truth[2] + noise.level * imu.yaw_rate * normal(noise)
    row[3] = wrap(truth[3] + noise.level * imu.heading * normal(noise))
