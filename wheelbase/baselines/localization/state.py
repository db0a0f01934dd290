"""What is estimated: the rear axle's pose, and the ways in which the sensors are wrong."""

import dataclasses

import numpy as np

from wheelbase.baselines.poles.settings import Calibration, Settings
from wheelbase.compiled.records import Floats

X, Y, HEADING = range(3)
# These are 0 for perfect sensors, and are in the order of the fields of Calibration.
SPEED_SCALE, TURN_SCALE, YAW_RATE_OFFSET, CURVATURE_OFFSET, LEVER, DELAY = range(3, 9)
RANGE_SCALE, RANGE_OFFSET, EDGE_SCALE, BEARING_OFFSET = range(9, 13)
GNSS_X, GNSS_Y = range(13, 15)  # the part of a fix's error that changes slowly
SIZE = 15

POSE = slice(X, HEADING + 1)
CALIBRATION = slice(SPEED_SCALE, BEARING_OFFSET + 1)
MOVING = DELAY + 1  # a motion depends on this many states, from the first


def prior_variances(settings: Settings) -> Floats:
    """Of each state before any data. Those of the pose are left at 0."""
    deviations = np.zeros(SIZE)
    deviations[CALIBRATION] = dataclasses.astuple(settings.calibration)
    deviations[GNSS_X:] = settings.particles.gnss_deviation
    return deviations**2


def named_calibration(state: Floats) -> dict[str, float]:
    names = [field.name for field in dataclasses.fields(Calibration)]
    return dict(zip(names, state[CALIBRATION].tolist(), strict=True))
