"""Arrow keys as a driver."""

from collections.abc import Sequence

import pygame

from wheelbase.briefing import Briefing, Vector
from wheelbase.errors import InputError

HELP = (
    "Up and down set the speed, left and right steer, space stops, V changes the view, Esc leaves."
)


class Keyboard:
    """The speed stays where it is put. The wheel turns while a key is held, and centres itself."""

    def __init__(self, briefing: Briefing, speed: float) -> None:
        if "steering" not in briefing.actions.slices:
            raise InputError(f"{briefing.task} is not driven by hand. Try: wheelbase run --watch")
        self._actions, self._period = briefing.actions, briefing.period
        self._held: set[int] = set()
        self._speed, self._steering = speed, 0.0

    def action(self, events: Sequence[pygame.Event]) -> Vector:
        tapped = {event.key for event in events if event.type == pygame.KEYDOWN}
        for event in events:
            if event.type == pygame.KEYDOWN:
                self._held.add(event.key)
            elif event.type == pygame.KEYUP:
                self._held.discard(event.key)
        keys = self._held | tapped
        push = (pygame.K_UP in keys) - (pygame.K_DOWN in keys)
        turn = (pygame.K_LEFT in keys) - (pygame.K_RIGHT in keys)

        top_speed, lock = (self._actions.centre + self._actions.half_range).tolist()
        self._speed = 0.0 if pygame.K_SPACE in keys else self._speed
        self._speed += push * 0.4 * top_speed * self._period
        if "pedal" in self._actions.slices:
            self._speed = -1.0 if pygame.K_SPACE in keys else {1: 0.7, 0: 0.0, -1: -0.5}[push]
        if turn:
            self._steering += turn * 0.5 * lock * self._period
        else:
            self._steering *= 0.05**self._period
        action = self._actions.encode(
            **dict(zip(self._actions.slices, (self._speed, self._steering), strict=True))
        )
        self._speed, self._steering = self._actions.decode(action).values()
        return action
