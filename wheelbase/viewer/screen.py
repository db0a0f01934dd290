"""Whether there is a screen to open a window on."""

import os

import pygame

from wheelbase.errors import InputError

_UNSEEN = ("offscreen", "dummy")  # SDL's drivers that draw to nowhere


def require_screen() -> None:
    """SDL falls back on an unseen window in silence. One that was asked for by name is allowed."""
    try:
        pygame.display.init()
        is_seen = pygame.display.get_driver() not in _UNSEEN
    except pygame.error:
        is_seen = False
    if not is_seen and os.environ.get("SDL_VIDEODRIVER") not in _UNSEEN:
        raise InputError(
            "There is no display to open a window on. "
            "Record a video instead: wheelbase run TASK --video clip.mp4"
        )
