"""Inverse perspective mapping."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from wheelbase.baselines.abv.vision.settings import Grid
from wheelbase.sensors.imaging.pinhole import Pinhole

Levels = NDArray[np.uint8]

_HEADROOM = 0.625  # so that the brightest yellow still fits in 8 bits
# In a logarithm, paint stands out as much in a shadow as in the sun. The 10 keeps noise down.
_LOGARITHM = np.rint(77.0 * np.log1p(np.arange(256) / 10.0)).astype(np.uint8)
_SHARP_AT = 8.0  # [m] from where every pixel is used


class BirdsEye:
    """Row i of a view is `aheads[i]` from the camera, and column j is `lefts[j]` to its left.

    Rows lie closer together near the car, where the picture has more to give.
    """

    def __init__(self, camera: Pinhole, grid: Grid) -> None:
        below = max(camera.height - 1.0 - camera.horizon_row, 1e-3)
        nearest = max(camera.focal_px * camera.mount_height / below, grid.nearest)
        rows = max(int(math.log(grid.farthest / nearest) / grid.row_step), 1)
        columns = round(2.0 * grid.half_width / grid.cell)

        def places(down: int, across: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
            aheads = nearest * np.exp(grid.row_step * (np.arange(rows * down) + 0.5) / down)
            shares = (np.arange(columns * across) + 0.5) / across
            return aheads, grid.half_width - grid.cell * shares

        self.grid, (self.aheads, self.lefts) = grid, places(1, 1)
        # A cell of a large picture is the mean of several samples, or grit would pass for paint.
        pixels = (
            camera.focal_px / _SHARP_AT * np.array([camera.mount_height * grid.row_step, grid.cell])
        )
        aheads, lefts = places(*np.clip(0.7 * pixels, 1, 6).astype(int))
        ground = np.stack(np.meshgrid(aheads + camera.x, lefts, indexing="ij"), axis=-1)
        source = np.clip(camera.to_image(ground), -1.0, (camera.width, camera.height))
        self._maps = source[..., 0].astype(np.float32), source[..., 1].astype(np.float32)
        self._mix = _HEADROOM * np.array(
            [[0.5, 0.5, 0.0], grid.yellow_gain * np.array([0.3, 0.7, -1.1])]
        )

    def view(self, rgb: Levels) -> Levels:
        """The ground from above. Beyond the picture its border carries on, which makes no edge."""
        above = cv2.remap(rgb, *self._maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        size = len(self.lefts), len(self.aheads)
        return np.asarray(cv2.resize(above, size, interpolation=cv2.INTER_AREA), np.uint8)

    def levels(self, rgb: Levels) -> Levels:
        """The view in one channel, in which white and yellow are both bright."""
        bright, yellow = cv2.split(cv2.transform(self.view(rgb), self._mix))
        return np.asarray(cv2.LUT(cv2.add(bright, yellow), _LOGARITHM), np.uint8)
