"""The crop at the horizon, grey levels, and Canny's edges."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from wheelbase.baselines.hans.vision.settings import EdgeSettings
from wheelbase.compiled.records import Floats
from wheelbase.formats.images import Rgb
from wheelbase.sensors.imaging.pinhole import Pinhole

Plane = NDArray[Any]
SOBEL_GAIN = 4.0  # its answer to a step of one grey level
_SAMPLES = np.geomspace(0.07, 0.99, 24)  # of the crop's height: no one shadow covers most of them


@dataclass(frozen=True)
class Edges:
    grey: Plane
    mask: Plane  # 255 on an edge
    across: Plane  # the gradient, toward the right
    down: Plane
    road: float  # the grey level of the road


def first_row(camera: Pinhole) -> int:
    return min(max(math.floor(camera.horizon_row + 0.25) + 1, 0), camera.height - 1)


def drops(camera: Pinhole) -> Floats:
    """How far below the horizon each row of the crop is [px]."""
    return np.arange(first_row(camera), camera.height, dtype=float) - camera.horizon_row


def below_horizon(image: Rgb, camera: Pinhole) -> Rgb:
    return image[first_row(camera) :]


def greys(crop: Rgb, settings: EdgeSettings) -> tuple[Plane, Plane]:
    """Two grey pictures: one where yellow paint is bright, and one where any colour is dark.

    In plain luminance, yellow vanishes on concrete, and a red or blue car on asphalt.
    """
    red, green, blue = cv2.split(crop)
    warm = cv2.min(red, green)
    yellow = cv2.addWeighted(warm, 1.0, blue, -1.0, -settings.warm_cast)
    return cv2.addWeighted(warm, 0.8, yellow, 1.0, 0.0), cv2.min(warm, blue)


def find_edges(grey: Plane, settings: EdgeSettings) -> Edges:
    """Thresholds follow the road's brightness, so that dusk has the edges that noon has."""
    height, width = grey.shape
    sample = np.sort(grey[(height * _SAMPLES).astype(int), width // 4 : -width // 4 : 8], axis=None)
    road = max(float(sample[3 * sample.size // 5]), 1.0)  # above the median, for shadows' sake
    smooth = cv2.GaussianBlur(grey, (3, 3), 0.6)
    across, down = cv2.spatialGradient(smooth)
    strong = SOBEL_GAIN * max(settings.strong * road, settings.least_step)
    mask = cv2.Canny(across, down, strong * settings.weak / settings.strong, strong)
    return Edges(grey, mask, across, down, road)
