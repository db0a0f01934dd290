"""A road and its cars, for the Scene and for the cameras."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np
from shapely import LineString, Polygon

from wheelbase.compiled.records import Bools, Floats, blank
from wheelbase.envs.roads.format import RoadPlan, Stretch
from wheelbase.sensors.imaging.ground import Pavement
from wheelbase.world.geometry import Box
from wheelbase.world.road import Road, edges_at, lane_at, pose_at, trace
from wheelbase.world.scene import Body, Car, Marking
from wheelbase.world.traffic import Role, Traffic, place_car


def covered(stretches: tuple[Stretch, ...], stations: Floats) -> Bools:
    inside = np.zeros(len(stations), bool)
    for stretch in stretches:
        inside |= (stretch.start <= stations) & (stations < stretch.end)
    return inside


def dashed_metres(plan: RoadPlan) -> Bools:
    """For each metre of road, whether its lines are dashed. The last stands for all beyond."""
    end = max([stretch.end for stretch in plan.solid], default=0.0)
    return ~covered(plan.solid, np.arange(0.0, end + 1.0))


def paved(plan: RoadPlan, paint: Pavement) -> Pavement:
    """This paint, on the lanes of a plan."""
    right, left = plan.right_lane_ends, plan.left_lane_ends
    return dataclasses.replace(paint, section=1.0, lanes=plan.lanes, right_end=right, left_end=left)


def road_line(road: Road, offset: float, start: float, end: float) -> Floats:
    """Points along a road at one offset, close enough together to look smooth."""
    count = math.ceil((end - start) / (2.0 * road.lane_width)) + 1
    points = np.empty((count, 2))
    trace(road, float(offset), np.linspace(start, end, count), points)
    return points


def edge_line(road: Road, side: int, beyond: float, start: float, end: float) -> Floats:
    """Points `beyond` the right (0) or the left (1) edge, which steps in where a lane ends."""
    parts = []
    for first, last in _split(start, end, (road.right_end, road.left_end)):
        edge = edges_at(road, 0.5 * (first + last))[side]
        parts.append(road_line(road, edge + (beyond if side else -beyond), first, last))
    return np.concatenate(parts)


def road_surface(road: Road, shoulder: float, start: float, end: float) -> Polygon:
    right, left = (edge_line(road, side, shoulder, start, end) for side in (0, 1))
    return Polygon(np.concatenate([right, left[::-1]]))


def road_markings(
    road: Road, plan: RoadPlan, paint: Pavement, start: float, end: float
) -> list[Marking]:
    width, dashes = paint.line_width, (paint.dash, paint.dash_period - paint.dash)
    markings = [Marking(LineString(edge_line(road, s, 0.0, start, end)), width) for s in (0, 1)]
    joins = [station for stretch in plan.solid for station in (stretch.start, stretch.end)]
    for first, last in _split(start, end, (*joins, road.right_end, road.left_end)):
        middle = 0.5 * (first + last)
        dash = None if covered(plan.solid, np.array([middle]))[0] else dashes
        right, left = edges_at(road, middle)
        for line in range(1, round((left - right) / road.lane_width)):
            points = road_line(road, right + line * road.lane_width, first, last)
            markings.append(Marking(LineString(points), width, dash))
    return markings


def line_across(road: Road, station: float) -> LineString:
    return LineString([pose_at(road, station, edge)[:2] for edge in edges_at(road, station)])


def bodies_and_cars(traffic: Traffic, road: Road, height: float) -> dict[str, Any]:
    """Those two fields of a Scene."""
    bodies, cars, box = [], [], blank(Box)
    for rank in range(traffic.count):
        if rank == traffic.ego:
            continue
        place_car(box, traffic, rank, road, height)
        identity = int(traffic.identity[rank])
        if traffic.role[rank] == Role.BARRIER:
            bodies.append(Body.of(box, "barrier", identity))
            continue
        bodies.append(Body.of(box, "car", identity))
        cars.append(Car.of(box, identity, traffic.speed[rank], lane_at(road, traffic.offset[rank])))
    return {"bodies": bodies, "cars": sorted(cars, key=lambda car: car.identity)}


def _split(start: float, end: float, joins: tuple[float, ...]) -> list[tuple[float, float]]:
    inner = sorted({float(join) for join in joins if start < join < end})
    return list(itertools.pairwise([start, *inner, end]))
