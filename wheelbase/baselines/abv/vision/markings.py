"""Marking segments: Canny's edges, matched in pairs and connected from row to row."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from wheelbase.baselines.abv.vision.birds_eye import BirdsEye, Levels
from wheelbase.baselines.abv.vision.settings import Paint
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, Ints, pack

_DERIVATIVE, _ONE_ROW = np.array([-1.0, -2.0, 0.0, 2.0, 1.0]), np.ones(1)
_MOST_PER_ROW = 24
_CROWD_ROWS = 2
_UNKNOWN_SLOPE = 1.0


class Pieces(NamedTuple):
    """Bits of paint. `slack` is how far a slope may be out, and `weight` is their support."""

    ahead: Floats
    left: Floats
    slope: Floats
    slack: Floats
    weight: Floats


@dataclass(frozen=True)
class Markings:
    """A mark is where a segment crosses a row of the view. It has its segment's slope."""

    marks: Pieces
    segments: Pieces


def find_edges(levels: Levels, paint: Paint) -> tuple[Levels, Ints]:
    """Canny's edges and their gradient, across the road only: markings run along it."""
    gradient = cv2.sepFilter2D(levels, cv2.CV_16S, _DERIVATIVE, _ONE_ROW)
    edges = cv2.Canny(gradient, np.zeros_like(gradient), paint.weak_edge, paint.strong_edge)
    return np.asarray(edges, np.uint8), np.asarray(gradient)


@kernel
def _mean(row: Levels, first: int, last: int) -> float:
    total = 0.0
    for column in range(first, last):
        total += row[column]
    return total / (last - first)


@kernel
def _ridge(row: Levels, rise: int, fall: int, flank: int) -> tuple[float, float]:
    """The middle of a stripe, and how much brighter it is than the brighter of its flanks."""
    road = max(_mean(row, rise - flank, rise), _mean(row, fall + 2, fall + 2 + flank))
    total = moment = peak = 0.0
    for column in range(rise, fall + 2):
        excess = max(row[column] - road, 0.0)
        total, moment, peak = total + excess, moment + excess * column, max(peak, excess)
    return moment / max(total, 1e-9), peak


@allocating_kernel
def match_edges(
    levels: Levels, edges: Levels, gradient: Ints, aheads: Floats, cell: float, paint: Paint
) -> Floats:
    """The row, column and contrast of each rise that a fall follows within a marking's width."""
    found, count = np.empty((_MOST_PER_ROW * len(aheads), 3)), 0
    flank = round(paint.flank / cell)
    for row in range(len(aheads)):
        rise, widest = -1, (paint.widest + paint.blur * aheads[row]) / cell
        full = count + _MOST_PER_ROW
        for column in range(flank, levels.shape[1] - flank - 2):
            if not edges[row, column]:
                continue
            near = rise >= 0 and column - rise <= widest
            if gradient[row, column] > 0:
                if not near or gradient[row, column] > gradient[row, rise]:
                    rise = column
            elif near and count < full:
                middle, contrast = _ridge(levels[row], rise, column, flank)
                if contrast >= paint.faintest:
                    found[count, 0], found[count, 1], found[count, 2] = row, middle, contrast
                    count, rise = count + 1, -1
    return found[:count]


@allocating_kernel
def crowding(rows: Ints, lefts: Floats, clarity: Floats, paint: Paint) -> Floats:
    """The marks beside each, in the rows around. The twin of a double line is too near to count."""
    crowd = np.zeros(len(rows))
    for mark in range(len(rows)):
        for other in range(mark - 1, -1, -1):
            if rows[other] < rows[mark] - _CROWD_ROWS:
                break
            if paint.widest < abs(lefts[mark] - lefts[other]) < paint.lonely:
                crowd[mark] += clarity[other]
                crowd[other] += clarity[mark]
    return crowd


@allocating_kernel
def connect(rows: Ints, aheads: Floats, lefts: Floats, paint: Paint) -> Ints:
    """Each mark's segment: that of the nearest mark in the row before, if there is one near."""
    labels, sizes, count = np.empty_like(rows), np.zeros_like(rows), 0
    continued = np.zeros(len(rows), np.bool_)
    for mark in range(len(rows)):
        best, least = -1, np.inf
        for other in range(mark - 1, -1, -1):
            if rows[other] < rows[mark] - 1:
                break
            apart = abs(lefts[mark] - lefts[other])
            reach = paint.wander + paint.steepest * (aheads[mark] - aheads[other])
            if rows[other] < rows[mark] and not continued[other] and apart < min(least, reach):
                best, least = other, apart
        if best >= 0 and sizes[labels[best]] < paint.longest:
            labels[mark], continued[best] = labels[best], True
        else:
            labels[mark], count = count, count + 1
        sizes[labels[mark]] += 1
    return labels


def fit_segments(labels: Ints, ahead: Floats, left: Floats, weight: Floats, paint: Paint) -> Pieces:
    """A straight line through the marks of each segment."""
    sizes = np.bincount(labels)
    x, y = np.bincount(labels, ahead) / sizes, np.bincount(labels, left) / sizes
    along = ahead - x[labels]
    extent = np.bincount(labels, along**2) + 1e-9
    slope = np.bincount(labels, along * left) / extent
    slack = np.minimum((paint.wander + paint.blur * x) / np.sqrt(extent), _UNKNOWN_SLOPE)
    slope = np.where(slack < _UNKNOWN_SLOPE, slope, 0.0)
    return Pieces(x, y, slope, slack, np.bincount(labels, weight).astype(float))


class MarkingFinder:
    def __init__(self, view: BirdsEye, paint: Paint) -> None:
        self._view, self._paint, self._packed = view, paint, pack(paint)

    def find(self, rgb: Levels) -> Markings:
        view, paint, cell = self._view, self._paint, self._view.grid.cell
        levels = view.levels(rgb)
        pairs = match_edges(levels, *find_edges(levels, paint), view.aheads, cell, self._packed)
        rows = pairs[:, 0].astype(np.int64)
        ahead, left = view.aheads[rows], view.lefts[0] - cell * pairs[:, 1]
        clarity = np.minimum(pairs[:, 2] / paint.clear, 1.0) ** 2
        crowd = crowding(rows, left, clarity, self._packed)
        weight = 100.0 * view.grid.row_step * clarity / (1.0 + paint.crowd_cost * crowd)
        labels = connect(rows, ahead, left, self._packed)
        segments = fit_segments(labels, ahead, left, weight, paint)
        marks = Pieces(ahead, left, segments.slope[labels], segments.slack[labels], weight)
        return Markings(marks, segments)
