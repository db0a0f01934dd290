"""The car's own bonnet or dashboard, at the foot of a dashcam's picture."""

from typing import Any

import cv2
import numpy as np

from wheelbase.formats.images import Rgb
from wheelbase.sensors.imaging.pinhole import Pinhole

_COLUMNS = 320  # at which the picture is searched
_HIGHEST = 0.33  # of the way from the horizon down to the foot, at which a bonnet may begin
_STEP = 0.06  # in the logarithm of brightness, from one row to the next: an edge
_FOLLOWED = 0.62  # the share of each third of the outline that must lie on an edge
# The outlines that are tried: how far the ends droop, and how far they tilt, in picture widths.
_DROOPS = np.linspace(0.0, 0.08, 14)
_TILTS = np.linspace(-0.03, 0.03, 11)
_STRETCH = 6  # rows
_ROAD_AGAIN = 0.18  # a difference in the logarithm of colour, within which it is the same road


def find_bonnet(rgb: Rgb, camera: Pinhole) -> int | None:
    """Its top row. Its outline is an arch across the whole picture, with no more road below."""
    scale = _COLUMNS / camera.width
    size = _COLUMNS, max(round(scale * camera.height), 8)
    levels = np.log(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA).astype(np.float32) + 8.0)
    horizon = max(scale * camera.horizon_row, 0.0)
    first = round(horizon + _HIGHEST * (len(levels) - horizon))
    rows = np.flatnonzero(_outlines(_level_edges(levels))[:-2] >= _FOLLOWED)
    middle = levels[:, _COLUMNS // 4 : -_COLUMNS // 4]
    roads = []  # the colour above each outline: a shadow has two, and the road is above the first
    for row in rows[np.diff(rows, prepend=-2) > 1]:  # the first of each run
        if row < max(first, 6):
            continue
        roads.append(np.quantile(middle[max(row - 12, 0) : row - 1], 0.6, axis=(0, 1)))
        if not any(_road_goes_on(middle[row + 2 :], road) for road in roads):
            return max(int((row - 1) / scale), 0)
    return None


def cover_bonnet(rgb: Rgb, row: int) -> Rgb:
    """A copy with plain road from this row down, so that no reflection passes for a line."""
    height, width = rgb.shape[:2]
    ahead = rgb[max(row - height // 12, 0) : max(row, 1), width // 4 : -width // 4 : 4]
    covered = rgb.copy()
    covered[row:] = np.quantile(ahead.reshape(-1, 3), 0.6, axis=0).astype(np.uint8)
    return covered


def _level_edges(levels: Any) -> Any:
    """Where a change of colour runs across the picture rather than up it."""
    down, across = (
        abs(cv2.Sobel(levels, cv2.CV_32F, dx, dy, scale=0.25)).max(axis=2)
        for dx, dy in ((0, 1), (1, 0))
    )
    return (down > 2.0 * _STEP) & (down > 1.5 * across)


def _outlines(edges: Any) -> Any:
    """For each top row, how well the best arch follows edges in the worst of its thirds."""
    columns = np.arange(_COLUMNS // 8, _COLUMNS - _COLUMNS // 8)
    columns = columns[: len(columns) // 3 * 3]
    across = (columns - 0.5 * _COLUMNS) / (0.5 * _COLUMNS)
    padded = np.pad(edges, ((0, _COLUMNS), (0, 0)))
    tops, best = np.arange(len(edges))[:, None], np.zeros(len(edges))
    for droop in _DROOPS:
        for tilt in _TILTS:
            drop = _COLUMNS * (droop * across**2 + tilt * across)
            on_edge = padded[tops + np.rint(drop - drop.min()).astype(int), columns]
            best = np.maximum(best, on_edge.reshape(len(edges), 3, -1).mean(axis=2).min(axis=1))
    return best


def _road_goes_on(below: Any, road: Any) -> bool:
    """A shadow or a stop line also crosses the picture, but a stretch of the same road follows."""
    is_road = (abs(below - road).max(axis=2) < _ROAD_AGAIN).mean(axis=1) > 0.5
    return bool(np.count_nonzero(is_road) >= _STRETCH)
