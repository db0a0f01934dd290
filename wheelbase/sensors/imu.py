"""An inertial unit with a compass. The deviations are the odometry paper's."""

from dataclasses import dataclass

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import wrap
from wheelbase.world.streams import Stream, normal


@dataclass(frozen=True)
class Imu:
    noise: float = 1.0
    acceleration: float = 0.2  # [m/s^2]
    yaw_rate: float = 0.02  # [rad/s]
    heading: float = 0.15  # [rad]


@kernel
def read_imu(
    imu: Imu, truth: tuple[float, float, float, float], stream: Stream, row: Floats
) -> None:
    """Acceleration forward and to the left, yaw rate and heading, as measured."""
    row[0] = truth[0] + imu.noise * imu.acceleration * normal(stream)
    row[1] = truth[1] + imu.noise * imu.acceleration * normal(stream)
    row[2] = truth[2] + imu.noise * imu.yaw_rate * normal(stream)
    row[3] = wrap(truth[3] + imu.noise * imu.heading * normal(stream))
