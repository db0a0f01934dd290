"""What the sonars have shown of the street: the row of cars, the curb, and the free stretch."""

import math
from collections import deque
from collections.abc import Sequence

from wheelbase.baselines.seva.perception import FAR_CURB, NEAR_CURB, SIDE, WINDOW, Perception
from wheelbase.world.vehicle import Vehicle

_ROW_DEPTH = 2.0  # [m] from the curb to the side of a parked car, until both have been seen


class Street:
    """Distances in its constants are for a car 1.8 m wide, and scale with `unit`."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.unit = vehicle.width / 1.8
        self.row: float | None = None  # y of the parked cars' sides
        self.curb: float | None = None  # y of the curb's face
        self.start: float | None = None  # x at which the free curb begins
        self.end = math.inf  # x at which it ends
        self.confirmed = -math.inf  # x up to which the curb has been seen
        self._gap = (math.inf, math.inf)  # the latest stretch that V4 found free of cars
        self._side_x, self._broken = 0.0, False
        self._sides: deque[float] = deque(maxlen=30)
        self._curbs: deque[float] = deque(maxlen=30)

    @property
    def length(self) -> float:
        """Of the free curb seen so far. The odometer measures it, with or without cars."""
        if self.start is None:
            return 0.0
        return (self.end if self.end < math.inf else self.confirmed) - self.start

    @property
    def passing_gap(self) -> bool:
        """Whether V4 has found no car for a while: this may be a space."""
        return self._gap[1] == math.inf and self._side_x - self._gap[0] > 1.5 * self.unit

    def survey(self, seen: Perception) -> None:
        """Take in a step of driving along the street."""
        if seen.windows[SIDE].full:
            self._watch_the_row(seen)
            self._watch_the_curb(seen)

    def reject(self) -> None:
        """Give up the free stretch, and wait for the next."""
        self.start, self.end = None, math.inf

    def refine_curb(self, seen: Perception, sonar: int) -> bool:
        """Correct the curb's place if this tilted sonar sees it now, and say whether it does."""
        found = seen.beside(sonar, rank=2)
        tolerance = (0.4 if sonar == NEAR_CURB else 0.25) * self.unit
        if self.curb is None or abs(found - self.curb) > tolerance:
            return False
        self.curb += 0.3 * (found - self.curb)
        return True

    def _watch_the_row(self, seen: Perception) -> None:
        side, x = seen.beside(SIDE), seen.windows[SIDE].x()
        (begins, ends), self._side_x = self._gap, x
        # From within a gap the cone catches the cars' ends, which lie deeper than their sides.
        if side > (-math.inf if self.row is None else self.row - 0.6 * self.unit):
            self._sides.append(seen.beside(SIDE, rank=2))
            self.row = _upper_quartile(self._sides)
            if begins < x < ends:
                self._gap = (begins, x)
                if self.start is not None:
                    self.end = min(self.end, x)
        elif begins == math.inf or ends < math.inf:
            self._gap = (x, math.inf)

    def _watch_the_curb(self, seen: Perception) -> None:
        (begins, ends), window, blur = self._gap, seen.windows[FAR_CURB], 1.2 * self.unit
        if window.x(age=9) < begins + 0.75 * blur or window.x(age=0) > ends:
            self._broken = False
            return  # the cone still holds a car
        found, deepest = seen.beside(FAR_CURB, rank=2), -math.inf
        if self.curb is not None and len(self._curbs) > WINDOW:
            deepest = self.curb - 0.35 * self.unit
        if self.row is not None:
            deepest = max(self.row - (_ROW_DEPTH + 0.5) * self.unit, deepest)
            if found > self.row - 0.75 * _ROW_DEPTH * self.unit:
                return
        if found > deepest:
            self._curbs.append(found)
            self.curb, self.confirmed = _upper_quartile(self._curbs), window.x(age=7)
            if self.start is None and self.confirmed < ends - 5.0 * blur:
                self.start = window.x(age=3) if self._broken else begins
                self.end = ends
        else:
            self._broken = True
            if self.start is not None:
                self.end = min(self.end, self.confirmed)


def _upper_quartile(values: Sequence[float]) -> float:
    """A slanting ray or an end face only ever reads too deep, so the truth lies near the top."""
    return sorted(values)[3 * len(values) // 4]
