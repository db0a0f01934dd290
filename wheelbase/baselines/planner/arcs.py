"""Paths of forward and reverse arcs."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wheelbase.compiled.kernel import kernel
from wheelbase.world.geometry import Box, Pose, along_arc, touches_any, wrap
from wheelbase.world.vehicle import Vehicle, place_body

_FINE = 0.01  # [m], the resolution to which a contact is found


class Arc(NamedTuple):
    length: float  # negative in reverse
    curvature: float

    def end(self, pose: Pose) -> Pose:
        return along_arc(*pose, self.length, self.length * self.curvature)


@kernel
def free_length(
    pose: Pose, length: float, curvature: float, vehicle: Vehicle, boxes: Sequence[Box], body: Box
) -> float:
    """How much of an arc the vehicle can drive before it touches a box. `body` is scratch."""
    free, step, direction = 0.0, 4.0 * _FINE, math.copysign(1.0, length)
    while free < abs(length):
        distance = direction * min(free + step, abs(length))
        x, y, heading = along_arc(pose[0], pose[1], pose[2], distance, distance * curvature)
        place_body(body, x, y, heading, vehicle)
        if not touches_any(body, boxes, len(boxes)):
            free = abs(distance)
        elif step > _FINE:
            step = _FINE
        else:
            break
    return direction * free


def connections(start: Pose, end: Pose, radius: float) -> Iterator[list[Arc]]:
    """The paths of an arc, a straight and an arc between two poses, each driven either way."""
    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            dx = end[0] - start[0] - radius * (last * math.sin(end[2]) - first * math.sin(start[2]))
            dy = end[1] - start[1] + radius * (last * math.cos(end[2]) - first * math.cos(start[2]))
            # Seen along the straight, the second circle's centre lies this far to the left.
            aside = radius * (last - first)
            if (square := dx * dx + dy * dy - aside * aside) < 0.0:
                continue
            for straight in (math.sqrt(square), -math.sqrt(square)):
                course = math.atan2(dy, dx) - math.atan2(aside, straight)
                yield [
                    Arc(first * radius * wrap(course - start[2]), first / radius),
                    Arc(straight, 0.0),
                    Arc(last * radius * wrap(end[2] - course), last / radius),
                ]


def backward(path: Sequence[Arc]) -> list[Arc]:
    """The same path, driven from its end to its start."""
    return [Arc(-arc.length, arc.curvature) for arc in reversed(path)]


def merged(arcs: Sequence[Arc]) -> list[Arc]:
    """The same path, with neighbours of one curvature joined and specks dropped."""
    path: list[Arc] = []
    for arc in arcs:
        if path and path[-1].curvature == arc.curvature:
            arc = Arc(path.pop().length + arc.length, arc.curvature)
        if abs(arc.length) > 1e-3:
            path.append(arc)
    return path
