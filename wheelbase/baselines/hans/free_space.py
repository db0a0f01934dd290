"""The convex polygon of free space, by the three-coins scan (section 2.1).

A hull of the echoes themselves could contain a near one. So each cell gives the line that shuts it
out, and the scan runs on those lines' dual points, where near and far trade places. It then
discards the cells that nearer ones already shut out.
"""

import math
from collections.abc import Sequence

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.sensors.sonar import Sonars


def three_coins(points: Sequence[Sequence[float]]) -> list[int]:
    """The convex hull, anticlockwise, of points that surround the origin. Graham's scan."""
    angles = [math.atan2(y, x) for x, y in points]
    lengths = [math.hypot(x, y) for x, y in points]
    ring = sorted(range(len(points)), key=angles.__getitem__)
    first = ring.index(max(ring, key=lengths.__getitem__))  # surely on the hull
    hull: list[int] = []
    for front in ring[first:] + ring[: first + 1]:
        while len(hull) >= 2:
            (ax, ay), (bx, by), (cx, cy) = points[hull[-2]], points[hull[-1]], points[front]
            if (bx - ax) * (cy - by) - (by - ay) * (cx - bx) > 1e-12:
                break
            hull.pop()
        hull.append(front)
    return hull[:-1]


def cell_outlines(sonars: Sonars, zones: int) -> Floats:
    """A quadrilateral around each cell, in the vehicle frame: [sonar, zone, corner, axis]."""
    near = np.arange(zones + 1) * sonars.range / zones
    far = (near + sonars.range / zones) / math.cos(sonars.half_angle)
    radii = np.stack([near, far, far, near], axis=-1)[..., None]
    outlines = []
    for mount in sonars.mounts:
        angles = mount.yaw + sonars.half_angle * np.array([-1.0, -1.0, 1.0, 1.0])
        outlines.append((mount.x, mount.y) + radii * np.stack([np.cos(angles), np.sin(angles)], -1))
    return np.array(outlines)


class FreeSpace:
    """A convex polygon around the vehicle's centre that no occupied cell enters.

    `stretch` makes it that much longer than wide: the space that matters lies ahead.
    """

    def __init__(self, sonars: Sonars, zones: int, centre: float, stretch: float) -> None:
        self._centre, self._sonars = centre, np.arange(sonars.count)
        start = (cell_outlines(sonars, zones) - (centre, 0.0)) / (stretch, 1.0)
        edge = np.roll(start, -1, axis=2) - start
        share = -(start * edge).sum(-1) / np.maximum((edge * edge).sum(-1), 1e-12)
        on_edges = start + np.clip(share, 0.0, 1.0)[..., None] * edge
        nearest_edge = (on_edges**2).sum(-1).argmin(-1)[..., None, None]
        nearest = np.take_along_axis(on_edges, nearest_edge, axis=2)[:, :, 0]
        # A point p, from the centre, is on the free side of a cell's line if dual . p <= 1.
        self._duals = nearest / (nearest**2).sum(-1, keepdims=True) / (stretch, 1.0)
        self._sides: list[list[float]] = []
        self._winners: list[int] = []
        self._reaches: dict[tuple[float, float], float] = {}
        self.update(np.full(sonars.count, zones))

    def update(self, winners: Ints) -> None:
        if winners.tolist() == self._winners:  # as on an open road
            return
        self._winners, self._reaches = winners.tolist(), {}
        duals = self._duals[self._sonars, winners].tolist()
        self._sides = [duals[index] for index in three_coins(duals)]

    def reach(self, x: float, y: float) -> float:
        """How far the polygon extends from the vehicle's centre in a unit direction."""
        if (x, y) not in self._reaches:
            self._reaches[x, y] = 1.0 / max([a * x + b * y for a, b in self._sides])
        return self._reaches[x, y]

    def vertices(self) -> Floats:
        """In the vehicle frame."""
        sides = np.array(self._sides)
        pairs = np.stack([sides, np.roll(sides, -1, axis=0)], axis=1)
        corners = np.linalg.solve(pairs, np.ones((len(sides), 2, 1)))[..., 0]
        return np.asarray(corners + np.array([self._centre, 0.0]))
