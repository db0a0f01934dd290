"""The pipeline on the car. It gives the readings that the fast camera model stands in for."""

import math
from typing import Any

import numpy as np

from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.birds_eye import Levels
from wheelbase.baselines.abv.vision.fitness import FAR_LEFT, FAR_RIGHT
from wheelbase.baselines.abv.vision.pipeline import LaneTracker, Sighting
from wheelbase.baselines.abv.vision.settings import Fit, Grid, Road, Settings, Tracking
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.lane_spline import KNOTS
from wheelbase.world.geometry import Pose

_SURE = 200.0  # the most support that is remembered for being in one lane
_DASH_WINDOW = 6.5  # [m] of the nearest road; about a dash and a gap
_SOLID_ABOVE = 0.68  # the painted share of a line
_DASH_RATE = 0.2  # of the running mean of that share


def calibrated(lane_width: float) -> Settings:
    """For a camera whose horizon is known, with odometry, on lanes of a known width."""
    return Settings(
        grid=Grid(cell=0.05, half_width=8.0, row_step=0.025),
        road=Road(
            width=lane_width,
            deviations=(1.5, 0.08, 4e-3, 1.5e-4, 1.5e-4, 0.02, 5e-4),
            narrowest=0.9 * lane_width,
            widest=1.1 * lane_width,
            heading=0.35,
            spread=0.01,
        ),
        fit=Fit(gate=0.12, gate_growth=0.004, neighbours=0.5),
        tracking=Tracking(
            particles=10,
            samples=24,
            search_every=5,
            newcomers=2,
            frame_noise=(0.003, 3e-4, 1e-5, 3e-7, 3e-7, 1e-4, 1e-6),
        ),
    )


class LaneCamera:
    """For a road of two lanes."""

    def __init__(self, camera: Pinhole, lane_width: float, seed: int | None) -> None:
        self._tracker, self._x = LaneTracker(camera, calibrated(lane_width), seed), camera.x
        self._knots = spline.basis(KNOTS - camera.x)
        self._leftness = self._offset = 0.0
        self._painted = 1.0

    def read(self, image: Levels, moved: Pose) -> dict[str, Any]:
        """`moved` is the rear axle's pose in its frame of the last picture."""
        x, y, turn = moved
        swing = x + self._x * (math.cos(turn) - 1.0), y + self._x * math.sin(turn), turn
        sighting = self._tracker.track(image, swing)
        if sighting is None:
            return {"lane_found": 0.0}
        index = self._lane_index(sighting)
        share = self._painted_share(sighting, spline.RIGHT if index else spline.LEFT)
        self._painted += _DASH_RATE * (share - self._painted)
        return {
            "lane_found": 1.0,
            "centre_line": self._knots @ sighting.lane,
            "lane": float(index),
            "dashed": float(self._painted < _SOLID_ABOVE),
        }

    def _lane_index(self, sighting: Sighting) -> int:
        """By the side on which there is a third line, and by the lines that the car crosses."""
        offset, width = sighting.lane[[spline.OFFSET, spline.WIDTH]]
        crossed, self._offset = round((offset - self._offset) / width), offset
        self._leftness += sighting.support[FAR_RIGHT] - sighting.support[FAR_LEFT]
        self._leftness = min(max(self._leftness + 2.0 * _SURE * crossed, -_SURE), _SURE)
        return int(self._leftness > 0.0)

    def _painted_share(self, sighting: Sighting, side: float) -> float:
        rows = self._tracker.view.aheads
        end, marks = rows[0] + _DASH_WINDOW, sighting.evidence.on_line(sighting.lane, side)
        # A row stands for a length of road in proportion to its distance.
        return float(np.sum(marks[marks < end]) / np.sum(rows[rows < end]))
