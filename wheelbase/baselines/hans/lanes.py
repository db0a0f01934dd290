"""The paper's road has two lanes. On a wider one, HANS drives on two of them at a time."""

import math

from wheelbase.briefing import Briefing

_CENTRED = 0.05  # of a lane's width


class LanePair:
    """The lanes that the automaton calls right and left. Offsets are from the road's middle."""

    def __init__(self, briefing: Briefing) -> None:
        priors = briefing.priors
        self._lanes: int = priors["lanes"]
        self._width: float = priors["lane_width"]
        self._widest: float = 0.5 * (self._lanes * self._width - briefing.vehicle.width)
        # The lanes that last to the end of the course.
        self._first: int = 1 if priors["right_lane_ends"] < math.inf else 0
        self._last: int = self._lanes - (2 if priors["left_lane_ends"] < math.inf else 1)
        self.right = 0

    @property
    def left(self) -> int:
        return self.right + 1

    @property
    def line(self) -> float:
        """The offset of the line between the two."""
        return self.middle(self.right) + 0.5 * self._width

    @property
    def has_left(self) -> bool:
        return self.left <= self._last

    @property
    def right_ends(self) -> bool:
        return self.right < self._first

    def middle(self, lane: int) -> float:
        return (lane + 0.5 - 0.5 * self._lanes) * self._width

    def lane_at(self, offset: float) -> int:
        return min(max(math.floor(offset / self._width + 0.5 * self._lanes), 0), self._lanes - 1)

    def on_the_road(self, offset: float) -> float:
        """The nearest offset at which the body is within the side lines."""
        return min(max(offset, -self._widest), self._widest)

    def is_centred(self, offset: float, lane: int) -> bool:
        return abs(offset - self.middle(lane)) < _CENTRED * self._width

    def shift_right(self) -> bool:
        """Make the right lane the left one, if there is another beyond it."""
        can = self.right > self._first
        if can:
            self.right -= 1
        return can

    def shift_left(self) -> bool:
        """Make the left lane the right one, if there is another beyond it or the right one ends."""
        can = self.left < self._last or self.right_ends
        if can:
            self.right += 1
        return can
