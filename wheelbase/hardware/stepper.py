"""One step of a task in real time, moved by the robot's odometry."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import REPORT, RESET, STEP
from wheelbase.errors import checked_choice
from wheelbase.hardware.fit import robot_steering, scale_for, task_steering
from wheelbase.hardware.link import Link
from wheelbase.hardware.plant import Follower
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.sources import Sensor
from wheelbase.world.geometry import relative
from wheelbase.world.outcome import Outcome

_CATCH_UP = 0.1  # [s] in which the simulated pose closes on the odometry, which comes in jerks
_SENSOR_DEADLINE = 0.6  # [s]


class Stepper:
    """Stands in for `Batch.run`."""

    def __init__(self, batch: Batch, robot: Robot, link: Link, sensors: Sequence[Sensor]) -> None:
        self._world, self._robot, self._link, self._sensors = Follower(batch), robot, link, sensors
        self._briefing = batch.task.briefing
        self._scale = scale_for(robot, self._briefing)
        # With real eyes, the simulated surroundings are not those that the robot is in.
        self.sees_real_world = any(sensor.name != "gnss" for sensor in sensors)
        self.recorder: Recorder | None = None
        self.data_age = self._distance = self._turn = 0.0
        self._tick: float | None = None

    def __call__(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Any, Floats]:
        batch = self._world.batch
        table = self._step(actions) if orders[0] == STEP else batch.carry_out(orders, actions)[1]
        if orders[0] == RESET:
            self._start()
        pictures = self._measure()
        observations = (batch.carry_out if pictures else batch.run)(batch.orders(REPORT), actions)[
            0
        ]
        return ({**pictures, "vector": observations} if pictures else observations), table

    def _start(self) -> None:
        self._world.stand()
        for sensor in self._sensors:
            if hasattr(sensor, "start"):
                sensor.start(self._world.state["ego"].item()[:3])
        (_, self._distance, self._turn), _, _ = self._link.odometry()
        self._tick = None

    def _step(self, actions: Floats) -> Floats:
        world, guard, state = self._world, self._link.guard, self._world.state
        # Keep to the beat, but after a delay do not hurry to make it up.
        now = time.monotonic()
        self._tick = (
            now if self._tick is None or now - self._tick > self._briefing.period else self._tick
        )
        world.act(actions)
        for _ in range(world.substeps):
            speed, steering = world.command
            angle = robot_steering(self._robot, self._briefing, steering)
            request = self._scale * speed * math.cos(steering) / math.cos(angle), angle
            guard.request(*request, time.monotonic())
            self._tick += world.substep
            time.sleep(max(self._tick - time.monotonic(), 0.0))
            self._link.check()
            self._follow()
            if self.sees_real_world and state["outcome"] == Outcome.COLLISION:
                state["outcome"] = Outcome.RUNNING
            if state["outcome"] or guard.reason:
                break
        guard.request(*request, time.monotonic())  # the agent's time to think begins now
        return np.asarray(world.conclude())

    def _follow(self) -> None:
        (heard, distance, turn), speed, turn_rate = self._link.odometry()
        substep, scale = self._world.substep, self._scale
        self.data_age = time.monotonic() - heard
        ahead, share = min(self.data_age, 0.1) - substep, min(substep / _CATCH_UP, 1.0)
        rolled = speed * substep + share * (distance + speed * ahead - self._distance)
        turned = turn_rate * substep + share * (turn + turn_rate * ahead - self._turn)
        rolled = rolled if speed or abs(rolled) > 1e-6 else 0.0
        self._distance, self._turn = self._distance + rolled, self._turn + turned
        steering = task_steering(self._robot, self._briefing, self._link.guard.steering)
        self._world.move(rolled / scale, turned, speed / scale, steering)
        if self.recorder:
            self.recorder.add_motion(self._world.state["time"], substep, rolled / scale, turned)

    def _measure(self) -> dict[str, Any]:
        """Put the real sensors' values in the readings. Gives those that are pictures."""
        layout, readings, pictures = self._briefing.layout, self._world.state["readings"], {}
        for sensor in self._sensors:
            values, taken = sensor.read()
            self.data_age = max(self.data_age, time.monotonic() - taken)
            if time.monotonic() - taken > _SENSOR_DEADLINE:
                self._link.guard.halt(f"the {sensor.name} is stale")
            for name, value in values.items():
                checked_choice("field", name, [*layout.slices, *layout.pictures])
                if name in layout.pictures:
                    pictures[name] = np.asarray(value)[None]
                elif not np.isfinite(value).all():
                    self._link.guard.halt(f"the {sensor.name} gave no number")
                elif layout[name].shape:
                    readings[name][: len(value)] = value
                else:
                    readings[name] = value
            if "gnss" in values and "gnss_offset" in layout.slices and values.get("new_fix"):
                readings["gnss_offset"] = relative(
                    tuple(readings["pose"]), (values["gnss"][0], values["gnss"][1], 0.0)
                )[:2]
        return pictures
