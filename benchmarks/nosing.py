"""A driver who is hardly ever hit in Highway's `hard`, so its collisions are not luck.

Usage: wheelbase bench Highway --scenarios hard --agents hans,benchmarks.nosing:Nosing
"""

from wheelbase.baselines.hans.agent import Hans
from wheelbase.baselines.hans.behaviours import Behaviour

SHOWN = 0.25  # [m] of the body over the line
WAIT = 2.2  # [s] for which it stays so


class Nosing(Hans):
    """It cannot see far behind, so it shows its nose, and lets those by who cannot stop for it."""

    def __init__(self, briefing):
        super().__init__(briefing, prefilter_time=0.3)

    def reset(self, seed=None):
        super().reset(seed)
        self.shown_for = 0.0

    def _wanted_offset(self):
        touching = self.lanes.line - 0.5 * self._vehicle.width
        self.shown_for = self.shown_for + self._briefing.period if self._offset > touching else 0.0
        if self.behaviour is Behaviour.FOLLOW:
            return touching - SHOWN
        if self.behaviour is Behaviour.OVERTAKE and self.shown_for < WAIT:
            return touching + SHOWN
        return super()._wanted_offset()
