"""A search over arcs, outward from the goal, where room is scarcest."""

import dataclasses
import heapq
import itertools
import math
from collections.abc import Sequence

from wheelbase.baselines.planner.arcs import Arc, connections, free_length, merged
from wheelbase.compiled.records import blank, pack
from wheelbase.world.geometry import Box, Pose
from wheelbase.world.vehicle import Vehicle

_GOAL: Pose = (0.0, 0.0, 0.0)
_STEP = 0.6  # [m], for a car 1.8 m wide
# What stopping costs, in metres of path: to turn the wheels, and more to change gear.
_STEERING_COST, _GEAR_COST = 1.0, 2.0
_POLISH = 150  # further nodes in which to better the first path found


def plan(start: Pose, vehicle: Vehicle, boxes: Sequence[Box]) -> list[Arc] | None:
    """Arcs from the start to the origin, with the widest margin for which the search succeeds."""
    unit = vehicle.width / 1.8
    for margin, nodes in ((0.1, 500), (0.04, 2000), (0.015, 25_000)):
        if (path := _Search(start, vehicle, boxes, margin * unit).run(nodes)) is not None:
            return merged([Arc(-arc.length, arc.curvature) for arc in reversed(path)])
    return None


def _cost(path: Sequence[Arc]) -> float:
    stops = sum(
        _STEERING_COST * (a.curvature != b.curvature) + _GEAR_COST * (a.length * b.length < 0.0)
        for a, b in itertools.pairwise(path)
    )
    return stops + sum(abs(arc.length) for arc in path)


class _Search:
    def __init__(self, start: Pose, vehicle: Vehicle, boxes: Sequence[Box], margin: float) -> None:
        grown = dataclasses.replace(
            vehicle,
            width=vehicle.width + 2.0 * margin,
            front_overhang=vehicle.front_overhang + margin,
            rear_overhang=vehicle.rear_overhang + margin,
        )
        self._start, self._world = start, (pack(grown), boxes, blank(Box))
        self._radius = 1.03 * vehicle.turning_radius  # leaves the tracker some lock to correct with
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
            if whole := self._finish(pose, path, _cost(best) if best else math.inf):
                best, nodes = whole, nodes if best else _POLISH
            for direction, turn in itertools.product((1.0, -1.0), (1.0, 0.0, -1.0)):
                curvature = turn / self._radius
                length = free_length(pose, direction * self._step, curvature, *self._world)
                x, y, heading = reached = Arc(length, curvature).end(pose)
                # Where moves are cut short, poses must be told apart more finely.
                cell = self._step * (0.5 if abs(length) == self._step else 0.03)
                key = (cell, direction, x // cell, y // cell, heading * self._radius // cell)
                if length and key not in visited:
                    visited.add(key)
                    longer = merged([*path, Arc(length, curvature)])
                    # Turning out of the space is progress, though it may lead away from the start.
                    remaining = math.dist((x, y), self._start[:2]) - 30.0 * min(abs(heading), 0.6)
                    heapq.heappush(frontier, (_cost(longer) + remaining, reached, longer))
        return best

    def _finish(self, pose: Pose, path: list[Arc], bound: float) -> list[Arc] | None:
        """The cheapest free way on to the start, if the whole then costs less than `bound`."""
        ways = connections(pose, self._start, self._radius)
        for cost, way in sorted((_cost(merged(path[-1:] + way)), way) for way in ways)[:4]:
            at = pose
            for arc in way:
                if not self._free(at, arc):
                    break
                at = arc.end(at)
            else:
                return merged(path + way) if _cost(path) - _cost(path[-1:]) + cost < bound else None
        return None

    def _free(self, pose: Pose, arc: Arc) -> bool:
        return free_length(pose, arc.length, arc.curvature, *self._world) == arc.length
