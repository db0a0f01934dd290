"""The smallest task whose action is a choice and whose observation is a table."""

from typing import Annotated

import shapely

import wheelbase
import wheelbase.authoring as wb

CHOICES = ("left", "idle", "right", "faster", "slower", "stop", "honk")


class Action:
    order: float


class Readings:
    order: Annotated[wb.Floats, 3]
    step: Annotated[wb.Floats, 3]


class GearsInfo(wb.Info):
    reward_order: float


class GearsState(wb.State):
    action: Action
    readings: Readings
    info: GearsInfo


class Setup:
    length: int = 6


@wb.kernel
def nothing(state, setup):
    pass


@wb.kernel
def sense(state, setup):
    for row in range(3):
        state.readings.order[row] = state.action.order + row
        state.readings.step[row] = state.steps * row


@wb.kernel
def judge(state, setup):
    state.info.reward_order = state.action.order
    if state.steps == setup.length:
        state.outcome = wb.Outcome.SUCCESS


class Gears(wb.Task):
    summary = "The reward is the number of the choice."
    state = GearsState
    stages = wb.Stages(nothing, nothing, nothing, sense, judge)

    def prepare(self):
        self.setup = Setup()
        columns = [
            wb.Field("order", -8.0, 8.0, "", "The last one, plus the row.", (3,)),
            wb.Field("step", 0.0, 16.0, "", "Times the row.", (3,)),
        ]
        self.brief(wb.Layout(columns, table=True), [wb.Field.choice("order", CHOICES, "")])

    def scene(self, state):
        road = shapely.box(-9, -3, 9, 3)
        return wb.Scene.of(
            state.time, self.vehicle, state.ego, bodies=[], roads=[road], view_width=40.0
        )


ID = wheelbase.register_task("Gears", Gears, max_episode_steps=9)
