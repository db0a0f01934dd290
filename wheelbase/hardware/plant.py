"""A task's world, carried along by motion that comes from outside it."""

import math
from typing import Any

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import ACT, ADVANCE, CONCLUDE
from wheelbase.world.geometry import along_arc


class Follower:
    """Runs the loop's stages one at a time, with the move left to the caller. In task units."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.state = batch, batch.states[0]
        self.substeps = batch.task.substeps
        self.substep = batch.task.briefing.period / self.substeps

    def stand(self) -> None:
        """After a reset: whatever speed the scenario starts at, a robot starts at rest."""
        self.state["ego"]["speed"] = self.state["command"]["speed"] = 0.0
        if "speed" in self.batch.task.briefing.layout.slices:
            self.state["readings"]["speed"] = 0.0

    @property
    def command(self) -> tuple[float, float]:
        return float(self.state["command"]["speed"]), float(self.state["command"]["steering"])

    def act(self, actions: Floats) -> None:
        self.batch.carry_out(self.batch.orders(ACT), actions)

    def move(self, distance: float, turn: float, speed: float, steering: float) -> None:
        """One substep. `speed` is the rear axle's."""
        ego = self.state["ego"]
        ego["x"], ego["y"], ego["heading"] = along_arc(
            ego["x"], ego["y"], ego["heading"], distance, turn
        )
        ego["speed"], ego["steering"] = speed / math.cos(steering), steering
        ego["odometer"] += distance
        self.batch.carry_out(self.batch.orders(ADVANCE), self.batch.no_actions)

    def conclude(self) -> Any:
        """Sense and judge. Gives the table of results."""
        return self.batch.carry_out(self.batch.orders(CONCLUDE), self.batch.no_actions)[1]
