"""A task's world, carried along by motion that comes from outside it."""

import math
from typing import Any

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import ACT, ACT_AGAIN, ADVANCE, CONCLUDE, REPORT
from wheelbase.world.geometry import along_arc


class Follower:
    """Runs the loop's stages one at a time, with the move left to the caller. In task units."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.state = batch, batch.states[0]
        self.substeps = batch.task.substeps * batch.task.briefing.repeat  # of one action
        self.substep = batch.task.period / batch.task.substeps
        self._moves = 0  # since the action
        self._judged = False  # whether a repeat of the action has ended the episode
        batch.prepare_to_follow()

    def stand(self) -> None:
        """After a reset: whatever speed the scenario starts at, a robot starts at rest."""
        self.state["ego"]["speed"] = self.state["command"]["speed"] = 0.0
        if "speed" in self.batch.task.briefing.layout.slices:
            self.state["readings"]["speed"] = 0.0

    @property
    def command(self) -> tuple[float, float]:
        return float(self.state["command"]["speed"]), float(self.state["command"]["steering"])

    def act(self, actions: Floats) -> None:
        self._moves, self._judged = 0, False
        self.batch.follow(ACT, actions)

    def move(self, distance: float, turn: float, speed: float, steering: float) -> None:
        """One substep. `speed` is the rear axle's."""
        ego = self.state["ego"]
        ego["x"], ego["y"], ego["heading"] = along_arc(
            ego["x"], ego["y"], ego["heading"], distance, turn
        )
        ego["speed"], ego["steering"] = speed / math.cos(steering), steering
        ego["odometer"] += distance
        self.batch.follow(ADVANCE, self.batch.no_actions)
        self._moves += 1
        step_is_over = self._moves % self.batch.task.substeps == 0
        if step_is_over and self._moves < self.substeps and not self.state["outcome"]:
            self.batch.follow(CONCLUDE, self.batch.no_actions)
            self._judged = bool(self.state["outcome"])
            if not self._judged:
                self.batch.follow(ACT_AGAIN, self.batch.no_actions)

    def conclude(self) -> Any:
        """Sense and judge. Gives the table of results."""
        if not self._judged:
            self.batch.follow(CONCLUDE, self.batch.no_actions)
        reward = self.state["reward"]
        table = self.batch.carry_out(self.batch.orders(REPORT), self.batch.no_actions)[1]
        table[0] = reward  # which a report leaves out
        return table
