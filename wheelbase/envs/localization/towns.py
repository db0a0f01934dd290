"""The routes and their poles. A scenario's town is always the same, so it can have a map."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.osm import StreetMap, read_osm
from wheelbase.world.route import Route, build_route, resample, route_line

_CORNERING, _ACCELERATION, _ROUNDING = 2.0, 1.2, 7.0  # [m/s^2], [m/s^2], [m]
_UNMAPPED_SHARE = 0.05
_SURVEY_DEVIATION = 0.03  # [m]


@dataclass(frozen=True)
class Plan:
    corners: tuple[tuple[float, float], ...]
    speed: float  # [m/s]
    tree_spacing: float  # [m], on average along each side
    lamp_spacing: float
    traffic: int  # vehicles near the car that may hide a pole


_CAMPUS = ((0, 0), (330, 0), (345, 120), (290, 215), (130, 235), (-15, 205))
PLANS = {
    "campus": Plan(_CAMPUS, 8.3, 13.0, 32.0, 2),
    "avenue": Plan(((0, 0), (480, 0), (480, 36), (0, 36)), 12.0, 10.0, 30.0, 3),
    "suburb": Plan(
        ((0, 0), (420, -30), (800, 20), (830, 330), (560, 380), (540, 640), (40, 660), (-20, 330)),
        11.0, 24.0, 45.0, 1,
    ),
    "sparse": Plan(_CAMPUS, 8.3, 90.0, 90.0, 2),
    "occluded": Plan(((0, 0), (620, 0), (620, 60), (0, 60)), 13.0, 20.0, 36.0, 8),
    "kidnapped": Plan(_CAMPUS, 8.3, 13.0, 32.0, 2),
}  # fmt: skip


@dataclass(frozen=True)
class Town:
    route: Route
    poles: Floats  # all that stand there: x, y, width
    surveyed: Floats  # the map: most of them, a little off


@functools.cache
def generated_town(plan: Plan) -> Town:
    generator = np.random.default_rng(len(plan.corners) + round(plan.tree_spacing))
    route = build_route(
        np.array(plan.corners, float), _ROUNDING, plan.speed, _CORNERING, _ACCELERATION
    )
    kinds = [
        # The spacing, how uneven it is, the distance from the curb, and the width.
        (plan.tree_spacing, 0.45, (1.2, 2.4), (0.25, 0.7)),
        (plan.lamp_spacing, 0.15, (0.5, 0.9), (0.14, 0.22)),
        (6.0 * plan.lamp_spacing, 0.9, (0.3, 0.5), (0.1, 0.14)),  # bollards
    ]
    line, left, poles = route_line(route), route_line(route, 1.0) - route_line(route), []
    for side, curb in ((-1.0, 4.6), (1.0, 5.4)):
        for spacing, unevenness, setback, width in kinds:
            gaps = spacing * generator.uniform(1 - unevenness, 1 + unevenness, len(route))
            stations = gaps.cumsum()[gaps.cumsum() < len(route)].astype(int)
            offsets = side * (curb + generator.uniform(*setback, len(stations)))
            places = line[stations] + offsets[:, None] * left[stations]
            poles.append(np.column_stack([places, generator.uniform(*width, len(stations))]))
    return _surveyed(route, np.concatenate(poles), generator)


def mapped_town(path: str, speed: float) -> Town:
    """The streets of an OpenStreetMap file, around the block with the most poles for its length."""
    streets = read_osm(path)
    corners = _best_loop(streets, path)
    origin = corners.mean(axis=0)  # float32 could not hold a UTM northing to better than 0.5 m
    middle = build_route(corners - origin, _ROUNDING, speed, _CORNERING, _ACCELERATION)
    route = build_route(route_line(middle, -1.0), 1.0, speed, _CORNERING, _ACCELERATION)
    poles = streets.poles - np.append(origin, 0.0)
    # Signals are often mapped on the street's centre line, where no pole stands.
    distance, _ = KDTree(route_line(route)).query(poles[:, :2])
    poles = poles[(distance > 2.5) & (distance < 100.0)]
    if len(poles) < 3:
        raise InputError(f"{path} has no loop of streets with three poles near it.")
    return _surveyed(route, poles, np.random.default_rng(0))


def _surveyed(route: Route, poles: Floats, generator: np.random.Generator) -> Town:
    crowded = KDTree(poles[:, :2]).query_pairs(1.0, output_type="ndarray")[:, 1]
    poles = np.delete(poles, crowded, axis=0)
    mapped = poles[generator.random(len(poles)) > _UNMAPPED_SHARE]
    return Town(route, poles, mapped + generator.normal(0.0, _SURVEY_DEVIATION, mapped.shape))


def _best_loop(streets: StreetMap, path: str) -> Floats:
    """Tries the shortest loop through each edge that has poles near it. Ignores one-way signs."""
    edges, poles = np.unique(np.sort(streets.edges), axis=0), KDTree(streets.poles[:, :2])
    lengths = np.linalg.norm(np.diff(streets.nodes[edges], axis=1)[:, 0], axis=1)
    nearby = poles.query_ball_point(streets.nodes[edges].mean(axis=1), 40.0, return_length=True)
    best, best_score = None, 0.0
    for edge in np.argsort(-nearby, kind="stable")[:200]:
        others, (start, end) = np.arange(len(edges)) != edge, edges[edge]
        graph = coo_array((lengths[others], edges[others].T), (len(streets.nodes),) * 2)
        distance, previous = csgraph.dijkstra(graph, False, start, True, limit=5000.0)
        if not 200.0 < distance[end] < np.inf:
            continue
        loop = [end]
        while loop[-1] != start:
            loop.append(previous[loop[-1]])
        line = resample(streets.nodes[loop])
        score = (KDTree(line).query(poles.data)[0] < 20.0).sum() / np.sqrt(len(line))
        if score > best_score:
            best, best_score = streets.nodes[loop], score
    if best is None:
        raise InputError(f"{path} has no loop of streets, 0.2 to 5 km long, with poles near it.")
    return best
