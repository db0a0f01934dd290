"""Arrow keys as a driver."""

from collections import deque
from collections.abc import Sequence

import pygame

from wheelbase.briefing import Briefing, Vector
from wheelbase.errors import InputError

HELP = (
    "Up and down set the speed, left and right steer, space stops, V changes the view, Esc leaves."
)

_CHOICES = {
    pygame.K_LEFT: "left",
    pygame.K_RIGHT: "right",
    pygame.K_UP: "faster",
    pygame.K_DOWN: "slower",
    pygame.K_SPACE: "slower",
}


def keyboard_for(briefing: Briefing, speed: float) -> "Keyboard | ChoiceKeys":
    return ChoiceKeys(briefing) if briefing.actions.choices else Keyboard(briefing, speed)


class ChoiceKeys:
    """Each press of a key is one action. Those that come within one step wait their turn."""

    def __init__(self, briefing: Briefing) -> None:
        if not {"idle", *_CHOICES.values()} <= set(briefing.actions.choices):
            raise _not_by_hand(briefing)
        self._actions = briefing.actions
        self._waiting: deque[str] = deque()

    def action(self, events: Sequence[pygame.Event]) -> int:
        pressed = [event.key for event in events if event.type == pygame.KEYDOWN]
        self._waiting.extend(_CHOICES[key] for key in pressed if key in _CHOICES)
        return self._actions.choose(self._waiting.popleft() if self._waiting else "idle")


class Keyboard:
    """The speed stays where it is put. The wheel turns while a key is held, and centres itself."""

    def __init__(self, briefing: Briefing, speed: float) -> None:
        if "steering" not in briefing.actions.slices:
            raise _not_by_hand(briefing)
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


def _not_by_hand(briefing: Briefing) -> InputError:
    return InputError(f"{briefing.task} is not driven by hand. Try: wheelbase run --watch")
