"""From lidar ranges to objects (section III-C, up to the classification)."""

import math

import numpy as np

from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of

VEHICLE, RAIL, OTHER = range(3)
FEWEST_HITS = 5
_LINE_TOLERANCE = 0.15  # d1 [m]
_GAP, _GAP_GROWTH = 0.6, 0.012  # d2 [m], and its growth with range as the beams spread
_LONGEST_VEHICLE = 6.0  # [m]


class Object:
    """Extents in the vehicle frame, and to the left of the lane's centre line."""

    rear: float
    front: float
    y: float
    right: float
    left: float
    hits: int
    segments: int
    longest: float
    kind: int


def points_from(ranges: Floats, rays: tuple[Floats, Floats], limit: float) -> Floats:
    """The echoes in the vehicle frame, sorted by their angle."""
    origins, directions = rays
    hit = ranges < 0.995 * limit
    points = origins[hit] + ranges[hit, None] * directions[hit]
    return np.asarray(points[np.argsort(np.arctan2(points[:, 1], points[:, 0]))])


@allocating_kernel
def cluster(points: Floats) -> Ints:
    """Each point joins the cluster whose last point is nearest, within d2, or starts a new one."""
    labels, lasts, count = np.empty(len(points), np.int64), np.empty(len(points), np.int64), 0
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        labels[index], nearest = count, (_GAP + _GAP_GROWTH * math.hypot(x, y)) ** 2
        for label in range(count):
            square = (points[lasts[label], 0] - x) ** 2 + (points[lasts[label], 1] - y) ** 2
            if square < nearest:
                labels[index], nearest = label, square
        lasts[labels[index]] = index
        count = max(count, labels[index] + 1)
    # What lies straight behind is cut in two by the sort, at half a turn.
    for label in range(1, count):
        last = points[lasts[label]]
        if (
            math.hypot(last[0] - points[0, 0], last[1] - points[0, 1])
            < _GAP + _GAP_GROWTH * -last[0]
        ):
            for index in range(len(points)):
                labels[index] = 0 if labels[index] == label else labels[index]
    return labels


@kernel
def fit_lines(points: Floats, corners: Ints) -> int:
    """Recursive line fitting: split at the point farthest from a segment while that exceeds d1.

    Fills in the indices of the corners, ends included, and gives the number of segments.
    """
    # Finished corners grow from one end, and the stack from the other.
    done, waiting = 0, len(corners) - 1
    corners[0], corners[waiting] = 0, len(points) - 1
    while waiting < len(corners):
        first, last = points[corners[done]], points[corners[waiting]]
        dx, dy = last[0] - first[0], last[1] - first[1]
        split, farthest = -1, _LINE_TOLERANCE * math.hypot(dx, dy)
        for index in range(corners[done] + 1, corners[waiting]):
            distance = abs(dx * (points[index, 1] - first[1]) - dy * (points[index, 0] - first[0]))
            if distance > farthest:
                split, farthest = index, distance
        if split < 0:
            corners[done + 1] = corners[waiting]
            done, waiting = done + 1, waiting + 1
        else:
            waiting -= 1
            corners[waiting] = split
    return done


@allocating_kernel
def _describe(points: Floats, lefts: Floats, ends: Ints, found: list[Object]) -> int:
    count, start, corners = 0, 0, np.empty(len(points) + 1, np.int64)
    for end in ends:
        if end - start >= FEWEST_HITS:
            own, item, count = points[start:end], found[count], count + 1
            item.hits, item.segments = end - start, fit_lines(own, corners)
            for segment in range(item.segments):
                a, b = own[corners[segment]], own[corners[segment + 1]]
                item.longest = max(item.longest, math.hypot(a[0] - b[0], a[1] - b[1]))
            item.rear, item.front = own[:, 0].min(), own[:, 0].max()
            item.right, item.left = lefts[start:end].min(), lefts[start:end].max()
            item.y = 0.5 * (own[:, 1].min() + own[:, 1].max())
            # A vehicle shows an end, with or without a side. A rail is a long line along the road.
            if item.front - item.rear > _LONGEST_VEHICLE or item.longest > _LONGEST_VEHICLE:
                item.kind = RAIL
            else:
                item.kind = VEHICLE if item.left - item.right > 0.8 else OTHER
        start = end
    return count


def find_objects(points: Floats, lefts: Floats) -> list[Object]:
    """`lefts` is how far left of the lane's centre line each point is."""
    labels = cluster(points)
    order, ends = np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))
    found = np.zeros(len(ends), dtype_of(Object))
    return found[: _describe(points[order], lefts[order], ends, found)]  # type: ignore[arg-type, return-value]
