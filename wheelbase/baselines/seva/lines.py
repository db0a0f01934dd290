"""The street's direction, from the sides of the parked cars and from the curb.

A slope is dy/dx in the frame as it stands, so it is the angle by which that frame is wrong.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wheelbase.compiled.records import Floats

# How unevenly people park, as deviations. Lengths are for a car 1.8 m wide.
_CAR_SKEW, CAR_OFFSET = math.radians(1.2), 0.2
_SHARED_ERROR = 0.004  # of the echoes from one stretch of curb
USUAL_ROW = 2.25  # from the curb to the side of a parked car


class Slope(NamedTuple):
    value: float
    weight: float  # one over its variance


class Line(NamedTuple):
    x: float  # a point of it
    y: float
    slope: Slope


def combined(slopes: Iterable[Slope]) -> Slope:
    values, weights = np.array(list(slopes)).T
    return Slope(float(values @ weights / weights.sum()), float(weights.sum()))


def fit_line(x: Floats, y: Floats, weights: Floats) -> Line:
    """By least squares. Each weight is one over a variance."""
    total = weights.sum()
    mean_x, mean_y = float(x @ weights / total), float(y @ weights / total)
    levers = weights * (x - mean_x)
    weight = float(levers @ (x - mean_x))
    slope = float(levers @ (y - mean_y)) / weight if weight > 1e-9 else 0.0
    return Line(mean_x, mean_y, Slope(slope, weight))


def fit_sides(x: Floats, y: Floats, deviations: Floats, unit: float) -> list[Line]:
    """A line for each car. Its slope is that of the street, give or take how the car is parked."""
    breaks = (np.diff(x) > 0.4 * unit) | (np.abs(np.diff(y)) > 0.08 * unit)
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(x)]
    sides = []
    for first, last in itertools.pairwise(edges):
        if last - first > 5 and x[last - 1] - x[first] > 0.5 * unit:
            side = slice(first, last)
            line = fit_line(x[side], y[side], (2.0 * deviations[side]) ** -2)
            weight = 1.0 / (1.0 / line.slope.weight + _CAR_SKEW**2)
            sides.append(line._replace(slope=Slope(line.slope.value, weight)))
    return sides


def fit_curb(x: Floats, y: Floats, deviations: Floats, prior: Slope, unit: float) -> Line:
    """At x = 0. Echoes far from the line count for little."""
    residuals = y - np.median(y)
    for _ in range(3):
        weights = 1.0 / (deviations**2 + 0.25 * residuals**2)
        line = fit_line(x, y, weights)
        # However many echoes there are, a short stretch says little: they share some error.
        weight = line.slope.weight / (1.0 + weights.sum() * (_SHARED_ERROR * unit) ** 2)
        slope = combined([prior, Slope(line.slope.value, weight)])
        residuals = y - line.y - slope.value * (x - line.x)
    return Line(0.0, line.y - slope.value * line.x, slope)
