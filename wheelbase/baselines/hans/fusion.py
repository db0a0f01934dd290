"""Camera and sonar in one grid of lanes and zones, and the check of the sides (section 2.3)."""

import math

import numpy as np

from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.compiled.records import Floats
from wheelbase.sensors.sonar import Sonars

RIGHT, LEFT = 0, 1


class LaneGrid:
    """Votes for where a vehicle is, weighted by each sensor's confidence and fading with age."""

    def __init__(
        self, sonars: Sonars, zone_edges: Floats, front: float, lane_width: float, memory: float
    ) -> None:
        self._mounts, self._edges, self._front = sonars.mounts, zone_edges, front
        self._lane_width, self._memory = lane_width, memory
        self.votes = np.zeros((2, len(zone_edges) - 1))
        self.beside = [False, False]

    def update(self, camera: Floats, sonar: SonarGrid, offset: float, heading: float) -> None:
        """Add a frame. `offset` and `heading` are the rear axle's, against the centre line."""
        self.votes = self._memory * self.votes + camera
        self.beside = [False, False]
        for index in np.flatnonzero(sonar.occupied).tolist():
            mount, distance = self._mounts[index], sonar.ranges[index]
            x, y = mount.x + distance * mount.cos_yaw, mount.y + distance * mount.sin_yaw
            across = offset + x * math.sin(heading) + y * math.cos(heading)
            if abs(across) >= self._lane_width:
                continue  # the echo is farther than the side line, so it is not on the road
            lane = LEFT if across > 0.0 else RIGHT
            if x > self._front:
                zone = np.searchsorted(self._edges[1:-1], x - self._front)
                self.votes[lane, zone] += sonar.confidence[index]
            if abs(mount.sin_yaw) > 0.1 and (mount.sin_yaw > 0.0) == (lane == LEFT):
                self.beside[lane] = True

    def gap(self, lane: int, threshold: float) -> float:
        """The near edge of a lane's most voted zone, or infinity if it has too few votes."""
        votes = self.votes[lane].tolist()
        return self._edges.item(votes.index(max(votes))) if sum(votes) > threshold else math.inf
