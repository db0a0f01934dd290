"""A GNSS receiver: white noise, a slow drift, multipath and outages."""

import math
from dataclasses import MISSING, dataclass, replace
from typing import Self

from wheelbase.compiled.kernel import kernel
from wheelbase.world.ranges import setting
from wheelbase.world.streams import Noise, normal, random, uniform


@dataclass(frozen=True, kw_only=True)
class GnssErrors:
    """Deviations are on each axis, at an HDOP of 1. `noise` scales them, and multipath."""

    period: float = setting(MISSING, 0.02, 60.0, "[s] between fixes, to the nearest 0.02.")
    deviation: float = setting(MISSING, 0.001, 50.0, "[m], of white noise.")
    drift: float = setting(0.0, 0.0, 50.0, "[m], of a slow drift.")
    drift_time: float = setting(40.0, 0.1, 1e4, "[s] over which the drift forgets itself.")
    multipath_rate: float = setting(0.0, 0.0, 1.0, "How often [1/s] a spell of multipath begins.")
    multipath: float = setting(8.0, 0.0, 100.0, "Its error [m] at the most.")

    def in_samples(self, sample_time: float) -> Self:
        """With the period rounded to a whole number of samples."""
        return replace(self, period=max(round(self.period / sample_time), 1) * sample_time)


@dataclass(frozen=True, kw_only=True)
class Gnss(GnssErrors):
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream


class Receiver:
    x: float
    y: float
    hdop: float
    fixes: int
    drift_x: float
    drift_y: float
    echo_x: float
    echo_y: float
    echo_left: float  # [s]


@kernel
def take_fix(gnss: Gnss, receiver: Receiver, x: float, y: float, noise: Noise) -> None:
    """Put a fix of this true position in the receiver. Call it once a period."""
    if gnss.drift > 0.0:
        kept = math.exp(-gnss.period / gnss.drift_time) if receiver.fixes else 0.0
        fresh = gnss.drift * math.sqrt(1.0 - kept * kept)
        receiver.drift_x = kept * receiver.drift_x + fresh * normal(noise)
        receiver.drift_y = kept * receiver.drift_y + fresh * normal(noise)
    receiver.hdop, receiver.echo_left = 1.0, receiver.echo_left - gnss.period
    if receiver.echo_left > 0.0:
        receiver.hdop = uniform(noise, 1.3, 2.0)  # it shows, but by less than the error does
    elif receiver.fixes and random(noise) < gnss.multipath_rate * gnss.period:
        size, angle = gnss.multipath * uniform(noise, 0.3, 1.0), uniform(noise, 0.0, math.tau)
        receiver.echo_x, receiver.echo_y = size * math.cos(angle), size * math.sin(angle)
        receiver.echo_left = uniform(noise, 2.0, 8.0)
    else:
        receiver.echo_x = receiver.echo_y = 0.0
    scatter = gnss.deviation * receiver.hdop
    receiver.x = x + noise.level * (receiver.drift_x + receiver.echo_x + scatter * normal(noise))
    receiver.y = y + noise.level * (receiver.drift_y + receiver.echo_y + scatter * normal(noise))
    receiver.fixes += 1
