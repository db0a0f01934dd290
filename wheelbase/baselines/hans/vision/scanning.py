"""Horizontal scans outward from the centre line, and the grouping of the points they find."""

import numpy as np

from wheelbase.baselines.hans.vision.edges import Edges
from wheelbase.baselines.hans.vision.settings import LineSettings
from wheelbase.compiled.records import Floats, Ints


def paint_marks(edges: Edges, lane_pixels: Floats, settings: LineSettings) -> tuple[Ints, Floats]:
    """The rows and middles of bright stripes: a rising edge, and soon after it a falling one.

    A lone edge may as well be a seam, a shadow or the verge. They come in reading order.
    """
    width = edges.mask.shape[1]
    where = np.flatnonzero(edges.mask > 0)
    slope = edges.across.ravel()[where]
    pairs = np.flatnonzero((slope[:-1] > 0) & (slope[1:] < 0))
    rows, start = np.divmod(where[pairs], width)
    end = where[pairs + 1] - rows * width
    narrow = (end < width) & (end - start <= settings.paint_width * lane_pixels[rows] + 3.0)
    rows, start, end = rows[narrow], start[narrow], end[narrow]

    grey, flank = edges.grey, end - start + 3
    before = grey[rows, np.maximum(start - flank, 0)]
    after = grey[rows, np.minimum(end + flank, width - 1)]
    paint = np.maximum(grey[rows, (start + end) // 2], grey[rows, (start + end + 1) // 2])
    bright = paint > settings.paint_contrast * np.maximum(before, after)
    return rows[bright], 0.5 * (start + end)[bright]


def scan(rows: Ints, columns: Floats, starts: Floats, side: int) -> Ints:
    """Which marks are first in their rows, going left (-1) or right (1) from each row's start."""
    beyond = np.flatnonzero(side * (columns - starts[rows]) > 0.0)[::side]
    return beyond[np.unique(rows[beyond], return_index=True)[1]]


def group(drops: Floats, columns: Floats, vanishing: float, gap: float) -> Ints:
    """The index at which each group starts, for points in the order of their rows.

    A line far to one side moves many columns in a row, so jumps are taken from that slant.
    """
    rise, slant = np.diff(drops), (columns[1:] - vanishing) / drops[1:]
    jumps = abs(np.diff(columns) - slant * rise) > gap + 0.5 * abs(slant)
    return np.flatnonzero(np.concatenate([[True], jumps | (rise > gap)]))
