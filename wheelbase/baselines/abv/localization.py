"""Where the car is on its map (section III-A), and what the map says of the road ahead."""

import math

import numpy as np

from wheelbase.baselines.filters.gps_ekf import GpsEkf
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats

_SLOWING = 0.9  # [m/s^2] toward a lower limit
_EARLY = 18.0  # [m] before it, where it is reached
_SIGHT = 100  # [m] ahead, within which it counts


@kernel
def _allowed_speed(rows: Floats, station: int) -> float:
    square = math.inf
    for ahead in range(min(_SIGHT, len(rows) - station)):
        room = max(ahead - _EARLY, 0.0)
        square = min(square, rows[station + ahead, 3] ** 2 + 2.0 * _SLOWING * room)
    return math.sqrt(square)


class MapPosition:
    """The map has a row for each metre: x, y, heading, speed limit, and 1 where it is dashed."""

    def __init__(self, rows: Floats, fix_deviation: float) -> None:
        self._rows, self._deviation = rows, fix_deviation
        self.filter: GpsEkf | None = None
        self.station = 0

    def update(self, distance: float, turn: float, fix: Floats | None) -> None:
        rows = self._rows
        if self.filter is None and fix is not None:
            self.station = int(np.linalg.norm(rows[:, :2] - fix, axis=1).argmin())
            self.filter = GpsEkf((*fix.tolist(), rows[self.station, 2]), 1.0, 0.05)
        if self.filter:
            self.filter.predict(distance, turn, (0.01 * distance + 1e-3, 0.002 * distance + 1e-5))
            if fix is not None:
                self.filter.update(fix, self._deviation)
            (x, y, _), (map_x, map_y, heading) = self.filter.pose, rows[self.station, :3].tolist()
            ahead = (x - map_x) * math.cos(heading) + (y - map_y) * math.sin(heading)
            self.station = min(max(self.station + round(ahead), 0), len(rows) - 1)

    @property
    def limit(self) -> float:
        return self._rows.item(self.station, 3)

    def allowed_speed(self) -> float:
        """The limit here, or less where a lower one is coming."""
        return _allowed_speed(self._rows, self.station)

    def dashed_for(self, distance: float) -> bool:
        return bool(self._rows[self.station : self.station + math.ceil(distance), 4].all())
