"""The sonar occupancy grid, with voting (section 2.1)."""

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bools, Floats, Ints
from wheelbase.sensors.sonar import Sonars


@kernel
def _zone(reading: float, depth: float, zones: int) -> int:
    # The margin keeps a reading at the limit, rounded to float32, in the zone of no echo.
    return min(int(reading / depth + 1e-4), zones)


@kernel
def _median(readings: Floats) -> float:
    """The least that more than half of them do not exceed."""
    median = np.inf
    for candidate in readings:
        count = 0
        for other in readings:
            if other <= candidate:
                count += 1
        if count > len(readings) // 2:
            median = min(median, candidate)
    return median


@kernel
def _vote(
    latest: Floats, depth: float, votes: Ints, winners: Ints, ranges: Floats, streaks: Floats
) -> None:
    """From each sonar's latest readings, fill in the rest."""
    zones = votes.shape[1] - 1
    for sonar in range(len(latest)):
        for zone in range(zones + 1):
            votes[sonar, zone] = 0
        for reading in latest[sonar]:
            votes[sonar, _zone(reading, depth, zones)] += 1
        # Something that moves a zone at every step splits the vote. The middle reading settles it.
        ranges[sonar] = _median(latest[sonar])
        winner = _zone(ranges[sonar], depth, zones)
        for zone in range(zones + 1):
            if votes[sonar, zone] > votes[sonar, winner]:
                winner = zone
        streaks[sonar] = streaks[sonar] + 1.0 if abs(winner - winners[sonar]) <= 1 else 1.0
        winners[sonar] = winner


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
        self._window = window
        self._latest = np.full((sonars.count, window), sonars.range)
        self._oldest = 0  # of its columns

    def update(self, readings: Floats) -> None:
        self._latest[:, self._oldest] = readings
        self._oldest = (self._oldest + 1) % self._window
        _vote(self._latest, self.depth, self.votes, self.winners, self.ranges, self._streaks)

    @property
    def occupied(self) -> Bools:
        return self.winners < self.zones

    @property
    def confidence(self) -> Floats:
        """Rises to 1 while a sonar keeps finding something in about the same zone (section 2.3)."""
        return np.minimum(self._streaks / self._window, 1.0) * self.occupied
