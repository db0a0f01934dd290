"""The lane model: a cubic spline for the centre, and a width. A lane is an array of its terms.

A wrong horizon makes parallel lines spread in the bird's-eye view, in proportion to distance. The
last term takes that up.
"""

import numpy as np

from wheelbase.baselines.abv.vision.settings import Road
from wheelbase.compiled.records import Bools, Floats
from wheelbase.world.geometry import Pose

OFFSET, HEADING, CURVATURE, RATE, RATE_STEP, WIDTH, SPREAD = range(7)
TERMS = 7
KNOT = 18.0  # [m]
LEFT, RIGHT = 0.5, -0.5  # the lane's lines, in widths from its centre
_MEMORY = 40.0  # [m] over which a change of curvature that is no longer seen is forgotten


def basis(ahead: Floats, side: Floats | float = 0.0) -> Floats:
    """What each term adds to how far left a line lies, `side` widths from the centre."""
    rows = np.empty((*ahead.shape, TERMS))
    rows[..., OFFSET], rows[..., HEADING], rows[..., CURVATURE] = 1.0, ahead, ahead**2 / 2.0
    rows[..., RATE] = ahead**3 / 6.0
    rows[..., RATE_STEP] = np.maximum(ahead - KNOT, 0.0) ** 3 / 6.0
    rows[..., WIDTH], rows[..., SPREAD] = side, side * ahead
    return rows


def slope_basis(ahead: Floats, side: Floats | float = 0.0) -> Floats:
    return basis(ahead + 0.5, side) - basis(ahead - 0.5, side)


_SAMPLES = np.linspace(0.0, 40.0, 11)
_REFIT = np.linalg.pinv(basis(_SAMPLES)[:, :WIDTH])
_BENDS = (slope_basis(_SAMPLES + 0.5) - slope_basis(_SAMPLES - 0.5)).T


def prior(road: Road) -> tuple[Floats, Floats]:
    """The mean and the information matrix of a lane that is yet to be seen."""
    return road.width * np.eye(TERMS)[WIDTH], np.diag(np.array(road.deviations) ** -2.0)


def within_standards(lanes: Floats, road: Road) -> Bools:
    """Which lanes a road could have."""
    width = lanes[:, WIDTH]
    return np.asarray(
        (road.narrowest <= width)
        & (width <= road.widest)
        & (abs(lanes[:, HEADING]) <= road.heading)
        & (abs(lanes[:, SPREAD]) <= road.spread)
        & (abs(lanes @ _BENDS).max(axis=1) <= road.curvature)
    )


def transition(moved: Pose) -> tuple[Floats, Floats]:
    """The matrix and the shift that give a lane as the camera sees it after a small move."""
    matrix, shift = np.eye(TERMS), np.zeros(TERMS)
    matrix[:WIDTH, :WIDTH] = _REFIT @ basis(_SAMPLES + moved[0])[:, :WIDTH]
    matrix[RATE:WIDTH] *= np.exp(-abs(moved[0]) / _MEMORY)
    shift[OFFSET], shift[HEADING] = -moved[1], -moved[2]
    return matrix, shift


def next_lane(side: int) -> Floats:
    """The matrix that gives the lane so many to the left."""
    matrix = np.eye(TERMS)
    matrix[OFFSET, WIDTH] = matrix[HEADING, SPREAD] = side
    return matrix
