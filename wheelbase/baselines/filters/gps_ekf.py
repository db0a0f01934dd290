"""The ABV paper's filter of GNSS and odometry (its eqs. 1 to 5)."""

import math

import numpy as np

from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_POSITION = np.eye(2, 3)  # H
_IDENTITY = np.eye(2)


@kernel
def midpoint_step(state: Floats, distance: float, turn: float, jacobian: Floats) -> None:
    """Move the pose that a state begins with along its mid-way heading, and note the Jacobian.

    This is ABV's eq. 2, and eq. 1 of the odometry paper.
    """
    dx, dy = distance * math.cos(state[2] + 0.5 * turn), distance * math.sin(state[2] + 0.5 * turn)
    state[0], state[1], state[2] = state[0] + dx, state[1] + dy, state[2] + turn
    jacobian[0, 2], jacobian[1, 2] = -dy, dx


@allocating_kernel
def _predict(
    state: Floats,
    covariance: Floats,
    distance: float,
    turn: float,
    distance_deviation: float,
    turn_deviation: float,
) -> None:
    middle, jacobian, noise = state[2] + 0.5 * turn, np.eye(3), np.empty((3, 3))
    midpoint_step(state, distance, turn, jacobian)
    by_distance = (math.cos(middle), math.sin(middle), 0.0)
    by_turn = (0.5 * jacobian[0, 2], 0.5 * jacobian[1, 2], 1.0)
    for row in range(3):
        for column in range(3):
            noise[row, column] = distance_deviation**2 * by_distance[row] * by_distance[column]
            noise[row, column] += turn_deviation**2 * by_turn[row] * by_turn[column]
    propagate(covariance, jacobian, noise)


class GpsEkf:
    def __init__(self, pose: Pose, position_deviation: float, heading_deviation: float) -> None:
        self.state = np.array(pose)
        self.covariance = np.diag([position_deviation, position_deviation, heading_deviation]) ** 2

    @property
    def pose(self) -> Pose:
        return self.state.item(0), self.state.item(1), self.state.item(2)

    def predict(self, distance: float, turn: float, deviations: tuple[float, float]) -> None:
        """Eqs. 2 and 3. `deviations` are those of the distance and the turn."""
        _predict(self.state, self.covariance, distance, turn, *deviations)

    def update(self, fix: Floats, deviation: float) -> None:
        """Eqs. 4 and 5."""
        noise = deviation**2 * _IDENTITY
        correct(self.state, self.covariance, _POSITION, fix - self.state[:2], noise, math.inf)
