"""A real GNSS receiver, on a port of its own or through the link."""

import math
import time
from typing import Any

import numpy as np

from wheelbase.briefing import Briefing
from wheelbase.formats.geodesy import Projection
from wheelbase.formats.nmea import fixes_in
from wheelbase.hardware.drivers.base import Position
from wheelbase.hardware.link import Link
from wheelbase.hardware.ports import LinkError, open_port, read_waiting
from wheelbase.world.geometry import Pose, rotate

_LONGEST_SENTENCE = 256  # bytes


class Receiver:
    def __init__(self, link: Link) -> None:
        self._link, self._buffer = link, b""
        settings = link.robot.gnss
        carried = "gnss" in link.guard.deadlines
        self._port = None if carried else open_port(settings.port, settings.baud)

    def take(self) -> list[Position]:
        """The fixes that have come since the last call. One instant may have several."""
        if self._port is None:
            queue = self._link.positions
            reports = [queue.popleft() for _ in range(len(queue))]
            return [report for report in reports if math.isfinite(report.lat + report.lon)]
        try:
            lines, _, rest = (self._buffer + read_waiting(self._port)).rpartition(b"\n")
        except OSError as error:
            port = self._link.robot.gnss.port
            raise LinkError(f"Lost the GNSS receiver on {port}: {error}") from None
        self._buffer = rest[-_LONGEST_SENTENCE:]
        return [Position(fix.time_of_day, fix.lat, fix.lon, fix.hdop) for fix in fixes_in(lines)]

    def flush(self) -> list[Position]:
        """As `take`, and a sentence that has only begun is dropped too."""
        fixes, self._buffer = self.take(), b""
        return fixes

    def close(self) -> None:
        if self._port:
            self._port.close()


class MeasuredGnss:
    """The first fix of an episode is taken to be where the odometry then is."""

    name = "gnss"

    def __init__(self, link: Link, briefing: Briefing, scale: float) -> None:
        self._fields, self._scale = briefing.layout, scale
        self._heading = link.robot.gnss.heading
        self._receiver = Receiver(link)
        self.start((0.0, 0.0, 0.0))

    def start(self, pose: Pose) -> None:
        """A receiver goes on sending between episodes, and those fixes are of other places."""
        stale = self._receiver.flush()
        self._stale = self._instant = stale[-1].instant if stale else math.nan
        self._turn = pose[2] - self._heading  # from east and north to the task's frame
        self._origin = self._place = pose[:2]
        self._hdop = 1.0
        self._projection: Projection | None = None

    def expect(self, pose: Pose, readings: Any) -> None:
        if self._projection is None:
            self._origin = pose[:2]

    def read(self) -> tuple[dict[str, Any], float]:
        """An outage is a reading too, so the time is always now."""
        fresh = 0.0
        for fix in self._receiver.take():
            if fix.instant == self._stale:
                continue
            if fix.instant != self._instant:  # RMC and GGA tell of the same one
                self._instant, fresh = fix.instant, 1.0
            self._place = self._place_of(fix)
            if not math.isnan(fix.hdop):
                self._hdop = fix.hdop
        gnss = np.zeros(self._fields["gnss"].shape)
        if gnss.ndim == 1:
            gnss[:] = self._place
        elif fresh:  # a block of samples, of which the last is now
            gnss[-1] = *self._place, self._hdop
        values = {"gnss": gnss, "hdop": self._hdop, "new_fix": fresh, "gnss_found": fresh}
        return {k: v for k, v in values.items() if k in self._fields.slices}, time.monotonic()

    def close(self) -> None:
        self._receiver.close()

    def _place_of(self, fix: Position) -> tuple[float, float]:
        self._projection = self._projection or Projection.local(fix.lat, fix.lon)
        metres = self._projection.metres(np.array([fix.lat]), np.array([fix.lon]))
        east, north = (metres[0] / self._scale).tolist()
        x, y = rotate(east, north, math.cos(self._turn), math.sin(self._turn))
        return self._origin[0] + x, self._origin[1] + y
