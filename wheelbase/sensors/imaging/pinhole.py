"""A camera's geometry, for rendered frames and real photos alike."""

from dataclasses import MISSING, dataclass

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats.settings import setting

MAX_SIDE = 16_384  # pixels


@dataclass(frozen=True)
class Pinhole:
    """Looks along the vehicle's x axis. A small pitch is taken up by the horizon's row.

    A camera file holds these fields. Pixel (0, 0) is the middle of the top left one.
    """

    width: int = setting(MISSING, 16, MAX_SIDE)
    height: int = setting(MISSING, 16, MAX_SIDE)
    focal_px: float = setting(MISSING, 1.0, 1e5)
    horizon_row: float = setting(MISSING, -MAX_SIDE, MAX_SIDE)
    mount_height: float = setting(MISSING, 0.01, 20.0)  # [m]
    centre_column: float = setting(-1.0, -1.0, MAX_SIDE)  # the middle of the image, if negative
    x: float = setting(0.0, -20.0, 20.0)  # [m] ahead of the rear axle
    baseline: float = setting(0.0, 0.0, 5.0)  # [m] to a second camera on its right, if there is one

    @property
    def centre(self) -> float:
        return self.centre_column if self.centre_column >= 0.0 else 0.5 * (self.width - 1)

    def to_image(self, points: Floats, up: float = 0.0) -> Floats:
        """Rows of column and row, for rows of x and y in the vehicle frame at one height."""
        scale = self.focal_px / (points[..., 0] - self.x)
        row = self.horizon_row + scale * (self.mount_height - up)
        return np.stack([self.centre - scale * points[..., 1], row], axis=-1)

    def to_ground(self, pixels: Floats) -> Floats:
        """The inverse of `to_image`, for pixels below the horizon."""
        ahead = self.focal_px * self.mount_height / (pixels[..., 1] - self.horizon_row)
        left = (self.centre - pixels[..., 0]) * ahead / self.focal_px
        return np.stack([ahead + self.x, left], axis=-1)
