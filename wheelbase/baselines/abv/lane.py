"""The lane that the camera tracks, as a spline in the vehicle frame."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats
from wheelbase.sensors.lane_spline import KNOTS
from wheelbase.world.geometry import Pose, rotate

_BEHIND = 55  # [m]
_AHEAD = np.arange(-_BEHIND, 56.0)  # a line is kept as its y at each of these x
# Each row gives the centre line at one metre from its values at the knots. Behind the car, where
# the camera never looks, the curve of the nearest knots carries on.
_BASIS = np.where(
    _AHEAD[:, None] >= 0.0,
    CubicSpline(KNOTS, np.eye(len(KNOTS)))(_AHEAD),
    np.vander(_AHEAD, 3) @ np.linalg.pinv(np.vander(KNOTS[:4], 3)) @ np.eye(4, len(KNOTS)),
)


@kernel
def left_of_centre(line: Floats, x: float, y: float) -> float:
    """How far left of a line a point is. Beyond its ends, the line runs straight on."""
    index = min(max(math.floor(x) + _BEHIND, 0), len(line) - 2)
    share = x + _BEHIND - index
    return float(y - line[index] - share * (line[index + 1] - line[index]))


@allocating_kernel
def carried(line: Floats, moved: Pose) -> Floats:
    """The line as it lies once the car has moved."""
    cos, sin, after = math.cos(moved[2]), math.sin(moved[2]), np.empty_like(line)
    for index in range(len(line)):
        # The car turns little in a step, so the line's old y is a close first guess.
        x, y = rotate(float(index - _BEHIND), line[index], cos, sin)
        after[index] = line[index] - left_of_centre(line, x + moved[0], y + moved[1])
    return after


class Lane:
    """`line` is the centre of the lane that the car is in. What is behind is remembered."""

    def __init__(self, width: float) -> None:
        self.index, self.dashed, self.width = 0, False, width
        self.line = np.zeros(len(_AHEAD))
        self._was_seen = False

    def carry(self, moved: Pose) -> None:
        self.line = carried(self.line, moved)

    def see(self, knots: Floats, index: int, dashed: bool) -> None:
        line = _BASIS @ knots
        if self._was_seen:
            crossed = round((line.item(_BEHIND) - self.line.item(_BEHIND)) / self.width)
            line[:_BEHIND] = self.line[:_BEHIND] + crossed * self.width
        self.line, self.index, self.dashed = line, index, dashed
        self._was_seen = True

    def left_at(self, ahead: float) -> float:
        return -left_of_centre(self.line, ahead, 0.0)

    def slope_at(self, ahead: float) -> float:
        return 0.5 * (self.left_at(ahead + 1.0) - self.left_at(ahead - 1.0))

    def points(self, offset: float) -> Floats:
        """Of a line beside the centre, from the car's rear on."""
        return np.column_stack([_AHEAD, self.line + offset])[_BEHIND - 2 :]
