"""Camera and sonar in one grid of lanes and zones, and the check of the sides (section 2.3)."""

import math

import numpy as np

from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.baselines.hans.tuning import Tuning
from wheelbase.briefing import Briefing
from wheelbase.compiled.records import Floats
from wheelbase.world.lanes import Lanes

_SIDEWAYS = 0.1  # the sine of a sonar's yaw, above which it watches a side


class LaneGrid:
    """Votes for where a vehicle is, weighted by each sensor's confidence and fading with age.

    Each list has an item for each lane, from the right.
    """

    def __init__(self, briefing: Briefing, tuning: Tuning) -> None:
        self._mounts, self._front = briefing.sensors["sonar"].mounts, briefing.vehicle.front
        self._edges = briefing.sensors["camera"].zone_edges
        self._lanes = Lanes.of(briefing.priors)
        self._tuning = tuning
        self.votes = np.zeros((self._lanes.count, len(self._edges) - 1))
        self.gaps = [math.inf] * self._lanes.count  # to the near edge of the most voted zone
        self.nearing = [False] * self._lanes.count  # whether that gap shrank when it last changed
        self.beside = [False] * self._lanes.count

    def update(self, camera: Floats, sonar: SonarGrid, offset: float, heading: float) -> None:
        """Add a frame. `offset` and `heading` are the rear axle's, against the road's middle."""
        self.votes = self._tuning.vote_memory * self.votes + camera[: self._lanes.count]
        self._add_echoes(sonar, offset, heading)
        for lane, votes in enumerate(self.votes.tolist()):
            self._find_vehicle(lane, votes)

    def _add_echoes(self, sonar: SonarGrid, offset: float, heading: float) -> None:
        self.beside = [False] * self._lanes.count
        own = self._lanes.at(offset)
        for index in sonar.occupied.nonzero()[0].tolist():
            mount, distance = self._mounts[index], sonar.ranges.item(index)
            x, y = mount.x + distance * mount.cos_yaw, mount.y + distance * mount.sin_yaw
            across = offset + x * math.sin(heading) + y * math.cos(heading)
            lane = self._lanes.at(across)
            if not 0 <= lane < self._lanes.count:
                continue  # the echo is farther than the side line, so it is not on the road
            if x > self._front:
                zone = np.searchsorted(self._edges[1:-1], x - self._front)
                self.votes[lane, zone] += sonar.confidence[index]
            if abs(mount.sin_yaw) > _SIDEWAYS:
                # A vehicle that has come over the line is still in the way on that side.
                side = lane if lane != own else own + (1 if mount.sin_yaw > 0.0 else -1)
                if 0 <= side < self._lanes.count:
                    self.beside[side] = True

    def _find_vehicle(self, lane: int, votes: list[float]) -> None:
        last, tuning = self.gaps[lane], self._tuning
        needed = tuning.votes_to_detect if last == math.inf else tuning.votes_to_keep
        gap = self._edges.item(votes.index(max(votes))) if sum(votes) > needed else math.inf
        if last == math.inf:  # a vehicle that appears nearby has come from behind
            self.nearing[lane] = 0.5 * self._edges[-1] < gap < math.inf
        elif gap != last:
            self.nearing[lane] = gap < last
        self.gaps[lane] = gap
