"""Random streams that live in an env's state: SplitMix64 (Steele, Lea and Flood)."""

import math
from statistics import NormalDist

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.compiled.vectors import WIDTH, Eight, eight, replaced

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


class Stream:
    position: np.uint64
    level: float  # of the sensors' stream: scales their deviations and their rates of faults


Noise = Stream  # where it is the sensors'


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
    """A uniform draw from `low` up to `high`. `stream` is such as `state.world_rng`."""
    return low + (high - low) * random(stream)


def _ziggurat() -> Floats:
    """The right edges of 256 layers of equal area under the normal curve, from the base up."""
    density = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * density + math.sqrt(0.5 * math.pi) * math.erfc(_TAIL / math.sqrt(2.0))
    edges = [area / density, _TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2.0 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_TAIL = 3.6541528853610088  # the start of the tail for which the layers end exactly at the peak
_EDGES = _ziggurat()


@kernel
def normal(stream: Stream) -> float:
    """Standard normal, by Marsaglia and Tsang's ziggurat."""
    while True:
        drawn = np.int64(bits(stream))
        layer = drawn & 255
        x = float(drawn >> 11) * 2.0**-52 * float(_EDGES[layer])
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log1p(-random(stream)) / _TAIL
                if beyond * beyond < -2.0 * math.log1p(-random(stream)):
                    return math.copysign(_TAIL + beyond, x)
        low, high = math.exp(-0.5 * _EDGES[layer] ** 2), math.exp(-0.5 * _EDGES[layer + 1] ** 2)
        if uniform(stream, low, high) < math.exp(-0.5 * x * x):
            return x


_DRAWS_IN_A_WORD = 4
_QUANTILES = np.array([NormalDist().inv_cdf((rank + 0.5) / 2048) for rank in range(2048)])


@kernel
def coarse_normals(stream: Stream) -> Eight:
    """Independent standard normals, for noise by the hundred.

    Each takes 2,048 equally likely values, and so ends at 3.5 deviations.
    """
    ranks, word = eight(0), np.uint64(0)
    for place in range(WIDTH):
        word = word >> np.uint64(16) if place % _DRAWS_IN_A_WORD else bits(stream)
        ranks = replaced(ranks, place, int(word & np.uint64(2047)))
    return float(_QUANTILES[ranks])
