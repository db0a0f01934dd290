"""The trapezoid zones of each lane, and the density of edges in them."""

import cv2
import numpy as np

from wheelbase.baselines.hans.vision.edges import Plane
from wheelbase.compiled.records import Floats, Ints

_LEAST_ROWS = 2  # Canny's edges are thin, and a single row may fall between two


def zone_starts(drops: Floats, ratio: float) -> Ints:
    """The top row of each zone, from the horizon down. Zones lengthen with distance."""
    starts = [0]
    for row, drop in enumerate(drops.tolist()):
        if row - starts[-1] >= _LEAST_ROWS and drop >= ratio * drops[starts[-1]]:
            starts.append(row)
    return np.array(starts)


def zone_sides(borders: Floats, inset: float, width: int) -> tuple[Ints, Ints]:
    """The first column of each [lane, row], and the one past its last."""
    margin = inset * (borders[1:] - borders[:-1])
    first = np.clip(np.ceil(borders[:-1] + margin), 0, width).astype(int)
    return first, np.clip(borders[1:] - margin + 1.0, first, width).astype(int)


def row_sums(plane: Plane, first: Ints, last: Ints) -> Floats:
    """The sum of a plane's values in each [lane, row]."""
    table, rows = cv2.integral(plane), np.arange(len(plane))
    sums = table[rows + 1, last] - table[rows, last] - table[rows + 1, first] + table[rows, first]
    return np.asarray(sums, float)


def edge_density(
    strength: Plane, first: Ints, last: Ints, starts: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each [lane, zone]'s mean edge value, its percentage of edge points, and its width [px]."""
    total = np.add.reduceat(row_sums(strength, first, last), starts, axis=1)
    count = np.add.reduceat(row_sums((strength > 0).view(np.uint8), first, last), starts, axis=1)
    area = np.maximum(np.add.reduceat(last - first, starts, axis=1), 1)
    return total / area, 100.0 * count / area, area / np.diff(starts, append=len(strength))
