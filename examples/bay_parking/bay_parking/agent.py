import math
from typing import Any

from bay_parking.task import GOAL_Y
from wheelbase.authoring import Briefing


class Reverser:
    """Drives one turning radius past the bay, and reverses in."""

    def __init__(self, briefing: Briefing) -> None:
        self.briefing, self.reversing = briefing, False

    def reset(self, seed: int | None = None) -> None:
        self.reversing = False

    def act(self, observation: Any) -> Any:
        seen, vehicle = self.briefing.layout.decode(observation), self.briefing.vehicle
        x, y, heading = seen["pose"]
        to_go, lock = vehicle.turning_radius + 0.05 - x, vehicle.max_steering
        self.reversing |= to_go < 0.03
        if not self.reversing:
            return self.briefing.actions.encode(speed=to_go, steering=0.4 * (3 - y) - 2 * heading)
        steering = min(max(3.5 * (heading - 0.5 * math.pi) - 0.8 * x, -lock), lock)
        ready = abs(steering - seen["steering"]) < 0.25
        speed = -min(0.8, y - GOAL_Y) if ready else 0.0
        return self.briefing.actions.encode(speed=speed, steering=steering)
