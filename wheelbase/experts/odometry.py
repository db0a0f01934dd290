"""Odometry's privileged agent."""

from wheelbase.briefing import Briefing, Vector


class OdometryExpert:
    """Answers with the true circumferences."""

    observations = ("state",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def reset(self, seed: int | None = None) -> None:
        """It remembers nothing."""

    def act(self, observation: Vector) -> Vector:
        left, right = self._briefing.layout.decode(observation)["circumferences"]
        return self._briefing.actions.encode(rear_left=left, rear_right=right)
