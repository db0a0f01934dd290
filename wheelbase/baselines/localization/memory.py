"""The objects that were lately detected, carried along by odometry alone.

They need no pose on the map. They tell a new object from one that is seen again, and they are the
pattern that a search looks for.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wheelbase.baselines.localization.measurements import ACROSS, ALONG, Sighting, calibrated
from wheelbase.baselines.localization.motion import Move, integrate
from wheelbase.baselines.localization.state import (
    EDGE_SCALE,
    HEADING,
    MOVING,
    RANGE_SCALE,
    SPEED_SCALE,
    X,
    Y,
)
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, dtype_of, pack
from wheelbase.world.geometry import rotate

_CAPACITY = 64
_GATE = 12.0
_FORGOTTEN = 3.0  # [s] undetected, after which an object counts as new again
_BLAMED = 3.0  # detections of one object, after which its blame fades fast
_LEAST_BLAME = 0.15  # a second, for an object that stays in view
# Clutter is seldom seen twice. So one new object in a frame is little blamed until it is.
_FLICKER_BLAME = 0.02
_PATTERN_LASTS = 20.0  # [s]


class Remembered:
    x: float  # in the vehicle frame
    y: float
    variance: float  # of its last detection, for each axis
    drift: float  # the deviation that odometry has added since
    detections: int  # 0 for an empty place
    owed: float  # blame that is put off until its next detection
    unseen: float  # [s]


class Memory:
    def __init__(self, settings: Settings) -> None:
        self._objects: Any = np.zeros(_CAPACITY, dtype_of(Remembered))
        self._objects["unseen"] = math.inf
        self._move: Any = np.zeros(1, dtype_of(Move))[0]
        self._motion, self._mount = pack(settings.motion), settings.sensor.x

    def carry(
        self, odometry: Floats, start: float, end: float, state: Floats, covariance: Floats
    ) -> None:
        """Move on in time. Of the state, only the calibration is read."""
        integrate(self._move, odometry, start, end, state, self._motion)
        _carry(self._objects, self._move, end - start, covariance)

    def note(self, sightings: Any, state: Floats, covariance: Floats) -> None:
        """Remember a frame, and fill in how much each sighting counts."""
        _note(self._objects, sightings, state, covariance, self._mount)

    def pattern(self) -> Floats:
        """Rows of x, y and variance, the latest first."""
        objects = self._objects[self._objects["unseen"] < _PATTERN_LASTS]
        variances = objects["variance"] + objects["drift"] ** 2
        rows = np.column_stack([objects["x"], objects["y"], variances])
        return rows[np.lexsort((variances, objects["unseen"]))]


@kernel
def _carry(objects: Sequence[Remembered], move: Move, duration: float, covariance: Floats) -> None:
    position = move.noise[X, X] + move.noise[Y, Y]
    heading = move.noise[HEADING, HEADING]
    slid = swung = 0.0  # what a wrong calibration does adds up in step, and not in squares
    for column in range(SPEED_SCALE, MOVING):
        slid += move.jacobian[X, column] ** 2 * covariance[column, column]
        swung += move.jacobian[HEADING, column] ** 2 * covariance[column, column]
    cos, sin = math.cos(move.pose[HEADING]), math.sin(move.pose[HEADING])
    for known in objects:
        known.x, known.y = rotate(known.x - move.pose[X], known.y - move.pose[Y], cos, -sin)
        square = known.x**2 + known.y**2
        known.drift = math.sqrt(known.drift**2 + position + square * heading)
        known.drift += math.sqrt(slid + square * swung)
        known.unseen += duration


@kernel
def _note(
    objects: Sequence[Remembered],
    sightings: Sequence[Sighting],
    state: Floats,
    covariance: Floats,
    mount: float,
) -> None:
    scale = covariance[RANGE_SCALE, RANGE_SCALE]
    any_new = False
    for sighting in sightings:
        x, y = calibrated(state, sighting, mount)
        known = objects[_recall(objects, sighting, x, y)]
        known.detections += 1
        sighting.again = known.detections > 1
        sighting.credit = 1.0 / known.detections**3
        if sighting.again:
            fading = min(1.0 / known.detections, _BLAMED / known.detections**2)
            sighting.blame = max(fading, _LEAST_BLAME * known.unseen) + known.owed
            known.owed = 0.0
        else:
            sighting.blame = 1.0 if any_new else _FLICKER_BLAME
            known.owed = 1.0 - sighting.blame
            any_new = True
        shares = scale + covariance[EDGE_SCALE, EDGE_SCALE] * sighting.edge**2
        along = sighting.variances[ALONG] + shares * sighting.range**2
        known.x = x
        known.y = y
        known.variance = 0.5 * (along + sighting.variances[ACROSS])
        known.drift = known.unseen = 0.0


@kernel
def _recall(objects: Sequence[Remembered], sighting: Sighting, x: float, y: float) -> int:
    """The object that a sighting at x, y is of. A new one takes the place of the oldest."""
    cos, sin = math.cos(sighting.bearing), math.sin(sighting.bearing)
    nearest, least, oldest = -1, _GATE, 0
    for index in range(len(objects)):
        known = objects[index]
        if known.unseen > objects[oldest].unseen:
            oldest = index
        if 0.0 < known.unseen < _PATTERN_LASTS:
            along, across = rotate(known.x - x, known.y - y, cos, -sin)
            drift = known.drift**2
            distance = along**2 / (2.0 * sighting.variances[ALONG] + drift)
            distance += across**2 / (2.0 * sighting.variances[ACROSS] + drift)
            if distance < least:
                nearest, least = index, distance
    chosen = nearest if nearest >= 0 else oldest
    if nearest < 0 or objects[nearest].unseen > _FORGOTTEN:
        objects[chosen].detections = 0
    return chosen
