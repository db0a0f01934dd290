"""From lidar ranges to line segments (section III-C: data processing and segmentation)."""

import math

import numpy as np

from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, Ints

_GAP, _GAP_GROWTH = 0.6, 0.012  # d2 [m], and its growth with range as the beams spread


class Segment:
    """A fitted line in the vehicle frame. It runs anticlockwise around the vehicle."""

    start_x: float
    start_y: float
    end_x: float
    end_y: float
    hits: int  # an echo at a corner counts for one of its two segments


@kernel
def length(x: float, y: float) -> float:
    """Several times as quick as `math.hypot`, which guards against overflow."""
    return math.sqrt(x * x + y * y)


@kernel
def largest_gap(x: float, y: float) -> float:
    """The paper's d2 [m], at a point."""
    return _GAP + _GAP_GROWTH * length(x, y)


@allocating_kernel
def points_from(ranges: Floats, origins: Floats, directions: Floats, limit: float) -> Floats:
    """The echoes in the vehicle frame, sorted by their angle."""
    points, angles, count = np.empty((len(ranges), 2)), np.empty(len(ranges)), 0
    for beam in range(len(ranges)):
        if ranges[beam] < 0.995 * limit:
            for axis in range(2):
                points[count, axis] = origins[beam, axis] + ranges[beam] * directions[beam, axis]
            angles[count] = math.atan2(points[count, 1], points[count, 0])
            count += 1
    return points[np.argsort(angles[:count])]


@allocating_kernel
def cluster(points: Floats) -> Ints:
    """Each point joins the cluster whose last point is nearest, within d2, or starts a new one."""
    labels, lasts, count = np.empty(len(points), np.int64), np.empty(len(points), np.int64), 0
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        labels[index] = count
        nearest = largest_gap(x, y) ** 2
        for label in range(count):
            square = (points[lasts[label], 0] - x) ** 2 + (points[lasts[label], 1] - y) ** 2
            if square < nearest:
                labels[index] = label
                nearest = square
        lasts[labels[index]] = index
        count = max(count, labels[index] + 1)
    return labels


@kernel
def find_corners(points: Floats, tolerance: float, corners: Ints) -> int:
    """Recursive line fitting: split at the point farthest from a segment while that exceeds d1.

    Fills in the indices of the corners, ends included, and gives the number of segments.
    """
    # Finished corners grow from one end, and the stack from the other.
    done, waiting = 0, len(corners) - 1
    corners[0], corners[waiting] = 0, len(points) - 1
    while waiting < len(corners):
        first, last = points[corners[done]], points[corners[waiting]]
        dx, dy = last[0] - first[0], last[1] - first[1]
        split, farthest = -1, tolerance * math.hypot(dx, dy)
        for index in range(corners[done] + 1, corners[waiting]):
            distance = abs(dx * (points[index, 1] - first[1]) - dy * (points[index, 0] - first[0]))
            if distance > farthest:
                split, farthest = index, distance
        if split < 0:
            corners[done + 1] = corners[waiting]
            done += 1
            waiting += 1
        else:
            waiting -= 1
            corners[waiting] = split
    return done


@kernel
def fit_segment(points: Floats, segment: Segment) -> None:
    """The line of least squared distance, between the feet of the first and the last point."""
    mean_x = mean_y = xx = xy = yy = 0.0
    for index in range(len(points)):
        mean_x += points[index, 0] / len(points)
        mean_y += points[index, 1] / len(points)
    for index in range(len(points)):
        x, y = points[index, 0] - mean_x, points[index, 1] - mean_y
        xx += x * x
        xy += x * y
        yy += y * y
    angle = 0.5 * math.atan2(2.0 * xy, xx - yy)
    cos, sin = math.cos(angle), math.sin(angle)
    start = (points[0, 0] - mean_x) * cos + (points[0, 1] - mean_y) * sin
    end = (points[-1, 0] - mean_x) * cos + (points[-1, 1] - mean_y) * sin
    segment.start_x, segment.start_y = mean_x + start * cos, mean_y + start * sin
    segment.end_x, segment.end_y = mean_x + end * cos, mean_y + end * sin


@kernel
def _split(points: Floats, tolerance: float, corners: Ints, segments: list[Segment]) -> int:
    """Fill in the segments of one cluster, and count them."""
    pieces, count, counted = find_corners(points, tolerance, corners), 0, 0
    for piece in range(pieces):
        first, last = corners[piece], corners[piece + 1]
        # With no echo between two corners, this is a jump from one surface to the next.
        if last - first == 1 and 0 < piece < pieces - 1:
            continue
        fit_segment(points[first : last + 1], segments[count])
        segments[count].hits = last + 1 - counted
        counted = last + 1
        count += 1
    return count


@allocating_kernel
def find_segments(points: Floats, tolerance: float, segments: list[Segment]) -> int:
    """Fill in the segments, and count them. `tolerance` is d1 [m]. A lone echo makes none."""
    labels, count = cluster(points), 0
    members, corners = np.empty_like(points), np.empty(len(points) + 1, np.int64)
    for label in range(labels.max() + 1 if len(labels) else 0):
        size = 0
        for index in range(len(points)):
            if labels[index] == label:
                members[size, 0], members[size, 1] = points[index, 0], points[index, 1]
                size += 1
        if size > 1:
            count += _split(members[:size], tolerance, corners, segments[count:])
    return count
