"""A search over arcs, outward from the goal, where room is scarcest."""

import dataclasses
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

from wheelbase.baselines.planner.arcs import Arc, backward, connections, free_length, merged
from wheelbase.baselines.planner.lattice import Lattice
from wheelbase.compiled.records import blank, pack
from wheelbase.world.geometry import Box, Pose
from wheelbase.world.vehicle import Vehicle

_GOAL: Pose = (0.0, 0.0, 0.0)
_STEP = 0.6  # [m], for a car 1.8 m wide
# What stopping costs, in metres of path: to turn the wheels, and more to change gear.
_STEERING_COST, _GEAR_COST = 1.0, 2.0
_STEERING_COST_AT_SPEED = 4.0  # on a long way, the car would have been going fast
_RADIUS = 1.03  # times the least, which leaves the tracker some lock to correct with
_GREED = 2.0  # the weight of the lattice's cost, which knows nothing of stops
_POLISH = 150  # further nodes in which to better the first path found


def plan(start: Pose, vehicle: Vehicle, boxes: Sequence[Box]) -> list[Arc] | None:
    """Arcs from the start to the origin, with the widest margin for which the search succeeds."""
    unit = vehicle.width / 1.8
    for margin, nodes, lattice in _attempts(start, vehicle, boxes):
        path = _Search(start, vehicle, boxes, margin * unit, lattice).run(nodes)
        if path is not None:
            return merged(backward(path))
    return None


def _attempts(
    start: Pose, vehicle: Vehicle, boxes: Sequence[Box]
) -> Iterator[tuple[float, int, Lattice | None]]:
    """A margin [m], a number of nodes, and a guide. Most cases need none, and it takes a second."""
    yield 0.1, 500, None
    yield 0.04, 2000, None
    lattice = Lattice(start, vehicle, boxes, _RADIUS * vehicle.turning_radius)
    yield 0.1, 3000, lattice
    yield 0.04, 6000, lattice
    yield 0.015, 25_000, None
    yield 0.015, 25_000, lattice


def _cost(path: Sequence[Arc], steering_cost: float) -> float:
    stops = sum(
        steering_cost * (a.curvature != b.curvature) + _GEAR_COST * (a.length * b.length < 0.0)
        for a, b in itertools.pairwise(path)
    )
    return stops + sum(abs(arc.length) for arc in path)


class _Search:
    def __init__(
        self,
        start: Pose,
        vehicle: Vehicle,
        boxes: Sequence[Box],
        margin: float,
        lattice: Lattice | None,
    ) -> None:
        grown = dataclasses.replace(
            vehicle,
            width=vehicle.width + 2.0 * margin,
            front_overhang=vehicle.front_overhang + margin,
            rear_overhang=vehicle.rear_overhang + margin,
        )
        self._start, self._world = start, (pack(grown), boxes, blank(Box))
        self._radius = _RADIUS * vehicle.turning_radius
        self._lattice = lattice
        self._step = _STEP * vehicle.width / 1.8

    def run(self, nodes: int) -> list[Arc] | None:
        """The cheapest path found from the goal to the start."""
        if not (self._free(self._start, Arc(1e-6, 0.0)) and self._free(_GOAL, Arc(1e-6, 0.0))):
            return None
        frontier: list[tuple[float, Pose, list[Arc]]] = [(0.0, _GOAL, [])]
        visited, best = set(), None
        while frontier and nodes > 0:
            _, pose, path = heapq.heappop(frontier)
            nodes -= 1
            if whole := self._finish(pose, path, self._cost(best) if best else math.inf):
                best, nodes = whole, nodes if best else _POLISH
            for direction, turn in itertools.product((1.0, -1.0), (1.0, 0.0, -1.0)):
                curvature = turn / self._radius
                length = free_length(pose, direction * self._step, curvature, *self._world)
                x, y, heading = reached = Arc(length, curvature).end(pose)
                cell = self._cell(reached, is_cut_short=abs(length) < self._step)
                key = (cell, direction, x // cell, y // cell, heading * self._radius // cell)
                if length and key not in visited:
                    visited.add(key)
                    longer = merged([*path, Arc(length, curvature)])
                    estimate = self._cost(longer) + self._remaining(reached)
                    if math.isfinite(estimate):
                        heapq.heappush(frontier, (estimate, reached, longer))
        return self._shortened(best) if best and self._lattice else best

    def _cost(self, path: Sequence[Arc]) -> float:
        return _cost(path, _STEERING_COST_AT_SPEED if self._lattice else _STEERING_COST)

    def _shortened(self, path: list[Arc]) -> list[Arc]:
        """With each run of small arcs replaced by a direct way, where one is free and cheaper."""
        poses = list(itertools.accumulate(path, lambda pose, arc: arc.end(pose), initial=_GOAL))
        cheapest: list[list[Arc]] = [[]]  # to each pose
        for last, arc in enumerate(path, start=1):
            best = merged([*cheapest[-1], arc])
            for first in range(last - 1):
                for way in connections(poses[first], poses[last], self._radius):
                    other = merged(cheapest[first] + way)
                    if self._cost(other) < self._cost(best) and self._is_free(poses[first], way):
                        best = other
            cheapest.append(best)
        return cheapest[-1]

    def _cell(self, pose: Pose, is_cut_short: bool) -> float:
        """Where moves are cut short, poses must be told apart more finely.

        On a long way that would fill each nook with nodes, so there it holds only in the space.
        """
        if not is_cut_short:
            return 0.5 * self._step
        if self._lattice is None or math.hypot(pose[0], pose[1]) < 3.0 * self._step:
            return 0.03 * self._step
        return 0.4 * self._step

    def _remaining(self, pose: Pose) -> float:
        if self._lattice is not None:
            return _GREED * self._lattice.cost(pose)
        # Turning out of the space is progress, though it may lead away from the start.
        return math.dist(pose[:2], self._start[:2]) - 30.0 * min(abs(pose[2]), 0.6)

    def _finish(self, pose: Pose, path: list[Arc], bound: float) -> list[Arc] | None:
        """The cheapest free way on to the start, if the whole then costs less than `bound`."""
        ways = connections(pose, self._start, self._radius)
        for cost, way in sorted((self._cost(merged(path[-1:] + way)), way) for way in ways)[:4]:
            if self._is_free(pose, way):
                whole = self._cost(path) - self._cost(path[-1:]) + cost
                return merged(path + way) if whole < bound else None
        return None

    def _is_free(self, pose: Pose, way: Sequence[Arc]) -> bool:
        for arc in way:
            if not self._free(pose, arc):
                return False
            pose = arc.end(pose)
        return True

    def _free(self, pose: Pose, arc: Arc) -> bool:
        return free_length(pose, arc.length, arc.curvature, *self._world) == arc.length
