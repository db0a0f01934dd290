"""A driver who overtakes by the camera and a timer, and never looks aside. Highway lets it win.

Usage: wheelbase bench Highway --scenarios traffic,hard --agents benchmarks.mirrorless:Mirrorless
"""

from wheelbase.probes.highway import FlatOut


class Mirrorless(FlatOut):
    wait = 2.6

    def lane(self, seen):
        return super().lane(seen) if self.time > 2.5 else 0.0

    def speed(self, seen, lane):
        return self.gap(lane) / 1.7 + 3.0
