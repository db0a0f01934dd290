"""Straight lines through groups of points, and the merging of those that are alike."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from wheelbase.compiled.records import Floats, Ints


class Line(NamedTuple):
    """column = intercept + slope * drop, where drop is in rows below the horizon."""

    intercept: float
    slope: float
    confidence: float = 0.0  # the number of its points
    scatter: float = 0.0  # [px], RMS


def moments(drops: Floats, columns: Floats, starts: Ints) -> Floats:
    """For each group, the sums that a fit needs. Those of two groups add up to their union's."""
    terms = [np.ones_like(drops), drops, columns, drops**2, drops * columns, columns**2]
    return np.add.reduceat(np.array(terms), starts, axis=1).T


def fit_line(sums: Floats) -> Line:
    """Along the eigenvector of the larger eigenvalue. The smaller is the variance across it."""
    count, drop, column, drops, mixed, columns = sums.tolist()
    drop, column = drop / count, column / count
    drops, columns = drops / count - drop**2, columns / count - column**2
    mixed = mixed / count - drop * column
    slope = math.tan(0.5 * math.atan2(2.0 * mixed, drops - columns))
    smaller = 0.5 * (drops + columns) - math.hypot(0.5 * (drops - columns), mixed)
    return Line(column - slope * drop, slope, count, math.sqrt(max(smaller, 0.0)))


def merge(
    groups: Iterable[Floats], scatter: float, plausible: Callable[[Line], bool]
) -> list[Line]:
    """The plausible lines, most confident first. Groups are alike if one line fits them both.

    Comparing slopes would not do: that of a short dash is mostly noise.
    """
    waiting, lines = sorted(groups, key=lambda sums: -sums[0]), []
    while waiting:
        sums, others, waiting = waiting[0], waiting[1:], []
        line = fit_line(sums)
        for other in others:
            joint = fit_line(sums + other)
            # Only what the newcomer adds counts, or a long line would swallow any short one.
            added = joint.confidence * joint.scatter**2 - line.confidence * line.scatter**2
            if added < other[0] * scatter**2 and plausible(joint):
                sums, line = sums + other, joint
            else:
                waiting.append(other)
        if plausible(line):
            lines.append(line)
    return sorted(lines, key=lambda line: -line.confidence)
