"""Textures that stay fixed to the world, so that two cameras see the same."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Singles
from wheelbase.world.geometry import at_least, at_most, clip

Image = NDArray[np.uint8]  # rows, columns, channels
Colour = tuple[float, float, float]

_BLACK: Any = np.float32(0.0)
_WHITE: Any = np.float32(255.0)
_SIDE = 128
# Flat, and with the first row and column again at the far edges.
_TILE = np.random.default_rng(0).uniform(-1.0, 1.0, (_SIDE, _SIDE)).astype(np.float32)
_TILE = np.pad(_TILE, (0, 1), "wrap").ravel()
_SPECKLE = np.random.default_rng(1).standard_normal(2**15).astype(np.float32)


@kernel
def _between(values: Singles, index: int, share: float) -> float:
    """This share of the way from one value to the next."""
    return float(values[index] + share * (values[1:][index] - values[index]))


@kernel
def blotches(u: float, v: float) -> float:
    """Smooth noise from -1 to 1, with features one unit across."""
    u, v = u + 65536.0, v + 65536.0
    row, column = math.floor(u), math.floor(v)
    du, dv = u - row, v - column
    corner = int((_SIDE + 1) * (row % _SIDE) + column % _SIDE)
    near = _between(_TILE, corner, dv)
    return near + du * (_between(_TILE[_SIDE + 1 :], corner, dv) - near)


@kernel
def grain_scale(footprint: float) -> float:
    """Features a metre for a texture seen at this many metres a pixel: two to four pixels each."""
    return 2.0 ** math.floor(math.log2(0.5 / footprint))


@kernel
def cover(position: float, half_width: float, footprint: float) -> float:
    """The share of a pixel that a stripe around zero covers."""
    left = at_most(position + 0.5 * footprint, half_width)
    right = at_least(position - 0.5 * footprint, -half_width)
    return at_least(left - right, 0.0) / footprint


@kernel
def grey_of(colour: Colour) -> float:
    return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2]


@kernel
def put(image: Image, row: int, column: int, colour: Colour, brightness: float) -> None:
    if image.shape[2] == 1:
        image[row, column, 0] = int(min(grey_of(colour) * brightness, 255.0))
    else:
        for channel in range(3):
            image[row, column, channel] = int(min(colour[channel] * brightness, 255.0))


@kernel
def expose(values: Image, gain: float, deviation: float, start: int) -> None:
    """Dim a flattened image and add the sensor's noise, from this place in a table of it."""
    for first in range(0, len(values), 4096):
        start = (start * 1103515245 + 12345) % (len(_SPECKLE) - 4096)
        block, noise = values[first : first + 4096], _SPECKLE[start : start + 4096]
        for index in range(len(block)):
            value = np.float32(gain) * block[index] + np.float32(deviation) * noise[index]
            level = clip(value + np.float32(0.5), _BLACK, _WHITE)
            block[index] = np.int32(level)  # AVX2 has no instruction for 64 bits
