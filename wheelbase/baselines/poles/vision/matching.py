"""Disparity by semi-global matching. OpenCV's stands in for the paper's rSGM."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.sensors.imaging.texture import Image

Disparity = NDArray[np.float32]  # [pixels], negative where the two pictures do not match
_BLOCK = 3  # small, or a thin pole is lost against what lies behind it


def match(left: Image, right: Image, largest: float) -> Disparity:
    count = 16 * math.ceil(largest / 16.0)
    matcher = cv2.StereoSGBM.create(
        numDisparities=count,
        blockSize=_BLOCK,
        P1=8 * _BLOCK**2,
        P2=24 * _BLOCK**2,
        disp12MaxDiff=1,
        uniquenessRatio=5,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # The matcher skips that many columns on the left, so it is given some to skip.
    padded = (
        cv2.copyMakeBorder(image, 0, 0, count, 0, cv2.BORDER_REPLICATE) for image in (left, right)
    )
    return np.asarray(matcher.compute(*padded)[:, count:], np.float32) / np.float32(16.0)


@kernel
def fill_occlusions(disparity: Disparity) -> None:
    """What only one camera sees lies behind something, so it belongs to the farther side."""
    for row in disparity:
        column = 0
        while column < len(row):
            end = column
            while end < len(row) and row[end] < 0.0:
                end += 1
            before = row[column - 1] if column else 0.0
            after = row[end] if end < len(row) else 0.0
            for hole in range(column, end):
                row[hole] = min(before, after)
            column = end + 1


@allocating_kernel
def refine(
    left: Image, right: Image, box: tuple[int, int, int, int], guess: float
) -> tuple[float, float]:
    """The disparity of a whole strip to a fraction of a pixel, and its two views' correlation.

    `box` is the first and last column and row. Each row's mean is removed, as exposures differ.
    """
    first, last, top, bottom = box
    nearest, scores = round(guess), np.full(5, -1.0)
    for index in range(5):
        shift, product, energy = nearest + index - 2, 0.0, 1e-9
        for row in range(top, bottom + 1 if shift >= 0 and first >= shift else top):
            a = b = ab = aa = bb = 0.0
            for column in range(first, last + 1):
                here, there = float(left[row, column]), float(right[row, column - shift])
                a += here
                b += there
                ab += here * there
                aa += here**2
                bb += there**2
            count = last - first + 1
            product += 2.0 * (ab - a * b / count)
            energy += aa + bb - (a * a + b * b) / count
        scores[index] = product / energy
    best = 1 + int(np.argmax(scores[1:4]))
    before, peak, after = scores[best - 1], scores[best], scores[best + 1]
    # Between a parabola and a V, which are biased toward and away from whole pixels.
    curve = (2.0 * peak - before - after) + (peak - min(before, after)) + 1e-9
    return nearest + best - 2 + min(max((after - before) / curve, -0.5), 0.5), peak
