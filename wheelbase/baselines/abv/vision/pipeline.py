"""The three steps in a row: marking segments, lane hypotheses, and tracking."""

from dataclasses import dataclass

import numpy as np

from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.birds_eye import BirdsEye, Levels
from wheelbase.baselines.abv.vision.fitness import LEFT_LINE, RIGHT_LINE, Evidence
from wheelbase.baselines.abv.vision.hypotheses import sample_lanes
from wheelbase.baselines.abv.vision.markings import MarkingFinder, Pieces
from wheelbase.baselines.abv.vision.particles import LaneParticles
from wheelbase.baselines.abv.vision.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.world.geometry import Pose

_OVER_THE_LINE = 0.52  # widths; a little over a half, so that riding a line does not flicker


@dataclass(frozen=True)
class Sighting:
    """A lane, the support of its four lines from the right, and the marks of the frame."""

    lane: Floats
    support: Floats
    evidence: Evidence


class LaneTracker:
    """`lane` is the one that the camera is in. It outlasts a few frames that do not show it."""

    def __init__(self, camera: Pinhole, settings: Settings, seed: int | None) -> None:
        self.view, self._settings = BirdsEye(camera, settings.grid), settings
        self._finder = MarkingFinder(self.view, settings.paint)
        self._generator = np.random.default_rng(seed)
        self._particles = LaneParticles(settings, self._generator)
        self.lane: Floats | None = None
        self._frames = self._misses = 0

    def track(self, rgb: Levels, moved: Pose = (0.0, 0.0, 0.0)) -> Sighting | None:
        """The lane, if this frame bears it out. `moved` is the camera's pose in its last frame."""
        markings = self._finder.find(rgb)
        evidence = Evidence(markings.marks, self._settings.fit)
        self._particles.evolve(moved)
        self._frames += 1
        lane = self._particles.update(evidence, self._hypotheses(markings.segments, evidence))
        if lane is not None:
            lane = self._follow_the_car(lane)
            sighting = Sighting(lane, evidence.agreement(lane[None]).support[0], evidence)
            if self._convincing(sighting):
                self.lane, self._misses = lane, 0
                return sighting
        self._misses += 1
        if lane is None or self.lane is None or self._misses > self._settings.tracking.patience:
            self._particles.clear()
            self.lane = None
        return None

    def _hypotheses(self, segments: Pieces, evidence: Evidence) -> Floats:
        """The fittest of RANSAC's samples."""
        settings, tracking = self._settings, self._settings.tracking
        count, kept = tracking.samples, tracking.newcomers
        if self.lane is None:
            count, kept = tracking.first_samples, 2 * tracking.particles
        elif self._frames % tracking.search_every and not self._misses:
            return np.empty((0, spline.TERMS))
        lanes = sample_lanes(segments, count, settings.road, settings.fit, self._generator)
        fitness = evidence.fitness(evidence.agreement(lanes).support)
        return np.asarray(lanes[np.argsort(-fitness, kind="stable")[:kept]])

    def _follow_the_car(self, lane: Floats) -> Floats:
        """Move over to the next lane once the camera has crossed a line."""
        if abs(lane[spline.OFFSET]) < _OVER_THE_LINE * lane[spline.WIDTH]:
            return lane
        matrix = spline.next_lane(-1 if lane[spline.OFFSET] > 0.0 else 1)
        self._particles.transform(matrix)
        return matrix @ lane

    def _convincing(self, sighting: Sighting) -> bool:
        """It takes both lines to find a lane, and more the odder it is. One line keeps it."""
        tracking, lines = self._settings.tracking, sighting.support[[RIGHT_LINE, LEFT_LINE]]
        by_chance = tracking.above_clutter * sighting.evidence.chance(sighting.lane)
        spare = float(lines.sum()) - tracking.least_total - 2.0 * by_chance
        if self.lane is not None:
            return spare >= 0.0
        mean, information = spline.prior(self._settings.road)
        oddness = (sighting.lane - mean) @ information @ (sighting.lane - mean)
        both = lines.min() >= tracking.least_support + by_chance
        return bool(both and spare >= tracking.oddness_cost * oddness)
