"""A scenario's street. It is the same in every episode, so that the car can have a map of it."""

import numpy as np

from wheelbase.compiled.records import Floats, blank, dtype_of, fields
from wheelbase.envs.roads.format import RoadPlan
from wheelbase.envs.roads.scenery import covered
from wheelbase.envs.traffic_jam.state import RAIL_LENGTH, RAIL_START
from wheelbase.world.geometry import Box, wall
from wheelbase.world.road import Road, edges_at, lay_road, pose_at, trace
from wheelbase.world.streams import Stream, seed_position

_RUN_OUT = 200.0  # [m] of road beyond the finish
_RAIL_HEIGHT = 0.75


class Street:
    def __init__(self, plan: RoadPlan) -> None:
        self.plan, self.length = plan, plan.length + _RUN_OUT
        self.roads, rng = fields(np.zeros(1, dtype_of(Road))), blank(Stream)
        self.road = road = self.roads[0]
        rng.position = seed_position(round(plan.length))
        lay_road(road, plan.lanes, plan.lane_width, self.length, plan.curvature, rng)
        road.right_end, road.left_end = plan.right_lane_ends, plan.left_lane_ends

    def rails(self) -> tuple[Box, ...]:
        """Where a lane ends, its rail slants in after the barrier."""
        posts = []
        for station in np.arange(RAIL_START, self.length, RAIL_LENGTH).tolist():
            right, left = edges_at(self.road, station)
            for offset in (right - self.plan.shoulder, left + self.plan.shoulder):
                posts.append(np.array(pose_at(self.road, station, offset)[:2]))
        return tuple(wall(*ends, _RAIL_HEIGHT) for ends in zip(posts, posts[2:], strict=False))

    def map(self) -> Floats:
        """A row for each metre: x, y and heading of the middle, the limit, and 1 where dashed."""
        stations = np.arange(0.0, self.length)
        points = np.empty((len(stations), 2))
        limits = np.full(len(stations), self.plan.speed_limit)
        trace(self.road, 0.0, stations, points)
        heading = np.unwrap(np.arctan2(np.gradient(points[:, 1]), np.gradient(points[:, 0])))
        for limit in self.plan.limits:
            limits = np.where(covered((limit,), stations), np.minimum(limits, limit.speed), limits)
        return np.column_stack([points, heading, limits, ~covered(self.plan.solid, stations)])
