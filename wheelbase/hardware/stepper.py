"""One step of a task in real time, moved by the robot's odometry."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.records import Floats
from wheelbase.envs.batch import Batch
from wheelbase.envs.loop import REPORT, RESET, STEP
from wheelbase.errors import checked_choice
from wheelbase.hardware.fit import Scaling
from wheelbase.hardware.link import Link
from wheelbase.hardware.plant import Follower
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.shaping import Ramps
from wheelbase.hardware.sources import Sensor
from wheelbase.world.geometry import Pose, relative
from wheelbase.world.outcome import Outcome

_CATCH_UP = 0.1  # [s] in which the simulated pose closes on the odometry, which comes in jerks
_SENSOR_DEADLINE = 0.6  # [s]


class Stepper:
    """Stands in for `Batch.run`."""

    def __init__(
        self, batch: Batch, scaling: Scaling, link: Link, sensors: Sequence[Sensor]
    ) -> None:
        self._world, self._briefing = Follower(batch), batch.task.briefing
        self._scaling, self._link, self._sensors = scaling, link, sensors
        # With real eyes, the simulated surroundings are not those that the robot is in.
        self.sees_real_world = any(sensor.name != "gnss" for sensor in sensors)
        self.recorder: Recorder | None = None
        self.data_age = 0.0
        self.slowed_by = ""  # the sensor that held the speed down in the last step
        self._distance = self._turn = 0.0  # of the odometry, that the simulation has followed
        self._tick = -math.inf
        self._ramps: Ramps | None = None

    def __call__(self, orders: NDArray[np.int8], actions: Floats) -> tuple[Any, Floats]:
        batch = self._world.batch
        table = self._step(actions) if orders[0] == STEP else batch.carry_out(orders, actions)[1]
        if orders[0] == RESET:
            self._start()
        if pictures := self._measure():
            vectors, _ = batch.carry_out(batch.orders(REPORT), actions)
            return {**pictures, "vector": vectors}, table
        return batch.run(batch.orders(REPORT), actions)[0], table

    @property
    def _pose(self) -> Pose:
        ego = self._world.state["ego"]
        return float(ego["x"]), float(ego["y"]), float(ego["heading"])

    def _start(self) -> None:
        self._world.stand()
        for sensor in self._sensors:
            if hasattr(sensor, "start"):
                sensor.start(self._pose)
        latest = self._link.guard.odometer.latest
        self._distance, self._turn = latest.distance, latest.turn
        self._tick, self.slowed_by = -math.inf, ""
        if self._link.robot.limits.like_the_task:
            self._ramps = Ramps(self._briefing.vehicle, self._world.substep)

    def _step(self, actions: Floats) -> Floats:
        world, guard, state = self._world, self._link.guard, self._world.state
        now = time.monotonic()
        if now - self._tick > self._briefing.period:  # after a delay, do not hurry to make it up
            self._tick = now
        self.slowed_by = ""
        world.act(actions)
        for _ in range(world.substeps):
            speed, steering = self._ramps.follow(*world.command) if self._ramps else world.command
            angle = self._scaling.robot_steering(steering)
            request = self._scaling.scale * speed * math.cos(steering) / math.cos(angle), angle
            guard.request(*request, time.monotonic())
            self._tick += world.substep
            time.sleep(max(self._tick - time.monotonic(), 0.0))
            self._link.check()
            self._follow()
            self.slowed_by = guard.slowed_by or self.slowed_by
            if self.sees_real_world and state["outcome"] == Outcome.COLLISION:
                state["outcome"] = Outcome.RUNNING
            if state["outcome"] or guard.reason:
                break
        guard.request(*request, time.monotonic())  # the agent's time to think begins now
        if self.recorder:
            self.recorder.add_link(start=now)
        return np.asarray(world.conclude())

    def _follow(self) -> None:
        guard, substep, scale = self._link.guard, self._world.substep, self._scaling.scale
        latest, speed, turn_rate = guard.odometer.rates()
        self.data_age = time.monotonic() - latest.time
        ahead = min(self.data_age, 0.1) - substep
        share = min(substep / _CATCH_UP, 1.0)
        rolled = speed * substep + share * (latest.distance + speed * ahead - self._distance)
        turned = turn_rate * substep + share * (latest.turn + turn_rate * ahead - self._turn)
        if not speed and abs(rolled) <= 1e-6:
            rolled = 0.0
        self._distance += rolled
        self._turn += turned
        steering = self._scaling.task_steering(guard.steering)
        self._world.move(rolled / scale, turned, speed / scale, steering)
        if self.recorder:
            self.recorder.add_motion(self._world.state["time"], substep, rolled / scale, turned)

    def _measure(self) -> dict[str, Any]:
        """Put the real sensors' values in the readings. Gives those that are pictures."""
        layout, readings, pictures = self._briefing.layout, self._world.state["readings"], {}
        for sensor in self._sensors:
            if hasattr(sensor, "expect"):
                sensor.expect(self._pose, readings)
            values, taken = sensor.read()
            age = time.monotonic() - taken
            self.data_age = max(self.data_age, age)
            if age > getattr(sensor, "deadline", _SENSOR_DEADLINE):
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
            self._place_fix(values)
        return pictures

    def _place_fix(self, values: Mapping[str, Any]) -> None:
        """Localization also shows a fix from the pose that the agent reports."""
        readings, fields = self._world.state["readings"], self._briefing.layout.slices
        if "gnss" in values and values.get("new_fix") and "gnss_offset" in fields:
            x, y = values["gnss"]
            readings["gnss_offset"] = relative(tuple(readings["pose"]), (x, y, 0.0))[:2]
