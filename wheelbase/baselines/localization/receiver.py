"""What GNSS has lately said."""

import math
from typing import NamedTuple

from wheelbase.baselines.poles.settings import Settings
from wheelbase.world.geometry import Pose, rotate

HEADINGS = 12  # that are tried at a fix
_FIX_LASTS = 5.0  # [s]
_AGREEMENT = 4.0  # deviations


class Fix(NamedTuple):
    time: float
    x: float
    y: float
    deviation: float


class Receiver:
    def __init__(self, settings: Settings) -> None:
        self._antenna = settings.antenna
        self._fix: Fix | None = None
        self._agreed = -math.inf  # when a fix was last near the reported position

    def recent_fix(self, time: float) -> Fix | None:
        return self._fix if self._fix and time - self._fix.time < _FIX_LASTS else None

    def add(self, fix: Fix, reported: list[float] | None) -> float:
        """Note a fix, and the position that was reported then. Gives the time since the last."""
        interval = max(fix.time - self._fix.time, 1e-3) if self._fix else math.inf
        self._fix = fix
        limit = _AGREEMENT * fix.deviation + math.hypot(self._antenna.x, self._antenna.y)
        if reported and math.dist((fix.x, fix.y), reported) < limit:
            self._agreed = fix.time
        return interval

    def disagrees(self, time: float) -> bool:
        """Whether the fixes have been far from the reported position for a while."""
        return time - self._agreed > _FIX_LASTS

    def fresh_starts(self, fix: Fix) -> list[Pose]:
        """Poses of every heading with the antenna at a fix, which then counts as agreeing."""
        self._agreed = fix.time
        poses = []
        for number in range(HEADINGS):
            heading = number * math.tau / HEADINGS
            dx, dy = rotate(self._antenna.x, self._antenna.y, math.cos(heading), math.sin(heading))
            poses.append((fix.x - dx, fix.y - dy, heading))
        return poses
