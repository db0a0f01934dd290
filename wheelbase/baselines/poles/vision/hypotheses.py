"""Pairs of contours that may be a pole, and the features by which to judge them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.poles.vision.contours import find_contours
from wheelbase.baselines.poles.vision.matching import Disparity, fill_occlusions, match, refine
from wheelbase.compiled.records import Floats
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.texture import Image

NEAREST, FARTHEST = 5.0, 40.0  # [m]
_WIDEST, _LOWEST = 1.1, 0.5  # [m]
_HIDDEN = 2.6  # [m] of a pole's foot that a parked van may hide
_ABOVE, _BELOW = 0.17, 0.11  # the band of rows that is searched, in focal lengths from the horizon
FEATURES = (
    "log height",
    "width",
    "width squared",
    "step",
    "edge fill",
    "solidity",
    "correlation",
)


@dataclass(frozen=True)
class Hypothesis:
    x: float  # of the axis, in the vehicle frame [m]
    y: float
    width: float
    box: tuple[int, int, int, int]  # first and last column and row, in the left picture
    features: Floats


def find_hypotheses(left: Image, right: Image, camera: Pinhole) -> list[Hypothesis]:
    """From two rectified grey pictures."""
    first = max(round(camera.horizon_row - _ABOVE * camera.focal_px), 0)
    rows = slice(first, max(round(camera.horizon_row + _BELOW * camera.focal_px), first + 16))
    left, right, product = left[rows], right[rows], camera.focal_px * camera.baseline
    disparity = match(left, right, min(product / NEAREST, 0.25 * camera.width))
    fill_occlusions(disparity)
    starts, ends = (
        np.asarray(find_contours(disparity, side, product / FARTHEST)) for side in (-1, 1)
    )

    a, b = starts[:, None], ends[None, :]
    metres = camera.baseline / a["disparity"]  # in a pixel
    shared = np.minimum(a["bottom"], b["bottom"]) - np.maximum(a["top"], b["top"])
    span = b["column"] - a["column"]
    alike = abs(a["disparity"] - b["disparity"]) < 0.6 + 0.04 * a["disparity"]
    paired = (span >= 0.5) & (span * metres < _WIDEST) & alike & (shared * metres > _LOWEST)
    lowest_row = first + np.maximum(a["bottom"], b["bottom"])
    grounded = camera.mount_height + (camera.horizon_row - lowest_row) * metres < _HIDDEN
    pairs = np.argwhere(paired & grounded & (shared >= 10) & (a["column"] > a["disparity"] + 4.0))
    return [
        _describe(starts[i], ends[j], (left, right), disparity, camera, first) for i, j in pairs
    ]


def _describe(
    start: Any,
    end: Any,
    pair: tuple[Image, Image],
    disparity: Disparity,
    camera: Pinhole,
    offset: int,
) -> Hypothesis:
    top, bottom = int(max(start["top"], end["top"])), int(min(start["bottom"], end["bottom"]))
    first, last = _outline(pair[0][top : bottom + 1], start["column"], end["column"])
    guess = 0.5 * (start["disparity"] + end["disparity"])
    # The outline is taken in too: a smooth post has nothing else to match.
    strip = (max(first - 1, 0), min(last + 1, camera.width - 1), top, bottom)
    shift, correlation = refine(*pair, strip, guess)
    metres = camera.baseline / max(shift, 0.5)
    width, height = (last - first + 1) * metres, (bottom - top + 1) * metres
    features = (
        math.log(min(height, 4.0)),
        width,
        width * width,
        min(min(start["step"], end["step"]) / guess, 0.5),
        min(side["edges"] / (side["bottom"] - side["top"] + 1) for side in (start, end)),
        np.mean(abs(disparity[top : bottom + 1, first : last + 1] - shift) < 1.0),
        correlation,
    )
    ahead = metres * camera.focal_px + 0.3 * width  # its face is nearer than its axis
    y = (camera.centre - 0.5 * (first + last)) * ahead / camera.focal_px
    box = (first, last, top + offset, bottom + offset)
    return Hypothesis(ahead + camera.x, y, width, box, np.array(features))


def _outline(rows: Image, start: float, end: float) -> tuple[int, int]:
    """The first and last column of a pole. Matching fattens it, so the picture's edges decide."""
    low, high = max(round(start) - 3, 0), min(round(end) + 4, rows.shape[1])
    steps = abs(np.diff(rows[:, low:high].astype(np.float32), axis=1)).mean(axis=0)
    half = max(len(steps) // 2, 1)
    first = int(steps[: min(half, 7)].argmax())
    tail = max(half, len(steps) - 7)
    return low + first + 1, low + tail + int(steps[tail:].argmax())
