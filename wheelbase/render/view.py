"""A whole frame: the picture, with the vehicle's trail, above the status panel."""

import dataclasses
from collections import deque
from collections.abc import Sequence

import numpy as np
import pygame
from numpy.typing import NDArray

from wheelbase.render.palette import REPORTED, TRAIL, Colour
from wheelbase.render.panel import PANEL_HEIGHT, draw_panel
from wheelbase.render.perspective import Orbit, Perspective
from wheelbase.render.top_down import TopDown
from wheelbase.world.scene import Overlay, Scene

_WIDTH = 1280
_NARROWEST_PANEL = 640  # [pixels] across, below which it could not be read
_TRAIL_STEPS = 1200


class View:
    """Draws the Scenes of an episode in turn. A step back in time starts a new trail.

    `size` is the width and height of a whole frame. Without one, the height suits the Scene.
    """

    def __init__(self, kind: str = "top", size: tuple[int, int] | None = None) -> None:
        self._size = size
        self.orbit, self._solid = Orbit(), kind == "3d"
        self._trails: dict[Colour, deque[tuple[float, float]]] = {}
        self._time = 0.0

    def draw(self, scene: Scene, overlay: Overlay | None = None) -> pygame.Surface:
        if scene.time < self._time or scene.time == 0.0:
            self._trails.clear()
        self._time = scene.time
        for colour, pose in ((TRAIL, scene.pose), (REPORTED, scene.reported)):
            if pose:
                self._trails.setdefault(colour, deque(maxlen=_TRAIL_STEPS)).append(pose[:2])
        trails = [(np.array(points), colour) for colour, points in self._trails.items()]
        overlay = overlay or Overlay()

        size, panel_height = self._divide(scene)
        if self._size:  # a flatter picture spans more, so as to show all that the usual one does
            spanned = scene.view_width * max(1.0, scene.view_aspect * size[0] / size[1])
            scene = dataclasses.replace(scene, view_width=spanned)
        frame = pygame.Surface((size[0], size[1] + panel_height))
        picture = Perspective(scene, size, self.orbit) if self._solid else TopDown(scene, size)
        frame.blit(picture.draw(trails, overlay), (0, 0))
        if panel_height:
            panel = draw_panel(scene, overlay.labels, _WIDTH)
            if size[0] != _WIDTH:
                panel = pygame.transform.smoothscale(panel, (size[0], panel_height))
            frame.blit(panel, (0, size[1]))
        return frame

    def _divide(self, scene: Scene) -> tuple[tuple[int, int], int]:
        """The size of the picture, and the height of the panel: 0 where there is no room for it."""
        if not self._size:
            height = 16 * round(_WIDTH * scene.view_aspect / 16)  # as video codecs want
            return (_WIDTH, height), PANEL_HEIGHT
        width, height = self._size
        panel_height = round(PANEL_HEIGHT * width / _WIDTH)
        if width < _NARROWEST_PANEL or 3 * panel_height > height:
            panel_height = 0
        return (width, height - panel_height), panel_height

    def steer(self, events: Sequence[pygame.Event]) -> None:
        """V switches between the two kinds of view, and the mouse moves the 3D one."""
        self.orbit.steer(events)
        for event in events:
            self._solid ^= event.type == pygame.KEYDOWN and event.key == pygame.K_v


def pixels(frame: pygame.Surface) -> NDArray[np.uint8]:
    """A fresh RGB array: rows, columns, channels."""
    data = bytearray(pygame.image.tobytes(frame, "RGB"))
    return np.frombuffer(data, np.uint8).reshape(frame.get_height(), frame.get_width(), 3)
