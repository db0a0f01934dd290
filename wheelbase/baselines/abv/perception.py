"""All that ABV knows: its place, its lane, the tracks around it, and the target to follow."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.abv.control import Tuning
from wheelbase.baselines.abv.cut_ins import CutIns
from wheelbase.baselines.abv.differentiator import Differentiator
from wheelbase.baselines.abv.lane import Lane
from wheelbase.baselines.abv.localization import MapPosition
from wheelbase.baselines.abv.objects import RAIL, VEHICLE, Object, associate, find_objects
from wheelbase.baselines.abv.segmentation import Segment, find_segments, points_from
from wheelbase.baselines.abv.tracking import Track, Tracker
from wheelbase.briefing import Briefing
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Bools, Floats, dtype_of
from wheelbase.errors import InputError
from wheelbase.world.vehicle import roll

_SWITCH_TIME = 0.25  # [s] for which another vehicle must be the target, before its speed is used


@allocating_kernel
def _in_lane(tracks: list[Track], centre: float, width: float) -> Bools:
    """The lane's shape is less sure far away. A rail must cross its very centre."""
    inside = np.empty(len(tracks), np.bool_)
    for index, track in enumerate(tracks):
        reach = 0.0 if track.kind == RAIL else 0.5 * width - 0.15 - 0.016 * abs(track.near)
        inside[index] = track.right < centre + reach and track.left > centre - reach
    return inside


@kernel
def _nearest_ahead(tracks: list[Track], in_the_way: Bools, front: float) -> int:
    """The index of that track, or -1."""
    nearest, least = -1, math.inf
    for index in range(len(tracks)):
        if in_the_way[index] and front < tracks[index].near < least:
            nearest, least = index, tracks[index].near
    return nearest


class Perception:
    """`distance` is to the target, or infinite. `target_speed` is that one's, over the ground."""

    def __init__(self, briefing: Briefing, tuning: Tuning, seed: int | None) -> None:
        self._line_tolerance = tuning.line_tolerance
        self._vehicle = briefing.vehicle
        self._period = briefing.period
        self._lidars = briefing.sensors["lidar"]
        self._rays, self.lane_width = self._lidars.rays(), briefing.priors["lane_width"]
        self.lanes: int = briefing.priors.get("lanes", 2)
        self.position = MapPosition(
            briefing.priors["map"], 2.5 * briefing.sensors["gnss"].deviation
        )
        self.lane = Lane(self.lane_width)
        self.tracker = Tracker(briefing.vehicle, briefing.period)
        self.cut_ins = CutIns(briefing.vehicle, briefing.period, self.lane_width, tuning.drift)
        self.associate = associate
        most = len(self._rays[0])
        self._segments: Any = np.zeros(most, dtype_of(Segment))
        self._objects: Any = np.zeros(most, dtype_of(Object))
        self.differentiator = Differentiator(briefing.period)
        self._speeds: deque[float] = deque(maxlen=20)
        self.points, self.distance, self.target_speed = np.empty((0, 2)), math.inf, 0.0
        self.tracks: Any = ()
        self.camera: Any = None
        if briefing.observation == "camera":
            if self.lanes != 2:
                raise InputError(f"abv's camera pipeline reads two lanes, not {self.lanes}.")
            from wheelbase.baselines.abv.vision.driving import LaneCamera  # loads OpenCV

            self.camera = LaneCamera(briefing.sensors["pinhole"], self.lane_width, seed)

    def update(self, seen: Mapping[str, Any], lanes: tuple[int, ...]) -> None:
        """`lanes` are those in which to look for a target, besides the one that the car is in."""
        self._speeds.append(seen["speed"])
        moved = roll(
            0.0, 0.0, 0.0, seen["speed"] * self._period, seen["steering"], self._vehicle.wheelbase
        )
        self.position.update(moved[0], moved[2], seen["gnss"] if seen["gnss_found"] > 0.5 else None)
        if self.camera:
            seen = {**seen, **self.camera.read(seen["image"], moved)}
        self.lane.carry(moved)
        if seen["lane_found"] > 0.5:
            self.lane.see(seen["centre_line"], round(seen["lane"]), seen["dashed"] > 0.5)
        self.tracks = self.tracker.update(self._objects_in(seen["lidar"].ravel()), moved)
        in_the_way = self.cut_ins.update(self.tracks, self.lane.index, seen["speed"])
        for lane in {self.lane.index, *lanes}:
            in_the_way |= self.in_lane(lane)
        self._follow(in_the_way)

    def _objects_in(self, ranges: Floats) -> Any:
        origins, directions = self._rays
        self.points = points_from(ranges, origins, directions, self._lidars.range)
        count = find_segments(self.points, self._line_tolerance, self._segments)
        segments = self._segments[:count]
        # They are measured from the right lane's centre, so that a lane change moves nothing.
        line = self.lane.line - self.lane.index * self.lane_width
        labels = self.associate(segments)
        count = find_objects(segments, labels, line, self.lanes, self.lane_width, self._objects)
        return self._objects[:count]

    def in_lane(self, lane: int) -> Any:
        """Which tracks reach into a lane."""
        return _in_lane(self.tracks, lane * self.lane_width, self.lane_width)

    def _follow(self, in_the_way: Any) -> None:
        nearest = _nearest_ahead(self.tracks, in_the_way, self._vehicle.front)
        if nearest < 0:
            self.distance = math.inf
            self.differentiator.add(math.nan)
            if self.differentiator.since_valid > _SWITCH_TIME:
                self.differentiator.restart()
            return
        target, differentiator = self.tracks[nearest], self.differentiator
        self.distance = float(target["near"]) - self._vehicle.front
        valid = differentiator.add(self.distance)
        if not valid and differentiator.since_valid > _SWITCH_TIME and target["kind"] == VEHICLE:
            differentiator.restart()
            differentiator.add(self.distance)
        if differentiator.slope is None:
            self.target_speed = max(float(target["state"][2]), 0.0)
        else:  # the slope is a mean over its window, so the car's own speed is taken likewise
            own = list(self._speeds)[-len(differentiator) :]
            self.target_speed = max(differentiator.slope + sum(own) / len(own), 0.0)
