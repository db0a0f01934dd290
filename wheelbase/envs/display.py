"""Connects an env's `render_mode` to a view. Pygame loads at the first frame."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.errors import checked_choice, checked_size, note
from wheelbase.world.scene import Scene

if TYPE_CHECKING:
    from wheelbase.render.view import View
    from wheelbase.render.window import Window

RENDER_MODES = ["human", "rgb_array"]
VIEWS = ["top", "3d"]


def frame_rate(period: float) -> float:
    """Frames a second, as a whole number where it is one."""
    rate = 1.0 / period
    return round(rate) if abs(rate - round(rate)) < 1e-9 else rate


class Display:
    def __init__(self, mode: str | None, view: str, size: Any, title: str) -> None:
        checked_choice("view", view, VIEWS)
        if mode is not None:
            checked_choice("render_mode", mode, RENDER_MODES)
        self._mode, self._kind, self._title = mode, view, title
        self._size = None if size is None else checked_size("frame_size", size)
        self._view: View | None = None
        self._window: Window | None = None

    def render(self, scene: Scene, period: float) -> NDArray[np.uint8] | None:
        from wheelbase.render.view import View, pixels
        from wheelbase.render.window import Window, lacks_display

        self._view = self._view or View(self._kind, self._size)
        if self._mode == "rgb_array":
            return pixels(self._view.draw(scene))
        if self._window is None:
            self._window = Window(self._title, period)
            if lacks_display():  # no error, since programs of release 0.1 ran on without one
                note('There is no display, so render_mode="human" shows nothing. Use "rgb_array".')
        self._window.period = period
        self._window.show(self._view.draw(scene))
        self._view.steer(self._window.events)
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
        self._view = self._window = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Display, (self._mode, self._kind, self._size, self._title)
