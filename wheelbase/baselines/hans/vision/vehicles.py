"""Vehicles: edges in consecutive zones, since a vehicle has a volume and paint has none."""

import itertools
from dataclasses import dataclass

import cv2
import numpy as np

from wheelbase.baselines.hans.vision import zones
from wheelbase.baselines.hans.vision.edges import SOBEL_GAIN, Edges, Plane, drops, first_row
from wheelbase.baselines.hans.vision.settings import VehicleSettings
from wheelbase.compiled.records import Floats, Ints
from wheelbase.sensors.imaging.pinhole import Pinhole

_SILL = 0.1  # the height of the dark underside, in camera heights
_PROPORTION = 0.85  # a car's height over its width, since its top is not looked for


@dataclass(frozen=True)
class Sighting:
    lanes: tuple[int, ...]  # counted from the left
    range: float  # [m] from the camera
    box: tuple[float, float, float, float]  # left, top, right, bottom
    confidence: float


class VehicleFinder:
    def __init__(self, camera: Pinhole, reach: float, settings: VehicleSettings) -> None:
        self._camera, self._settings = camera, settings
        self._drops = drops(camera)
        self._ranges = camera.focal_px * camera.mount_height / (self._drops + 0.5)
        self._in_reach = self._ranges <= reach
        self._starts = zones.zone_starts(self._drops, settings.zone_ratio)
        self._zone_of = np.searchsorted(self._starts, np.arange(len(self._drops)), "right") - 1

    def find(self, edges: Edges, borders: Floats) -> list[Sighting]:
        """Nearest first. `borders[line, row]` are the columns of the lanes' lines in the crop."""
        settings = self._settings
        first, last = zones.zone_sides(borders, settings.inset, self._camera.width)
        dark = self._dark(edges)
        least = np.maximum(settings.least_width * np.diff(borders, axis=0), 2.0)
        feet = (zones.row_sums(dark, first, last) >= least) & self._in_reach & (last > first)
        if not feet.any():
            return []
        confidence = self._confidence(edges, first, last)[:, self._zone_of]
        found: list[Sighting] = []
        for row, lane in np.argwhere((feet & (confidence > 0.0)).T)[::-1].tolist():
            start = first[lane, row]
            inside = start + np.flatnonzero(dark[row, start : last[lane, row]])
            if len(inside) < least[lane, row]:
                continue  # a nearer vehicle covers it
            lane_pixels = borders[lane + 1, row] - borders[lane, row]
            left, right = self._extent(dark, row, inside, lane_pixels)
            if self._stands(edges, row, left, right, lane_pixels):
                found.append(self._sighting(borders, row, lane, left, right, confidence[lane, row]))
                margin = int(0.08 * lane_pixels) + 1
                dark[: row + 1, max(left - margin, 0) : right + margin + 1] = 0
        return found

    def _dark(self, edges: Edges) -> Plane:
        """Where something may meet the road: under a car, or at a barrier's darker stripes."""
        settings, grey = self._settings, edges.grey
        low, high = (int(share * edges.road) for share in settings.stripes)
        beside = np.ones((1, int(settings.stripe_width * self._camera.focal_px) | 1), np.uint8)
        striped = (grey < low) & (cv2.dilate(grey, beside) > high)
        return np.asarray(striped | (grey < int(settings.underside * edges.road))).view(np.uint8)

    def _confidence(self, edges: Edges, first: Ints, last: Ints) -> Floats:
        """For each [lane, zone], 0 unless it starts a run of zones that are dense in edges."""
        settings, scale = self._settings, 1.0 / SOBEL_GAIN
        across, down = (cv2.convertScaleAbs(d, alpha=scale) for d in (edges.across, edges.down))
        strength = cv2.bitwise_and(cv2.add(across, down), edges.mask)
        mean, percentage, width = zones.edge_density(strength, first, last, self._starts)
        excess = width * np.minimum(
            mean / (settings.mean * edges.road), percentage / settings.percentage
        )
        weakest = excess.copy()
        for farther in range(1, settings.consecutive):
            weakest[:, farther:] = np.minimum(weakest[:, farther:], excess[:, :-farther])
        return np.where(weakest > 1.0, 1.0 - 0.5 / np.maximum(weakest, 1.0), 0.0)

    def _extent(self, dark: Plane, row: int, inside: Ints, lane_pixels: float) -> tuple[int, int]:
        """The first and last columns of the underside, which may reach out of the zone."""
        top = max(row - int(_SILL * self._drops[row]), 0)
        columns = np.flatnonzero(dark[top : row + 1].any(axis=0))
        run = np.cumsum(np.diff(columns, prepend=columns[0]) > 0.2 * lane_pixels + 1.0)
        ours = columns[run == run[np.searchsorted(columns, inside[len(inside) // 2])]]
        return int(ours[0]), int(ours[-1])

    def _stands(self, edges: Edges, row: int, left: int, right: int, lane_pixels: float) -> bool:
        """Whether upright edges rise from a dark patch. Far off, a shadow too fills some zones."""
        settings, margin = self._settings, int(0.05 * lane_pixels) + 1
        wide = right - left > settings.most_width * lane_pixels
        levels = [max(row + 1 - round(height * self._drops[row]), 0) for height in settings.bands]
        for bottom, top in itertools.pairwise(levels):
            band = np.s_[top:bottom, max(left - margin, 0) : right + margin + 1]
            step = SOBEL_GAIN * settings.upright_step * edges.road
            upright = abs(edges.across[band]) > np.maximum(0.5 * abs(edges.down[band]), step)
            if wide:
                count = np.count_nonzero(upright & (edges.mask[band] > 0))
                needed = settings.patterned * (right - left) / lane_pixels
            else:
                count, needed = np.count_nonzero(upright.any(axis=1)), settings.uprights
            if count < needed * (bottom - top):
                return False
        return True

    def _sighting(
        self, borders: Floats, row: int, lane: int, left: int, right: int, confidence: float
    ) -> Sighting:
        lines = borders[:, row]
        overlaps = np.minimum(lines[1:], right + 0.5) - np.maximum(lines[:-1], left - 0.5)
        entered = np.flatnonzero(overlaps > self._settings.overlap * np.diff(lines)).tolist()
        foot = first_row(self._camera) + row + 0.5
        box = left - 0.5, max(foot - _PROPORTION * (right - left + 1), 0.0), right + 0.5, foot
        return Sighting(tuple(entered or [lane]), self._ranges.item(row), box, float(confidence))
