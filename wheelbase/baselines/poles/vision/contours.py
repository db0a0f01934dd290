"""Depth edges, and the upright contours that they form."""

import math

import numpy as np

from wheelbase.baselines.poles.vision.matching import Disparity
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, dtype_of, fields

_SPAN = 3  # pixels across which an edge's step is measured
_LEAST_STEP, _LEAST_SHARE = 0.8, 0.06  # of disparity: in pixels, and of the nearer side's
_LONGEST_GAP, _FEWEST_ROWS = 8, 12
_CAPACITY = 20_000


class Contour:
    column: float  # these three are means over its edges
    disparity: float
    step: float
    recent: float  # the column lately, since a trunk may lean
    top: int
    bottom: int
    edges: int


@kernel
def _step_at(row: Floats, column: int, side: int) -> float:
    """How much nearer this pixel is than what lies just left (-1) or right (1) of it."""
    return float(row[column] - row[column + side * _SPAN])


@allocating_kernel
def _follow(disparity: Disparity, side: int, farthest: float, contours: list[Contour]) -> int:
    """Link each row's edges to the contours that pass near them, from the top down."""
    width, count = disparity.shape[1], 0
    owner = np.full(width, -1)  # the last contour to have passed through each column
    for y in range(len(disparity)):
        row, x = disparity[y], _SPAN + 1
        while x < width - _SPAN - 1:
            step, near = _step_at(row, x, side), row[x]
            is_edge = near > farthest and step > max(_LEAST_STEP, _LEAST_SHARE * near)
            # The outermost pixel of the nearer thing, where its disparity falls away.
            if is_edge and near - row[x + side] > 0.3 * step and row[x - side] - near < 0.3 * step:
                found = -1
                for column in (x, x - 1, x + 1, x - 2, x + 2, x - 3, x + 3):
                    other = contours[max(owner[column], 0)]
                    open_ended = owner[column] >= 0 and 0 < y - other.bottom <= _LONGEST_GAP
                    alike = abs(near - other.disparity) < 0.7 + 0.04 * near
                    if found < 0 and open_ended and alike and abs(x - other.recent) <= 2.5:
                        found = owner[column]
                if found < 0 and count < len(contours):
                    found, count = count, count + 1
                    contours[found].top, contours[found].recent = y, x
                if found >= 0:
                    contour, owner[x] = contours[found], found
                    contour.bottom, contour.edges = y, contour.edges + 1
                    contour.column += (x - contour.column) / contour.edges
                    contour.disparity += (near - contour.disparity) / contour.edges
                    contour.step += (step - contour.step) / contour.edges
                    contour.recent += (x - contour.recent) / math.sqrt(min(contour.edges, 100))
            x += 1
    return count


def find_contours(disparity: Disparity, side: int, farthest: float) -> list[Contour]:
    """The left (-1) or right (1) outlines of things with more than `farthest` disparity."""
    contours = np.zeros(_CAPACITY, dtype_of(Contour))
    contours = contours[: _follow(disparity, side, farthest, contours)]  # type: ignore[arg-type]
    return fields(contours[contours["edges"] >= _FEWEST_ROWS])  # type: ignore[no-any-return]
