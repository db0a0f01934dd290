"""A camera guessed from a picture of a road, for a user who has no camera file."""

import math
from typing import Any

import cv2
import numpy as np

from wheelbase.formats.images import Rgb
from wheelbase.sensors.imaging.pinhole import Pinhole

_COLUMNS = 640  # at which the picture is searched
_FOCAL = 0.85  # in the picture's longer side: a view of about 60 degrees
_CAR_HEIGHT = 1.3  # [m]
_SLOPES = (math.radians(8.0), math.radians(78.0))  # flatter is a bumper, and steeper a pole
_AIM = math.radians(1.5)  # by which a segment may miss the point that it votes for
_MOST_SEGMENTS = 150


def guess_camera(rgb: Rgb) -> Pinhole | None:
    """The horizon is where the road's lines meet. None if no lines from both sides do."""
    height, width = rgb.shape[:2]
    scale = _COLUMNS / width
    size = _COLUMNS, max(round(scale * height), 8)
    point = _vanishing_point(_segments(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA)), size)
    if point is None:
        return None
    return Pinhole(
        width=width,
        height=height,
        focal_px=_FOCAL * max(width, height),
        horizon_row=(point.imag + 0.5) / scale - 0.5,
        mount_height=_CAR_HEIGHT,
        centre_column=(point.real + 0.5) / scale - 0.5,
    )


def _segments(rgb: Any) -> Any:
    """Rows of the upper and the lower end of the longest slanting edges, as column + 1j * row."""
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    # The root lifts the paint of a night picture.
    lifted = np.sqrt(255.0 * grey).astype(np.uint8)
    found = [cv2.createLineSegmentDetector().detect(plane)[0] for plane in (grey, lifted)]
    lines = np.vstack([np.zeros((0, 4)), *(f.reshape(-1, 4) for f in found if f is not None)])
    ends = lines[:, ::2] + 1j * lines[:, 1::2]
    ends = np.take_along_axis(ends, np.argsort(ends.imag, axis=1), axis=1)
    steps = ends[:, 1] - ends[:, 0]
    slopes = np.arctan2(steps.imag, abs(steps.real))
    ends = ends[(_SLOPES[0] < slopes) & (slopes < _SLOPES[1]) & (abs(steps) > 8.0)]
    return ends[np.argsort(-abs(ends[:, 1] - ends[:, 0]))[:_MOST_SEGMENTS]]


def _vanishing_point(ends: Any, size: tuple[int, int]) -> complex | None:
    """Each crossing of a left and a right segment is tried, and the best is refined."""
    middles, steps = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    is_left = steps.real < 0.0
    left, right = (
        pairs.ravel() for pairs in np.meshgrid(*map(np.flatnonzero, (is_left, ~is_left)))
    )
    along = _cross(middles[right] - middles[left], steps[right]) / _cross(steps[left], steps[right])
    points = middles[left] + along * steps[left]
    across, down = points.real / size[0], points.imag / size[1]
    points = points[(abs(across - 0.5) < 0.3) & (down > 0.05) & (down < 0.85)]
    if not len(points):
        return None
    votes = _votes(points, ends)
    scores = votes[:, is_left].sum(axis=1) * votes[:, ~is_left].sum(axis=1)
    if scores.max() < 20.0**2:
        return None
    point = points[scores.argmax()]
    normals = 1j * steps / abs(steps)
    rows = np.column_stack([normals.real, normals.imag, (normals.conj() * middles).real])
    rows *= np.sqrt(votes[scores.argmax()])[:, None]
    x, y = np.linalg.lstsq(rows[:, :2], rows[:, 2], rcond=None)[0]
    return complex(x, y) if abs(complex(x, y) - point) < 0.02 * size[0] else complex(point)


def _votes(points: Any, ends: Any) -> Any:
    """For each point and segment: the segment's length, if it lies below and aims at the point."""
    steps = ends[:, 1] - ends[:, 0]
    misses = np.angle((ends.mean(axis=1) - points[:, None]) * steps.conj())
    is_below = ends[:, 0].imag > points[:, None].imag - 3.0
    return abs(steps) * np.exp(-0.5 * (misses / _AIM) ** 2) * is_below


def _cross(a: Any, b: Any) -> Any:
    return (a.conj() * b).imag
