"""The sonar occupancy grid, with voting (section 2.1)."""

from collections import deque

import numpy as np

from wheelbase.compiled.records import Bools, Floats, Ints
from wheelbase.sensors.sonar import Sonars


class SonarGrid:
    """Each cone is cut into zones, and its latest readings vote for the one that is occupied.

    The zone past the last stands for no echo. A lone reflection or dropout is outvoted.
    """

    def __init__(self, sonars: Sonars, zones: int, window: int) -> None:
        self.zones, self.depth = zones, sonars.range / zones
        self.votes = np.zeros((sonars.count, zones + 1), int)
        self.winners: Ints = np.full(sonars.count, zones)
        self.ranges: Floats = np.full(sonars.count, sonars.range)
        self._streaks = np.zeros(sonars.count)
        self._sonars = np.arange(sonars.count)
        self._window = window
        self._ballots = deque([(self.winners, self.ranges)] * window)
        self.votes[:, zones] = window

    def update(self, readings: Floats) -> None:
        # The margin keeps a reading at the limit, rounded to float32, in the zone of no echo.
        ballot = np.minimum((readings / self.depth + 1e-4).astype(int), self.zones)
        self._ballots.append((ballot, readings))
        self.votes[self._sonars, ballot] += 1
        self.votes[self._sonars, self._ballots.popleft()[0]] -= 1

        # Something that moves a zone at every step splits the vote. The middle ballot settles it.
        ballots, ranges = (np.sort(column, 0) for column in zip(*self._ballots, strict=True))
        middle = ballots[self._window // 2]
        tied = self.votes[self._sonars, middle] == self.votes.max(axis=1)
        winners = np.where(tied, middle, self.votes.argmax(axis=1))
        self._streaks = np.where(abs(winners - self.winners) <= 1, self._streaks + 1, 1)
        self.winners, self.ranges = winners, ranges[self._window // 2]

    @property
    def occupied(self) -> Bools:
        return self.winners < self.zones

    @property
    def confidence(self) -> Floats:
        """Rises to 1 while a sonar keeps finding something in about the same zone (section 2.3)."""
        return np.minimum(self._streaks / self._window, 1.0) * self.occupied
