"""The routes and their poles. A scenario's town is always the same, so it can have a map."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.localization.scenario import Poles
from wheelbase.envs.localization.state import MAPPED, STRAY, UNMAPPED
from wheelbase.errors import InputError
from wheelbase.formats.osm import StreetMap, read_osm
from wheelbase.world.route import Route, RoutePlan, resample, route_line

_RIGHT_CURB, _LEFT_CURB = 4.6, 5.4  # [m] from the route


@dataclass(frozen=True)
class Town:
    route: Route
    poles: Floats  # all that may stand there: x, y, width
    kinds: Ints  # of each of those
    surveyed: Floats  # the map: most of them, a little off


@functools.lru_cache(maxsize=64)
def generated_town(route_plan: RoutePlan, plan: Poles) -> Town:
    usual_seed = len(route_plan.corners) + round(plan.tree_spacing)
    generator = np.random.default_rng(usual_seed if plan.seed is None else plan.seed)
    route = route_plan.build()
    kinds = [
        # The spacing, how uneven it is, the distance from the curb, and the width.
        (plan.tree_spacing, 0.45, (1.2, 2.4), (0.25, 0.7)),
        (plan.lamp_spacing, 0.15, (0.5, 0.9), (0.14, 0.22)),
        (6.0 * plan.lamp_spacing, 0.9, (0.3, 0.5), (0.1, 0.14)),  # bollards
    ]
    line, left, poles = route_line(route), route_line(route, 1.0) - route_line(route), []
    for side, curb in ((-1.0, _RIGHT_CURB), (1.0, _LEFT_CURB)):
        for spacing, unevenness, setback, width in kinds:
            gaps = spacing * generator.uniform(1 - unevenness, 1 + unevenness, len(route))
            stations = gaps.cumsum()[gaps.cumsum() < len(route)].astype(int)
            offsets = side * (curb + generator.uniform(*setback, len(stations)))
            places = line[stations] + offsets[:, None] * left[stations]
            widths = generator.uniform(*width, len(stations))
            poles.append(np.column_stack([places, widths])[~_is_bare(stations, plan)])
    return _surveyed(route, np.concatenate(poles), plan, generator)


def _is_bare(stations: Ints, plan: Poles) -> Any:
    is_bare = np.zeros(len(stations), bool)
    for street in plan.bare:
        is_bare |= (street.start <= stations) & (stations <= street.start + street.length)
    return is_bare


def mapped_town(path: str, route_plan: RoutePlan, plan: Poles) -> Town:
    """The streets of an OpenStreetMap file, around the block with the most poles for its length."""
    streets = read_osm(path)
    corners = _best_loop(streets, path)
    origin = corners.mean(axis=0)  # float32 could not hold a UTM northing to better than 0.5 m
    middle = route_plan.build(corners - origin)
    route = dataclasses.replace(route_plan, rounding=1.0).build(route_line(middle, -1.0))
    poles = streets.poles - np.append(origin, 0.0)
    # Signals are often mapped on the street's centre line, where no pole stands.
    distance, _ = KDTree(route_line(route)).query(poles[:, :2])
    poles = poles[(distance > 2.5) & (distance < 100.0)]
    if len(poles) < 3:
        raise InputError(f"{path} has no loop of streets with three poles near it.")
    return _surveyed(route, poles, plan, np.random.default_rng(0))


def _surveyed(route: Route, poles: Floats, plan: Poles, generator: np.random.Generator) -> Town:
    crowded = KDTree(poles[:, :2]).query_pairs(1.0, output_type="ndarray")[:, 1]
    poles = np.delete(poles, crowded, axis=0)
    is_mapped = generator.random(len(poles)) > plan.unmapped
    surveyed = poles[is_mapped] + generator.normal(0.0, plan.survey_deviation, (is_mapped.sum(), 3))
    strays = _places_of_strays(route, len(poles) if plan.strays.high else 0, generator)
    kinds = np.append(np.where(is_mapped, MAPPED, UNMAPPED), np.full(len(strays), STRAY))
    return Town(route, np.vstack([poles, strays]), kinds, surveyed)


def _places_of_strays(route: Route, count: int, generator: np.random.Generator) -> Floats:
    """Where people, bins and the like may stand: anywhere on the pavements."""
    stations = generator.integers(len(route), size=count)
    offsets = generator.choice([-_RIGHT_CURB - 1.5, _LEFT_CURB + 1.5], count)
    offsets += generator.uniform(-1.2, 1.2, count)
    line = route_line(route)[stations]
    left = route_line(route, 1.0)[stations] - line
    return np.column_stack([line + offsets[:, None] * left, generator.uniform(0.15, 0.6, count)])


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
