"""Each scenario's road. It is always the same, so the car can have a map of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.records import Floats, blank, dtype_of, fields
from wheelbase.envs.traffic_jam.state import (
    LANE_WIDTH,
    LANES,
    RAIL_LENGTH,
    RAIL_OFFSET,
    RAIL_START,
    SECTION,
    TOP_SPEED,
    Section,
)
from wheelbase.world.geometry import Box, wall
from wheelbase.world.road import Road, lay_road, trace
from wheelbase.world.streams import Stream, seed_position

Stretches = Sequence[tuple[float, float]]
_RUN_OUT = 200.0  # [m] of road beyond the course


@dataclass(frozen=True)
class Plan:
    course: float
    zone_end: float = math.inf
    slow: Stretches = ()  # 30 km/h
    solid: Stretches = ()
    outages: Stretches = ()


_TOWN = Plan(500.0, slow=[(250, 350)], solid=[(150, 350)], outages=[(350, 450)])
PLANS = {
    "stop-and-go": _TOWN,
    "demo": Plan(2000.0, 2000.0, [(800, 900)], [(250, 450), (1400, 1700)], [(950, 1150)]),
    "cut-in": Plan(500.0),
    "emergency": Plan(450.0, solid=[(100, 300)]),
    "handover": Plan(400.0, 400.0, solid=[(300, 450)], outages=[(150, 250)]),
    "dense": Plan(400.0),
}


class Street:
    def __init__(self, plan: Plan) -> None:
        self.length = plan.course + _RUN_OUT
        self.roads, stream = fields(np.zeros(1, dtype_of(Road))), blank(Stream)
        stream.position = seed_position(round(plan.course))
        # Curves of 120 m radius at the tightest, and gentler where the arcs are long.
        lay_road(
            self.roads[0], LANES, LANE_WIDTH, self.length, min(1 / 120, 12 / self.length), stream
        )

        def within(stretches: Stretches, station: float) -> bool:
            return any(start <= station < end for start, end in stretches)

        self.sections = [
            Section(
                limit=30.0 / 3.6 if within(plan.slow, station) else TOP_SPEED,
                dashed=not within(plan.solid, station),
                gnss=not within(plan.outages, station),
            )
            for station in np.arange(0.0, self.length, SECTION).tolist()
        ]
        posts = np.arange(RAIL_START, self.length, RAIL_LENGTH)
        self.rail_posts = np.stack(
            [self.line(side * RAIL_OFFSET, posts) for side in (-1, 1)], axis=1
        )

    def line(self, offset: float, stations: Floats) -> Floats:
        points = np.empty((len(stations), 2))
        trace(self.roads[0], float(offset), stations, points)
        return points

    def rails(self) -> list[Box]:
        starts, ends = self.rail_posts[:-1].reshape(-1, 2), self.rail_posts[1:].reshape(-1, 2)
        return [wall(start, end, height=0.75) for start, end in zip(starts, ends, strict=True)]

    def map(self) -> Floats:
        """A row for each metre: x, y and heading of the middle, the limit, and 1 where dashed."""
        stations = np.arange(0.0, self.length)
        points = self.line(0.0, stations)
        heading = np.unwrap(np.arctan2(*np.gradient(points, axis=0).T[::-1]))
        rules = [(s.limit, s.dashed) for s in self.sections]
        return np.column_stack(
            [points, heading, np.array(rules)[(stations // SECTION).astype(int)]]
        )
