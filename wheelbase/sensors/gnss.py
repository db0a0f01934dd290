"""A GNSS receiver: white noise, a slow drift, multipath and outages."""

import math
from dataclasses import dataclass

from wheelbase.compiled.kernel import kernel
from wheelbase.world.streams import Stream, normal, random, uniform


@dataclass(frozen=True)
class Gnss:
    """Deviations are [m] on each axis, at an HDOP of 1. `noise` scales them and multipath."""

    period: float
    deviation: float
    noise: float = 1.0
    drift: float = 0.0
    drift_time: float = 40.0  # [s] over which the drift forgets itself
    multipath_rate: float = 0.0  # spells a second
    multipath: float = 8.0  # [m] at the most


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
def take_fix(gnss: Gnss, receiver: Receiver, x: float, y: float, stream: Stream) -> None:
    """Put a fix of this true position in the receiver. Call it once a period."""
    if gnss.drift > 0.0:
        kept = math.exp(-gnss.period / gnss.drift_time) if receiver.fixes else 0.0
        fresh = gnss.drift * math.sqrt(1.0 - kept * kept)
        receiver.drift_x = kept * receiver.drift_x + fresh * normal(stream)
        receiver.drift_y = kept * receiver.drift_y + fresh * normal(stream)
    receiver.hdop, receiver.echo_left = 1.0, receiver.echo_left - gnss.period
    if receiver.echo_left > 0.0:
        receiver.hdop = uniform(stream, 1.3, 2.0)  # it shows, but by less than the error does
    elif receiver.fixes and random(stream) < gnss.multipath_rate * gnss.period:
        size, angle = gnss.multipath * uniform(stream, 0.3, 1.0), uniform(stream, 0.0, math.tau)
        receiver.echo_x, receiver.echo_y = size * math.cos(angle), size * math.sin(angle)
        receiver.echo_left = uniform(stream, 2.0, 8.0)
    else:
        receiver.echo_x = receiver.echo_y = 0.0
    scatter = gnss.deviation * receiver.hdop
    receiver.x = x + gnss.noise * (receiver.drift_x + receiver.echo_x + scatter * normal(stream))
    receiver.y = y + gnss.noise * (receiver.drift_y + receiver.echo_y + scatter * normal(stream))
    receiver.fixes += 1
