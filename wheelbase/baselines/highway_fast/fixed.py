"""Policies that make one choice, whatever they see."""

from typing import Any, ClassVar

from wheelbase.briefing import Briefing


class _Fixed:
    choice: ClassVar[str]

    def __init__(self, briefing: Briefing) -> None:
        self._action = briefing.actions.choose(self.choice)

    def reset(self, seed: int | None = None) -> None:
        return

    def act(self, observation: Any) -> int:
        return self._action


class Idle(_Fixed):
    """Holds its lane at 25 m/s."""

    choice = "idle"


class Slower(_Fixed):
    """Holds its lane at 20 m/s."""

    choice = "slower"


class Faster(_Fixed):
    """Holds its lane at 30 m/s."""

    choice = "faster"
