"""Where on a map a pattern of points may lie.

Two points of the pattern are laid on every pair of poles that are as far apart, and the other
points then speak for that placement or against it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wheelbase.baselines.localization.motion import first_above
from wheelbase.baselines.localization.pole_index import LOG_DENSITY
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of
from wheelbase.world.geometry import rotate

_VARIANCE = 2  # the column of a pattern
_REACH = 3.5  # deviations
_GIVEN_UP = 6.0  # evidence against a placement, after which the remaining points are not tried


class Placement:
    """The pose of the pattern's frame on the map."""

    evidence: float  # the log of the odds on it, against the pattern's being none of these poles
    x: float
    y: float
    heading: float
    # The matched points' centre, in the pattern's frame. Its error is independent of the heading's.
    centre_x: float
    centre_y: float
    centre_variance: float
    heading_variance: float


def find_placements(
    pattern: Floats,
    pairs: Sequence[tuple[int, int]],
    poles: Floats,
    anchors: Ints,
    unmapped_share: float,
    most: int,
) -> Any:
    """The best placements of rows of x, y and variance on an index of poles, the best first.

    The first point of each pair is tried on the poles that `anchors` lists.
    """
    found: Any = np.zeros(most, dtype_of(Placement))
    found["evidence"] = -math.inf
    for first, second in pairs:
        _try_pair(found, pattern, first, second, poles, anchors, unmapped_share)
    found = found[np.isfinite(found["evidence"])]
    return found[np.argsort(-found["evidence"], kind="stable")]


def covariance_of(placement: Any) -> Floats:
    """Of a placement's pose. An error of the heading swings it about the centre."""
    heading = float(placement["heading"])
    dx, dy = rotate(
        placement["centre_x"], placement["centre_y"], math.cos(heading), math.sin(heading)
    )
    swing = np.array([dy, -dx, 1.0])
    covariance = placement["heading_variance"] * np.outer(swing, swing)
    return np.asarray(covariance + placement["centre_variance"] * np.diag([1.0, 1.0, 0.0]))


def telling_pairs(pattern: Floats, firsts: Sequence[int]) -> list[tuple[int, int]]:
    """For each of these points, the other that fixes a heading best. No point serves twice."""
    pairs, free = [], np.ones(len(pattern), bool)
    for first in firsts:
        squares = ((pattern[:, :2] - pattern[first, :2]) ** 2).sum(axis=1)
        sharpness = free * squares / (pattern[:, _VARIANCE] + pattern[first, _VARIANCE])
        second = int(sharpness.argmax())
        if sharpness[second] > _REACH**2:
            pairs.append((first, second))
            free[second] = False
    return pairs


@kernel
def _try_pair(
    found: Sequence[Placement],
    pattern: Floats,
    first: int,
    second: int,
    poles: Floats,
    anchors: Ints,
    unmapped_share: float,
) -> None:
    dx = pattern[second, 0] - pattern[first, 0]
    dy = pattern[second, 1] - pattern[first, 1]
    length, direction = math.hypot(dx, dy), math.atan2(dy, dx)
    variance = pattern[first, _VARIANCE] + pattern[second, _VARIANCE]
    tolerance = _REACH * math.sqrt(variance)
    reach = length + tolerance
    # Both points are mapped, the first is this anchor, and the second lies on a ring around it.
    prior = 2.0 * math.log1p(-unmapped_share) - math.log(len(anchors))
    prior -= math.log(math.tau * length * math.sqrt(math.tau * variance))
    worst = _worst(found)
    for anchor in anchors:
        x, y = poles[anchor, 0], poles[anchor, 1]
        for other in range(first_above(poles, x - reach), first_above(poles, x + reach)):
            east, north = poles[other, 0] - x, poles[other, 1] - y
            excess = math.sqrt(east * east + north * north) - length
            if abs(excess) > tolerance or other == anchor:
                continue
            evidence = prior - 0.5 * excess**2 / variance - poles[other, LOG_DENSITY]
            heading = math.atan2(north, east) - direction
            middle = x + 0.5 * east, y + 0.5 * north
            if _try_placement(
                found[worst],
                pattern,
                first,
                second,
                middle,
                heading,
                evidence,
                poles,
                unmapped_share,
            ):
                worst = _worst(found)


@kernel
def _worst(found: Sequence[Placement]) -> int:
    worst = 0
    for index in range(len(found)):
        if found[index].evidence < found[worst].evidence:
            worst = index
    return worst


@kernel
def _try_placement(
    result: Placement,
    pattern: Floats,
    first: int,
    second: int,
    middle: tuple[float, float],
    heading: float,
    prior: float,
    poles: Floats,
    unmapped_share: float,
) -> bool:
    """Weigh a pair's placement by the other points, and put it in `result` if it is better.

    Each point that finds a pole is joined to the fit, which so grows sharper as it goes.
    """
    centre_x = 0.5 * (pattern[first, 0] + pattern[second, 0])
    centre_y = 0.5 * (pattern[first, 1] + pattern[second, 1])
    variance = 0.5 * (pattern[first, _VARIANCE] + pattern[second, _VARIANCE])
    mass = 2.0 / variance
    inertia = mass * ((pattern[first, 0] - centre_x) ** 2 + (pattern[first, 1] - centre_y) ** 2)
    x, y = middle
    evidence = prior
    for index in range(len(pattern)):
        if index in (first, second):
            continue
        ahead, left = pattern[index, 0] - centre_x, pattern[index, 1] - centre_y
        dx, dy = rotate(ahead, left, math.cos(heading), math.sin(heading))
        square = dx * dx + dy * dy
        spread = pattern[index, _VARIANCE] + 1.0 / mass + square / inertia
        pole, ratio = _likeliest_pole(poles, x + dx, y + dy, spread)
        evidence += math.log(unmapped_share + (1.0 - unmapped_share) * ratio)
        if evidence < prior - _GIVEN_UP:
            return False
        if ratio > 1.0:
            weight = 1.0 / pattern[index, _VARIANCE]
            share = weight / (mass + weight)
            east, north = poles[pole, 0] - x, poles[pole, 1] - y
            inertia += share * mass * square
            heading += share * mass * (dx * north - dy * east) / inertia
            mass += weight
            centre_x += share * ahead
            centre_y += share * left
            x += share * east
            y += share * north
    if evidence <= result.evidence:
        return False
    dx, dy = rotate(centre_x, centre_y, math.cos(heading), math.sin(heading))
    result.evidence = evidence
    result.x = x - dx
    result.y = y - dy
    result.heading = heading
    result.centre_x = centre_x
    result.centre_y = centre_y
    result.centre_variance = 1.0 / mass
    result.heading_variance = 1.0 / inertia
    return True


@kernel
def _likeliest_pole(poles: Floats, x: float, y: float, variance: float) -> tuple[int, float]:
    """The pole that best explains a point, and how many times better than chance it does."""
    reach = _REACH * math.sqrt(variance)
    best, most = -1, 0.0
    for index in range(first_above(poles, x - reach), len(poles)):
        if poles[index, 0] > x + reach:
            break
        square = (poles[index, 0] - x) ** 2 + (poles[index, 1] - y) ** 2
        if square < reach * reach:
            ratio = math.exp(-0.5 * square / variance - poles[index, LOG_DENSITY])
            if ratio > most:
                best, most = index, ratio
    return best, most / (math.tau * variance)
