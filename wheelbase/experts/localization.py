"""Localization's privileged agent."""

import math

from wheelbase.briefing import Briefing, Vector
from wheelbase.world.geometry import rotate


class Expert:
    """Is handed the reported pose's true error, and takes it away.

    It localizes nothing. It shows that the actions can meet the rules, and not that the sensors
    can: `recovering-filter` shows that.
    """

    observations = ("state",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def reset(self, seed: int | None = None) -> None:
        """It keeps nothing from one step to the next."""

    def act(self, observation: Vector) -> Vector:
        ahead, left, turned = self._briefing.layout.decode(observation)["error"].tolist()
        # The error is in the true frame, and the action in the reported one.
        ahead, left = rotate(ahead, left, math.cos(turned), -math.sin(turned))
        return self._briefing.actions.encode(forward=-ahead, left=-left, turn=-turned)
