"""From segments to objects (section III-C: clustering and classification)."""

import math

import numpy as np

from wheelbase.baselines.abv.lane import left_of_centre
from wheelbase.baselines.abv.segmentation import Segment, largest_gap, length
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, Ints

VEHICLE, RAIL, OTHER = range(3)
FEWEST_HITS = 5
_HOLLOW = 0.5  # the sine of the least turn that makes a hollow corner
_SHORTEST = 0.3  # [m]; the direction of a shorter segment is mostly noise
_LOST_ECHOES = 2.0  # that may lie between two segments, beyond d2. On a side they are far apart.
_END, _SIDE = 0.5, 2.0  # [m] that must show of a vehicle's end, or else of its side


class Object:
    """Extents in the vehicle frame, and to the left of the right lane's centre line."""

    rear: float
    front: float
    y: float
    right: float
    left: float
    across: float  # the length of its segments that lie more across the road than along it
    hits: int
    kind: int


@kernel
def _continues(one: Segment, other: Segment) -> bool:
    """Whether `other` begins near the end of `one`, and both may outline one body.

    A body is convex. So a hollow corner is where two meet, as a barrier and the rail beside it.
    """
    x0, y0 = one.end_x - one.start_x, one.end_y - one.start_y
    x1, y1 = other.end_x - other.start_x, other.end_y - other.start_y
    first, second = length(x0, y0), length(x1, y1)
    spacing = max(first / one.hits, second / other.hits)
    gap = length(other.start_x - one.end_x, other.start_y - one.end_y)
    if gap > largest_gap(one.end_x, one.end_y) + _LOST_ECHOES * spacing:
        return False
    return min(first, second) < _SHORTEST or x0 * y1 - y0 * x1 < _HOLLOW * first * second


@allocating_kernel
def associate(segments: list[Segment]) -> Ints:
    """A label for each segment, which those of one object share."""
    labels = np.arange(len(segments))
    for one in range(len(segments)):
        for other in range(len(segments)):
            if labels[one] != labels[other] and _continues(segments[one], segments[other]):
                joining = labels[other]
                for index in range(len(labels)):
                    if labels[index] == joining:
                        labels[index] = labels[one]
    return labels


@kernel
def _outline(segments: list[Segment], labels: Ints, label: int, line: Floats, item: Object) -> None:
    """Measure the object with this label."""
    item.rear = item.right = least_y = math.inf
    item.front = item.left = most_y = -math.inf
    item.across, item.hits = 0.0, 0
    for index in range(len(segments)):
        if labels[index] != label:
            continue
        part = segments[index]
        start = left_of_centre(line, part.start_x, part.start_y)
        end = left_of_centre(line, part.end_x, part.end_y)
        item.rear = min(item.rear, part.start_x, part.end_x)
        item.front = max(item.front, part.start_x, part.end_x)
        item.right = min(item.right, start, end)
        item.left = max(item.left, start, end)
        least_y = min(least_y, part.start_y, part.end_y)
        most_y = max(most_y, part.start_y, part.end_y)
        if abs(end - start) > abs(part.end_x - part.start_x):
            item.across += abs(end - start)
        item.hits += part.hits
    item.y = 0.5 * (least_y + most_y)


@kernel
def _classify(item: Object, lanes: int, lane_width: float) -> int:
    """A vehicle shows an end, or a side in the lanes. A rail shows no end, and is beside them."""
    if item.across > _END:
        return VEHICLE
    if item.right < -0.5 * lane_width or item.left > (lanes - 0.5) * lane_width:
        return RAIL
    return VEHICLE if item.front - item.rear > _SIDE else OTHER


@kernel
def find_objects(
    segments: list[Segment],
    labels: Ints,
    line: Floats,
    lanes: int,
    lane_width: float,
    objects: list[Object],
) -> int:
    """Fill in the objects with enough hits, and count them. `line` is the right lane's centre."""
    count = 0
    for label in range(len(segments)):
        item = objects[count]
        _outline(segments, labels, label, line, item)
        if item.hits >= FEWEST_HITS:
            item.kind = _classify(item, lanes, lane_width)
            count += 1
    return count
