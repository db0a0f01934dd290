"""A lidar scan, reduced to the nearest echo ahead and behind in each strip of the road."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from wheelbase.briefing import Briefing, Layout, Vector
from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bools, Floats, pack_all
from wheelbase.sensors.lane_spline import KNOTS

# In lane widths to the left of the middle of the car's own lane: the lane to the right, the line,
# its own lane, the other line, and the lane to the left.
_BORDERS = np.array([-1.4, -0.62, -0.3, 0.3, 0.62, 1.4])
_STRIPS = len(_BORDERS) - 1
_VERGE = 0.4  # [lane widths] from the middle of an outer lane. Echoes beyond are the rails'.
_REACH_BEHIND = 35.0  # [m]; the road's course there is only a guess from its course ahead
_FASTEST_CHANGE = 8.0  # [m/s] of a gap. Any more is another car.
_FORGETTING = 6.0  # [m/s] at which the least of a gap grows
# From the centre line at the first knots to the factors of 1, x and x² in a parabola through it.
_PARABOLA = np.linalg.pinv(np.vander(KNOTS[:4], 3, increasing=True))


@dataclass(frozen=True)
class _Scanner:
    rays: Annotated[Floats, None, 4]  # the origin and the direction of each
    reach: float
    middle: float  # of the body, ahead of the rear axle
    lanes: int
    lane_width: float


@kernel
def _centre_at(x: float, line: Floats, parabola: tuple[float, float, float]) -> float:
    """How far left the middle of the car's lane lies, this far ahead."""
    if x < 0.0:
        return parabola[0] + x * (parabola[1] + x * parabola[2])
    knot = 1
    while knot < len(KNOTS) - 1 and KNOTS[knot] < x:
        knot += 1
    share = (x - KNOTS[knot - 1]) / (KNOTS[knot] - KNOTS[knot - 1])
    return float(line[knot - 1] + share * (line[knot] - line[knot - 1]))


@kernel
def _parabola_through(line: Floats) -> tuple[float, float, float]:
    offset = slope = bend = 0.0
    for knot in range(_PARABOLA.shape[1]):
        offset += _PARABOLA[0, knot] * line[knot]
        slope += _PARABOLA[1, knot] * line[knot]
        bend += _PARABOLA[2, knot] * line[knot]
    return offset, slope, bend


@kernel
def _scan(scanner: _Scanner, scan: Vector, line: Floats, lane: int, gaps: Floats) -> None:
    """Shorten the gaps, by strip and by ahead or behind. `scan` is scaled to [-1, 1]."""
    parabola, rays = _parabola_through(line), rows(scanner.rays)
    right_edge, left_edge = -lane - _VERGE, scanner.lanes - 1 - lane + _VERGE
    for beam in range(len(scan)):
        if scan[beam] > 0.99:
            continue
        distance = 0.5 * scanner.reach * (scan[beam] + 1.0)
        x = rays[beam, 0] + distance * rays[beam, 2]
        y = rays[beam, 1] + distance * rays[beam, 3]
        left = (y - _centre_at(x, line, parabola)) / scanner.lane_width
        if x < -_REACH_BEHIND or not right_edge < left < left_edge:
            continue
        for strip in range(_STRIPS):
            if _BORDERS[strip] <= left < _BORDERS[strip + 1]:
                side = 0 if x > scanner.middle else 1
                gaps[strip, side] = min(gaps[strip, side], abs(x - scanner.middle))


@kernel
def _scan_all(
    scanners: Sequence[_Scanner], scans: Vector, lines: Floats, lanes: Floats, gaps: Floats
) -> None:
    for env in range(len(scans)):
        _scan(scanners[0], scans[env], lines[env], math.floor(lanes[env] + 0.5), gaps[env])


class Strips:
    """In five strips: the gaps ahead and behind, how fast they change, and their least of late.

    A car alongside can hide between the lidars, so that least is slow to forget it.
    """

    reads = ("lane", "centre_line", "lidar")

    def __init__(self, layout: Layout, envs: int, briefing: Briefing) -> None:
        lidars, priors = briefing.sensors["lidar"], briefing.priors
        scanner = _Scanner(
            rays=np.hstack(lidars.rays()),
            reach=lidars.range,
            middle=briefing.vehicle.centre,
            lanes=priors["lanes"],
            lane_width=priors["lane_width"],
        )
        self._scanners = pack_all(_Scanner, [scanner])
        self._layout, self._reach, self._period = layout, lidars.range, briefing.period
        self._gaps = np.zeros((envs, _STRIPS, 2))
        self._rates = np.zeros_like(self._gaps)
        self._least = np.zeros_like(self._gaps)

    def add(self, observations: Vector) -> None:
        gaps = self._measure(observations)
        self._rates = (gaps - self._gaps) / self._period
        self._rates[abs(self._rates) > _FASTEST_CHANGE] = 0.0
        self._gaps = gaps
        self._least = np.minimum(gaps, self._least + _FORGETTING * self._period)

    def restart(self, observations: Vector, envs: Bools) -> None:
        self._gaps[envs] = self._least[envs] = self._measure(observations[envs])
        self._rates[envs] = 0.0

    def features(self) -> Vector:
        """The roots of the gaps, since a metre matters more when it is near."""
        parts = np.sqrt(self._gaps), self._rates, np.sqrt(self._least)
        return np.concatenate(parts, axis=1, dtype=np.float32).reshape(len(self._gaps), -1)

    def _measure(self, observations: Vector) -> Floats:
        layout = self._layout
        lanes, lines = (
            observations[:, where] * layout.half_range[where] + layout.centre[where]
            for where in (layout.slices["lane"], layout.slices["centre_line"])
        )
        gaps = np.full((len(observations), _STRIPS, 2), self._reach)
        _scan_all(self._scanners, observations[:, layout.slices["lidar"]], lines, lanes[:, 0], gaps)
        return gaps
