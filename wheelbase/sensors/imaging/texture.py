"""Textures that stay fixed to the world, so that two cameras see the same."""

import math

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.kernel import kernel

Image = NDArray[np.uint8]  # rows, columns, channels
Colour = tuple[float, float, float]

_TILE = np.random.default_rng(0).uniform(-1.0, 1.0, (128, 128)).astype(np.float32)
_SPECKLE = np.random.default_rng(1).standard_normal(2**15).astype(np.float32)


@kernel
def blotches(u: float, v: float) -> float:
    """Smooth noise from -1 to 1, with features one unit across."""
    u, v = u + 65536.0, v + 65536.0
    row, column = int(u), int(v)
    du, dv = u - row, v - column
    near, far = _TILE[row & 127], _TILE[(row + 1) & 127]
    left, right = column & 127, (column + 1) & 127
    first = near[left] + dv * (near[right] - near[left])
    return float(first + du * (far[left] + dv * (far[right] - far[left]) - first))


@kernel
def grain_scale(footprint: float) -> float:
    """Features a metre for a texture seen at this many metres a pixel: two to four pixels each."""
    return 2.0 ** math.floor(math.log2(0.5 / footprint))


@kernel
def cover(position: float, half_width: float, footprint: float) -> float:
    """The share of a pixel that a stripe around zero covers."""
    overlap = min(position + 0.5 * footprint, half_width) - max(
        position - 0.5 * footprint, -half_width
    )
    return overlap / footprint if overlap > 0.0 else 0.0


@kernel
def put(image: Image, row: int, column: int, colour: Colour, brightness: float) -> None:
    if image.shape[2] == 1:
        grey = 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2]
        image[row, column, 0] = int(min(grey * brightness, 255.0))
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
            block[index] = int(
                min(max(value + np.float32(0.5), np.float32(0.0)), np.float32(255.0))
            )
