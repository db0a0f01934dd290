"""The ego lane in a user's photo or video, in its own pixels."""

import math

import cv2
import numpy as np

from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.birds_eye import Levels
from wheelbase.baselines.abv.vision.pipeline import LaneTracker
from wheelbase.baselines.abv.vision.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.sensors.imaging.camera_file import resized
from wheelbase.sensors.imaging.pinhole import Pinhole

_MOST_COLUMNS = 1920  # more add nothing to the bird's-eye view
_DRAWN_TO = 100.0  # [m]
_VANISHED = 0.1  # of its width: where a lane narrows to this, the true horizon is near


class EgoLaneFinder:
    """The first call works on a still. Later ones track, so use a new finder for another scene."""

    def __init__(self, camera: Pinhole, settings: Settings | None = None) -> None:
        self._camera, self._settings = camera, settings or Settings()
        scale = min(_MOST_COLUMNS / camera.width, 1.0)
        self._size = round(scale * camera.width), math.ceil(scale * camera.height)
        self._tracker = LaneTracker(resized(camera, *self._size), self._settings, seed=0)

    def find(self, rgb: Levels) -> tuple[Floats, Floats] | None:
        """The left and right lines: a column and row for each row, from the bottom up."""
        expected = self._camera.height, self._camera.width, 3
        if rgb.shape != expected:
            raise InputError(f"Expected a picture of shape {expected}, got {rgb.shape}.")
        if self._size[0] < self._camera.width:
            rgb = np.asarray(cv2.resize(rgb, self._size, interpolation=cv2.INTER_AREA), np.uint8)
        sighting = self._tracker.track(rgb)
        if sighting is None:
            return None
        return self._line(sighting.lane, spline.LEFT), self._line(sighting.lane, spline.RIGHT)

    def _line(self, lane: Floats, side: float) -> Floats:
        """Beyond the bird's-eye view it runs straight on."""
        camera = self._camera
        rows = np.arange(camera.height - 1.0, max(camera.horizon_row, -1.0), -1.0)
        ahead = camera.focal_px * camera.mount_height / (rows - camera.horizon_row)
        open_ = lane[spline.SPREAD] * ahead > (_VANISHED - 1.0) * lane[spline.WIDTH]
        ahead = ahead[open_ & (ahead < _DRAWN_TO)]
        seen = np.minimum(ahead, self._settings.grid.farthest)
        left = spline.basis(seen, side) @ lane
        left += (ahead - seen) * (spline.slope_basis(seen, side) @ lane)
        return camera.to_image(np.column_stack([ahead + camera.x, left]))
