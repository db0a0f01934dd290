"""A camera that takes pictures."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.compiled.records import Bools, dtype_of, pack
from wheelbase.sensors.imaging.ground import KNOT_SPACING, Pavement, draw_ground, draw_sky
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.solids import Solid, draw_solids
from wheelbase.sensors.imaging.texture import Image, expose
from wheelbase.world.geometry import Pose, compose

_DUSK_GAIN, _DUSK_NOISE = 0.4, 1.5
_ALL_DASHED = np.ones(1, bool)


@dataclass(frozen=True)
class Exposure:
    channels: int
    dusk: bool
    pixel_noise: float  # in grey levels


class Renderer(threading.local):
    """`solids` is room for a task to list what stands in view. Each thread has its own."""

    def __init__(
        self, camera: Pinhole, pavement: Pavement, exposure: Exposure, dashed: Bools = _ALL_DASHED
    ) -> None:
        self.camera, self._exposure, self._dashed = camera, exposure, dashed
        self.shape = (camera.height, camera.width, exposure.channels)
        self.solids: Any = np.zeros(512, dtype_of(Solid))
        self._packed, self._pavement = pack(camera), pack(pavement)
        self._knots = np.zeros((camera.height, camera.width // KNOT_SPACING + 2, 2))
        self._planes = np.zeros((exposure.channels, camera.width + KNOT_SPACING), np.uint8)
        self._depth: Any = np.empty((camera.width, camera.height), np.float32)
        self._sky: Image | None = None

    def shoot(
        self,
        pose: Pose,
        locate: Callable[..., None],
        way: Any,
        station: float,
        solids: int,
        noise: float,
        seed: int,
        second: bool = False,
    ) -> Image:
        """The picture from a vehicle's pose, with the first so many solids.

        `locate` finds the ground on `way`, near `station`. `noise` scales the pixel noise, and
        `seed` picks it. With `second`, it is from the right camera of a stereo pair.
        """
        eye = compose(pose, (self.camera.x, -self.camera.baseline * second, 0.0))
        if self._sky is None:
            self._sky = np.zeros(self.shape, np.uint8)
            draw_sky(self._packed, self._sky)
        image = self._sky.copy()
        locate(self._packed, eye, way, float(station), self._knots)
        rows = image.reshape(len(image), -1)
        draw_ground(self._packed, self._pavement, self._dashed, self._knots, self._planes, rows)
        draw_solids(self._packed, eye, self.solids[:solids], image, self._depth)
        gain, boost = (_DUSK_GAIN, _DUSK_NOISE) if self._exposure.dusk else (1.0, 1.0)
        deviation = boost * (self._exposure.pixel_noise * noise)
        expose(image.reshape(-1), gain, deviation, seed % 2**31 + second)
        return image
