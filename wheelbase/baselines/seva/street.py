"""What the sonars have shown of the street: its direction, the cars, the curb and the gaps."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from wheelbase.baselines.seva.echoes import WINDOW, Echo, outermost_ray
from wheelbase.baselines.seva.lines import (
    CAR_OFFSET,
    USUAL_ROW,
    Line,
    Slope,
    combined,
    fit_curb,
    fit_sides,
)
from wheelbase.baselines.seva.perception import FAR_CURB, NEAR_CURB, SIDE, Perception
from wheelbase.compiled.records import Floats

# Lengths are in metres for a car 1.8 m wide, and scale with `unit`.
_SAMPLE_SPACING = 0.02  # echoes from one place would only repeat its errors
_LEAST_GAP = 1.5  # anything shorter is the spacing of a row
_ROW_DEPTHS = (1.3, 3.5)  # between which the curb lies behind the cars' sides
_SLACK = 0.9  # a curb seen to within this of a car is taken to reach it
_NEAREST_FACE = 0.26  # nearer than this, V3 hears the top of the curb
_START_SKEW = math.radians(3)  # the deviation of the car's first heading from the street's
_LONG_BASE = 8.0
_SAMPLES_A_FIT = 3
_NO_ECHO = -1e3  # as a y


class Row(NamedTuple):
    """Cars with no gap between them."""

    rear: float
    front: float
    rear_side: float  # the y of the rearmost one's side


class Gap(NamedTuple):
    behind: float  # the x of the cars at its ends; infinite if there is none, or none yet
    ahead: float
    ahead_side: float
    start: float  # the longest stretch of curb that has been seen in it
    end: float
    may_reach: float  # how long a stretch it may yet prove to have


class Street:
    def __init__(self, seen: Perception, unit: float, curb: float | None = None) -> None:
        """`curb` is a first guess at its y, for a car that starts beside it."""
        self._seen, self._unit, self._starts_parked = seen, unit, curb is not None
        self.curb = curb
        self.row: float | None = None  # y of the side that stands furthest out
        self.curb_seen_to = -math.inf  # the x up to which it has been seen, and not just inferred
        self.gaps: list[Gap] = []
        sonars = seen.windows[SIDE].sonars
        self._half_angle = sonars.half_angle
        self._outermost = outermost_ray(sonars.rays)[0] * sonars.half_angle
        self._sides, self._curbs = np.empty((0, 6)), np.empty((0, 6))  # rows of Echo
        self._new_sides: list[Echo] = []
        self._new_curbs: list[Echo] = []
        self._samples, self._sampled_at = 0, 0.0
        self._turned = 0.0

    def survey(self) -> None:
        """Take in a step's echoes. Every few steps, all are fitted afresh."""
        windows, x = self._seen.windows, self._seen.pose[0]
        if self._samples >= WINDOW and abs(x - self._sampled_at) < _SAMPLE_SPACING * self._unit:
            return
        if x >= self._sampled_at:
            self._new_sides.append(windows[SIDE].latest)
        for echo in (windows[FAR_CURB].latest, windows[NEAR_CURB].latest):
            if _NEAREST_FACE * self._unit < echo.distance < math.inf:
                self._new_curbs.append(echo)
        self._samples += 1
        self._sampled_at = x
        if self._samples % _SAMPLES_A_FIT == 0:
            self._fit()

    def _fit(self) -> None:
        self._sides = np.vstack([self._sides, *self._new_sides])
        self._curbs = np.vstack([self._curbs, *self._new_curbs])
        self._new_sides, self._new_curbs = [], []
        rows, sides = self._find_cars()
        on_curb, slope = self._find_curb(rows, sides)
        if len(on_curb) > WINDOW:
            self.curb_seen_to = on_curb[-WINDOW, 0]
        self.gaps = self._find_gaps(rows, on_curb)
        self.turn(slope)

    def turn(self, angle: float) -> None:
        """Bring the frame, and all that is kept in it, round to the street's direction."""
        (x, y, _), cos, sin = self._seen.pose, math.cos(angle), math.sin(angle)
        for echoes in (self._sides, self._curbs):
            sonar_x, sonar_y, bearing, slant, distance, _ = echoes.T
            dx, dy = sonar_x - x, sonar_y - y
            sonar_x[:] = x + cos * dx + sin * dy
            sonar_y[:] = y + cos * dy - sin * dx
            distance *= cos + sin * np.tan(slant)
            bearing -= angle
            slant -= angle
        self._seen.turn_frame(angle)
        self._turned += angle

    def _find_cars(self) -> tuple[list[Row], list[Line]]:
        x, y, bearing, _, distance, deviation = self._sides.T
        y, unit = np.maximum(y - distance, _NO_ECHO), self._unit
        usual = median_filter(y, WINDOW // 2, mode="constant", cval=_NO_ECHO)
        nearest = maximum_filter1d(usual, WINDOW + 1)
        # From within a gap the cone catches the cars' ends, which read deeper than their sides.
        is_car = (y > _NO_ECHO) & (np.abs(y - nearest) < 0.35 * unit)
        if not is_car.any():
            return [], []
        fitted = is_car & (np.abs(y - usual) < 0.12 * unit)
        fitted &= np.abs(bearing) < 1.5 * self._half_angle
        sides = fit_sides(x[fitted], usual[fitted], deviation[fitted], unit)
        # A lone echo from afar may be of a car's end, and is no line to steer by.
        if sides or distance[is_car].min() < 1.0 * unit:
            self.row = float(nearest[is_car][-8 * WINDOW :].max())

        # An echo shows that the car reaches into the cone. It ends before the next sample.
        unsampled = 0.5 * np.gradient(x)[is_car]
        x, bearing, distance, nearest = (a[is_car] for a in (x, bearing, distance, nearest))
        rears = x + distance * np.tan(bearing + self._outermost) - unsampled
        fronts = x + distance * np.tan(bearing - self._outermost) + unsampled
        rows = [
            Row(rears[run].min(), fronts[run].max(), nearest[run][:WINDOW].max())
            for run in _runs(x, _LEAST_GAP * unit)
        ]
        return rows, sides

    def _find_curb(self, rows: list[Row], sides: list[Line]) -> tuple[Floats, float]:
        """The echoes that are the curb's, and the street's slope."""
        echoes, unit = self._curbs[self._may_be_curb(rows)], self._unit
        if len(echoes) < WINDOW // 2:
            echoes = echoes[:0]
        x, y, _, slant, distance, deviation = echoes.T
        points = np.column_stack([x + distance * np.tan(slant), y - distance, deviation])
        # Each car hints at the curb behind it, too.
        hints = [(side.x, side.y - USUAL_ROW * unit, CAR_OFFSET * unit) for side in sides]
        if self._starts_parked and len(x) and np.ptp(x) > _LONG_BASE * unit:
            hints = []  # a row of small cars would bend the line that two stretches of curb give
        x, y, deviation = np.vstack([points, *hints]).T
        if not len(x):
            return echoes, 0.0
        x -= self._seen.pose[0]
        prior = combined([Slope(-self._turned, _START_SKEW**-2), *(side.slope for side in sides)])
        _, self.curb, (slope, _) = fit_curb(x, y, deviation, prior, unit)
        on_the_line = np.abs(y - self.curb - slope * x) < 0.08 * unit + 2.0 * deviation
        return echoes[on_the_line[: len(echoes)]], slope

    def _may_be_curb(self, rows: list[Row]) -> NDArray[np.bool_]:
        """Which echoes had no car in their cone, and lie where a curb could."""
        x, y, bearing, _, distance, _ = self._curbs.T
        rear = x + distance * np.tan(bearing - self._half_angle)
        front = x + distance * np.tan(bearing + self._half_angle)
        # V4 leads the way. Behind where it began, there may be cars that it never saw.
        free = rear > (-math.inf if self._starts_parked else self._sides[0, 0])
        for row in rows:
            free &= (front < row.rear) | (rear > row.front)
        if self._starts_parked and self.curb is not None:
            free &= np.abs(y - distance - self.curb) < 0.6 * self._unit
        elif self.row is not None:
            depth = (self.row - y + distance) / self._unit
            free &= (depth > _ROW_DEPTHS[0]) & (depth < _ROW_DEPTHS[1])
        return free

    def _find_gaps(self, rows: list[Row], on_curb: Floats) -> list[Gap]:
        none_behind, none_ahead = Row(-math.inf, -math.inf, 0.0), Row(math.inf, math.inf, 0.0)
        gaps = []
        for behind, ahead in itertools.pairwise([none_behind, *rows, none_ahead]):
            begins = max(behind.front, self._sides[0, 0])
            if min(ahead.rear, self._sides[-1, 0]) - begins > _LEAST_GAP * self._unit:
                inside = (on_curb[:, 0] > begins) & (on_curb[:, 0] < ahead.rear)
                gaps.append(self._gap(behind, ahead, on_curb[inside]))
        return gaps

    def _gap(self, behind: Row, ahead: Row, on_curb: Floats) -> Gap:
        """V2 must find curb along it, which is how garages and side streets are told apart."""
        x, _, bearing, _, distance, _ = on_curb.T
        slack, passed = _SLACK * self._unit, self._seen.windows[FAR_CURB].latest.x
        start = end = max(behind.front, self._sides[0, 0])
        unseen_from = max(start, passed - 3.0 * self._unit)
        for run in _runs(x, _LEAST_GAP * self._unit) if len(x) else ():
            first, last = run.start, run.stop - 1
            cone_rear = x[first] + distance[first] * math.tan(bearing[first] - self._half_angle)
            begins = behind.front if cone_rear < behind.front + slack else x[first]
            ends = x[last] + distance[last] * math.tan(bearing[last] - 0.25 * self._half_angle)
            if x[last] > ahead.rear - slack:
                ends = ahead.rear
            if ends - begins > end - start:
                start, end = begins, ends
            if passed - x[last] < _LEAST_GAP * self._unit:
                unseen_from = begins
        may_reach = max(end - start, ahead.rear - unseen_from)
        return Gap(behind.front, ahead.rear, ahead.rear_side, start, end, may_reach)


def _runs(x: Floats, longest_step: float) -> list[slice]:
    """The stretches of some rising values that have no longer step in them."""
    edges = [0, *(np.flatnonzero(np.diff(x) > longest_step) + 1).tolist(), len(x)]
    return [slice(first, last) for first, last in itertools.pairwise(edges)]
