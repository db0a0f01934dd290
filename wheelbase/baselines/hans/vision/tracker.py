"""Finding the side lines in each frame, starting from those of the last."""

import itertools

import numpy as np

from wheelbase.baselines.hans.vision import scanning
from wheelbase.baselines.hans.vision.edges import Edges, drops
from wheelbase.baselines.hans.vision.lines import Line, merge, moments
from wheelbase.baselines.hans.vision.road import RoadLines, extrapolated, slope_between
from wheelbase.baselines.hans.vision.settings import LineSettings
from wheelbase.compiled.records import Floats, Ints
from wheelbase.sensors.imaging.pinhole import Pinhole

_CANDIDATES = 4  # on each side, that the width check considers
_GROUPS = 24  # on each side; only foliage and noise give more
_LEAST_DROP = 3.0  # [px], above which the lines run together


class LineTracker:
    """`road` is where the lines were last seen. Set it to say where they are expected."""

    def __init__(self, camera: Pinhole, lane_width: float, settings: LineSettings) -> None:
        self._camera, self._settings = camera, settings
        self._lane_width, self.width = lane_width, settings.lanes * lane_width
        self._drops = drops(camera)
        self._lane_pixels = self._drops * lane_width / camera.mount_height
        self._straight_drop = camera.focal_px * camera.mount_height / (settings.reach * lane_width)
        self.road = RoadLines.seen_from(camera, self.width, 0.0, 0.0)

    def update(self, edges: Edges) -> bool:
        """Whether the lines were found. If not, `road` stays."""
        rows, columns = scanning.paint_marks(edges, self._lane_pixels, self._settings)
        left, right = (self._candidates(rows, columns, side) for side in (-1, 1))
        chosen = self._checked(left, right)
        if chosen is not None:
            self.road = self._bent(RoadLines(*chosen, self.road.bend), self._drops[rows], columns)
        return chosen is not None

    def _candidates(self, rows: Ints, columns: Floats, side: int) -> list[Line]:
        """Scan, group, fit and merge, on one side of the last centre line."""
        settings, road, camera = self._settings, self.road, self._camera
        starts = road.columns(self._drops, 0.5 + side * settings.margin / settings.lanes)
        first = scanning.scan(rows, columns, starts, side)
        first = first[self._drops[rows[first]] >= self._straight_drop]
        if len(first) < settings.least_group:
            return []
        below = self._drops[rows[first]]
        straightened = columns[first] - road.bend / below
        breaks = scanning.group(below, straightened, road.vanishing, settings.group_gap)
        groups = moments(below, straightened, breaks)
        groups = groups[np.argsort(-groups[:, 0], kind="stable")[:_GROUPS]]
        last = road.left if side < 0 else road.right
        sideways = settings.offset_gate * self._lane_width / camera.mount_height

        def plausible(line: Line) -> bool:
            turned = abs(line.intercept - last.intercept) / camera.focal_px
            return turned < settings.heading_gate and abs(line.slope - last.slope) < sideways

        scatter = max(settings.merge_scatter * camera.focal_px, 1.5)
        return merge(groups[groups[:, 0] >= settings.least_group], scatter, plausible)[:_CANDIDATES]

    def _checked(self, lefts: list[Line], rights: list[Line]) -> tuple[Line, Line] | None:
        """The most confident pair that is as wide as the road, or else one line and its copy."""
        settings, rows = self._settings, len(self._drops)
        pairs = [
            (left, right)
            for left, right in itertools.product(lefts, rights)
            if left.confidence + right.confidence >= settings.least_pair * rows
            and self._fits(left, right)
        ]
        for side, lines in ((1, lefts), (-1, rights)):
            if lines and lines[0].confidence >= settings.least_alone * rows:
                copy = extrapolated(lines[0], self._camera, self.width, side)
                pairs.append((lines[0], copy) if side > 0 else (copy, lines[0]))
        return max(pairs, key=lambda pair: sum(line.confidence**0.5 for line in pair), default=None)

    def _fits(self, left: Line, right: Line) -> bool:
        camera, settings = self._camera, self._settings
        known = slope_between(camera, self.width, 0.5 * (left.intercept + right.intercept))
        pitch = (right.intercept - left.intercept) / known / camera.focal_px
        error = (right.slope - left.slope) / known - 1.0
        return abs(error) < settings.width_tolerance and abs(pitch) < settings.pitch_tolerance

    def _bent(self, road: RoadLines, below: Floats, columns: Floats) -> RoadLines:
        """Refit to all the paint along the lines, with a curve, so that far zones stay in lane."""
        camera, settings = self._camera, self._settings
        below, columns = below[below > _LEAST_DROP], columns[below > _LEAST_DROP]
        gate = 1.5 + settings.bend_gate * below * self._lane_width / camera.mount_height
        right = (columns > road.columns(below, 0.5)).astype(float)
        terms = np.array([1.0 - right, (1.0 - right) * below, right, right * below, 1.0 / below])
        # Weak ties keep a line with little paint parallel to the other, and the curve as it was.
        ties = np.array([[0.3, 0, -0.3, 0, 0], [0, 5.0, 0, -5.0, 0], [0, 0, 0, 0, 0.0]])
        ties[2, 4] = 0.15 / self._straight_drop
        fit = np.array([*road.left[:2], *road.right[:2], road.bend])
        tied = ties @ (fit * (1.0, 1.0, 1.0, 1.0, 0.5))
        seen = np.where(right, road.right.confidence, road.left.confidence) > 0.0
        damping = 1e-6 * np.eye(5)
        for slack in (3.0, 1.5, 0.0):
            near = seen & (abs(fit @ terms - columns) < gate + slack * self._straight_drop / below)
            used = terms[:, near]
            normal = used @ used.T + ties.T @ ties + damping
            fit = np.linalg.solve(normal, used @ columns[near] + ties.T @ tied + damping @ fit)
        a, b, c, d, bend = fit.tolist()
        return RoadLines(Line(a, b, road.left.confidence), Line(c, d, road.right.confidence), bend)
