"""The lane that the camera tracks, as a spline in the vehicle frame."""

import numpy as np
from scipy.interpolate import CubicSpline

from wheelbase.compiled.records import Floats
from wheelbase.sensors.lane_spline import KNOTS
from wheelbase.world.geometry import Pose, to_local

_AHEAD = np.arange(-50.0, 56.0)
# Each row gives the centre line at one metre from its values at the knots. Behind the car, where
# the camera never looks, the curve of the nearest knots carries on.
_BASIS = np.where(
    _AHEAD[:, None] >= 0.0,
    CubicSpline(KNOTS, np.eye(len(KNOTS)))(_AHEAD),
    np.vander(_AHEAD, 3) @ np.linalg.pinv(np.vander(KNOTS[:4], 3)) @ np.eye(4, len(KNOTS)),
)


class Lane:
    def __init__(self) -> None:
        self.index, self.dashed = 0, False
        self._lefts = np.zeros(len(_AHEAD))

    def see(self, knots: Floats, index: int, dashed: bool) -> None:
        self._lefts, self.index, self.dashed = _BASIS @ knots, index, dashed

    def carry(self, moved: Pose) -> None:
        """Keep the lane through a frame that has none, by odometry."""
        self._lefts = np.interp(_AHEAD, *to_local(self.points(), moved).T)

    def left_at(self, ahead: Floats | float) -> Floats:
        return np.asarray(np.interp(ahead, _AHEAD, self._lefts))

    def slope_at(self, ahead: float) -> float:
        return 0.5 * float(self.left_at(ahead + 1.0) - self.left_at(ahead - 1.0))

    def points(self, offset: float = 0.0) -> Floats:
        return np.column_stack([_AHEAD, self._lefts + offset])
