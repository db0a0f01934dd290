"""A rough cost of driving to the start from any pose, which guides the search round obstacles.

A distance as the crow flies leads into dead ends, and one that ignores the heading leads down
corridors that have no room to turn. So this is Dijkstra's over places and headings.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Box, Pose, along_arc
from wheelbase.world.vehicle import Vehicle

_HEADINGS = 32
_TURN = math.tau / _HEADINGS
_MOST_PLACES = 40_000
_DISCS = 5  # along the car, each as wide as it
_OFF_LATTICE = 4.0  # the cost of a metre to the nearest pose from which the lattice has a way


class Lattice:
    def __init__(self, start: Pose, vehicle: Vehicle, boxes: Sequence[Box], radius: float) -> None:
        length = vehicle.rear_overhang + vehicle.wheelbase + vehicle.front_overhang
        self._corner, size = _area(start, boxes, room=2.0 * radius + length)
        self._cell = max(vehicle.width / 6.0, math.sqrt(size.prod() / _MOST_PLACES))
        self._shape = (_HEADINGS, *(np.ceil(size / self._cell).astype(int) + 1).tolist())
        free = self._free_poses(vehicle, boxes)
        sources = np.zeros(self._shape, bool)
        heading, column, row = self._index(start)
        sources[heading, column - 1 : column + 2, row - 1 : row + 2] = True
        moves = self._moves(free | sources, radius)
        # Each move can be driven backward, so the graph has no direction.
        costs = dijkstra(moves, directed=False, indices=np.flatnonzero(sources), min_only=True)
        costs = costs.reshape(self._shape)
        spacing = (_TURN * radius, self._cell, self._cell)
        gaps, nearest = distance_transform_edt(np.isinf(costs), spacing, return_indices=True)
        self._costs = costs[tuple(nearest)] + _OFF_LATTICE * gaps

    def cost(self, pose: Pose) -> float:
        """In metres of path. It is infinite outside the area."""
        index = self._index(pose)
        if not all(0 <= place < size for place, size in zip(index, self._shape, strict=True)):
            return math.inf
        return float(self._costs[index])

    def _index(self, pose: Pose) -> tuple[int, int, int]:
        column, row = (round((pose[axis] - self._corner[axis]) / self._cell) for axis in (0, 1))
        return round(pose[2] / _TURN) % _HEADINGS, column, row

    def _free_poses(self, vehicle: Vehicle, boxes: Sequence[Box]) -> Any:
        x, y = self._corner[:, None, None] + self._cell * np.indices(self._shape[1:])
        clearance = np.full(x.shape, math.inf)
        for box in boxes:
            along = abs((x - box.x) * box.cos + (y - box.y) * box.sin) - box.half_length
            across = abs((y - box.y) * box.cos - (x - box.x) * box.sin) - box.half_width
            clearance = np.minimum(clearance, np.hypot(along.clip(0.0), across.clip(0.0)))
        half = 0.5 * vehicle.width
        fits = clearance > half - 0.25 * self._cell
        front = vehicle.wheelbase + vehicle.front_overhang
        free = np.ones(self._shape, bool)
        for ahead in np.linspace(half - vehicle.rear_overhang, front - half, _DISCS):
            for heading in range(_HEADINGS):
                place = ahead * np.exp(1j * heading * _TURN)
                free[heading] &= self._seen_from(fits, place.real, place.imag, beyond=True)
        return free

    def _moves(self, free: Any, radius: float) -> Any:
        """From each pose, forward to the left, straight on and to the right."""
        numbers = np.arange(free.size, dtype=np.int32).reshape(self._shape)
        length = max(_TURN * radius, 2.0 * self._cell)
        sources, targets = [], []
        for heading, turn in itertools.product(range(_HEADINGS), (-1, 0, 1)):
            dx, dy, _ = along_arc(0.0, 0.0, heading * _TURN, length, turn * _TURN)
            after = (heading + turn) % _HEADINGS
            is_open = free[heading] & self._seen_from(free[after], dx, dy, beyond=False)
            sources.append(numbers[heading][is_open])
            targets.append(self._seen_from(numbers[after], dx, dy, beyond=0)[is_open])
        ends = np.concatenate(sources), np.concatenate(targets)
        return csr_array((np.full(len(ends[0]), length), ends), shape=(free.size, free.size))

    def _seen_from(self, grid: Any, dx: float, dy: float, beyond: int) -> Any:
        """At each place, the grid's value at this offset from it."""
        columns, rows = round(dx / self._cell), round(dy / self._cell)
        edge = max(abs(columns), abs(rows))
        padded = np.pad(grid, edge, constant_values=beyond)
        return padded[edge + columns :, edge + rows :][: grid.shape[0], : grid.shape[1]]


def _area(start: Pose, boxes: Sequence[Box], room: float) -> tuple[Floats, Floats]:
    """The corner and the size of a rectangle round the start, the goal and the obstacles near."""
    ends = np.array([start[:2], (0.0, 0.0)])
    corners = [ends]
    for box in boxes:
        along = box.half_length * np.array([box.cos, box.sin])
        corners.append(np.array([box.x, box.y]) + np.array([along, -along]))
    detour = 5.0 * room
    points = np.clip(np.vstack(corners), ends.min(axis=0) - detour, ends.max(axis=0) + detour)
    return points.min(axis=0) - room, np.ptp(points, axis=0) + 2.0 * room
