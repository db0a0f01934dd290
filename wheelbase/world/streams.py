"""Random streams that live in an env's state: SplitMix64 (Steele, Lea and Flood)."""

import math

import numpy as np

from wheelbase.compiled.kernel import kernel

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


class Stream:
    position: np.uint64


def seed_position(seed: int | None) -> np.uint64:
    """Where the stream of a seed starts. Neighbouring seeds start far apart; None is random."""
    return np.uint64(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


@kernel
def bits(stream: Stream) -> np.uint64:
    stream.position += _STRIDE
    z = stream.position
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@kernel
def random(stream: Stream) -> float:
    """Uniform in [0, 1)."""
    return float(np.int64(bits(stream) >> np.uint64(11))) * 2.0**-53


@kernel
def uniform(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * random(stream)


@kernel
def in_disc(stream: Stream) -> tuple[float, float]:
    """A uniform point of the unit disc, other than its centre."""
    while True:
        u, v = 2.0 * random(stream) - 1.0, 2.0 * random(stream) - 1.0
        if 0.0 < u * u + v * v < 1.0:
            return u, v


@kernel
def normal(stream: Stream) -> float:
    """Standard normal, by Marsaglia's polar method."""
    u, v = in_disc(stream)
    square = u * u + v * v
    return u * math.sqrt(-2.0 * math.log(square) / square)
