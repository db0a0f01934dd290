"""A window that shows frames in real time."""

import os

import pygame

from wheelbase.errors import InputError

_UNSEEN = ("offscreen", "dummy")  # SDL's drivers that draw to nowhere


def lacks_display() -> bool:
    """SDL falls back on an unseen window in silence. One that was asked for by name is allowed."""
    if os.environ.get("SDL_VIDEODRIVER") in _UNSEEN:
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return True
    return pygame.display.get_driver() in _UNSEEN


class Window:
    """`events` are those since the last frame. `closed` says that the user wants to leave."""

    def __init__(self, title: str, period: float) -> None:
        try:
            pygame.display.init()
        except pygame.error as error:
            raise InputError(f"Cannot open a window ({error}). Record a video instead.") from None
        pygame.display.set_caption(title)
        self.period, self._clock = period, pygame.time.Clock()
        self.events: list[pygame.Event] = []
        self.closed = False

    def show(self, frame: pygame.Surface) -> None:
        if not pygame.display.get_init():  # another env has closed the display that all share
            pygame.display.init()
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != frame.get_size():
            screen = pygame.display.set_mode(frame.get_size())
        screen.blit(frame, (0, 0))
        pygame.display.flip()
        self._clock.tick(1.0 / self.period)
        self.events = pygame.event.get()
        for event in self.events:
            escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            self.closed |= escape or event.type == pygame.QUIT

    def close(self) -> None:
        pygame.display.quit()
