"""The wrapper that puts an env on a robot."""

import contextlib
import dataclasses
import functools
import gc
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym

from wheelbase.errors import InputError, note
from wheelbase.formats.settings import read_settings
from wheelbase.formats.text import PathLike
from wheelbase.hardware.fit import Scaling, check_fit, with_sonars_facing
from wheelbase.hardware.link import Link
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.robot import Robot

_BLANKS = {float: math.nan, int: 0, bool: False}
_CREEPS = 0.1  # a least speed above this share of the task's top speed is worth a note


class OnRobot(gym.Wrapper[Any, Any, Any, Any]):
    """Wraps an env so that its actions drive a robot. Nothing moves unless `arm` is true.

    It keeps the env's spaces, units and signs, and runs in real time.

    When the guard stops the robot, the episode is truncated and `info["stop_reason"]` says why.
    With `log`, each episode is saved as a drive log: the first there, and later ones beside it.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        robot_file: PathLike,
        port: str | None = None,
        arm: bool = False,
        log: PathLike | None = None,
    ) -> None:
        super().__init__(env)
        if not isinstance(arm, bool):
            raise InputError(f"arm must be True or False, not {arm!r}.")
        task = self._world.task
        self.briefing = self._world.briefing
        self.robot = with_sonars_facing(read_settings(robot_file, Robot), self.briefing)
        check_fit(self.robot, task)
        self._scaling = Scaling.between(self.robot, task)
        self.scale = self._scaling.scale
        self._robot_file = Path(robot_file)
        self._log = Path(log) if log else None
        self._episodes, self._stepped = 0, 0.0
        self._noted: set[str] = set()
        self._resources = contextlib.ExitStack()
        try:
            self.link = Link(self.robot, port or self.robot.port, arm)
            self._resources.callback(self.link.close)
            self._take_over()
            self._note_limits(arm)
        except BaseException:
            self._resources.close()
            raise

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Stop, and lay a new episode's world around wherever the robot now stands."""
        link = self.link
        link.halt("reset")
        if not self._episodes:
            gc.freeze()  # as the link does, now with what the agent has loaded
        link.await_standstill()
        link.await_telemetry()
        self._next_log()
        link.guard.release()
        with self._stopping():
            return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        with self._stopping():
            result = self.env.step(action)
            terminated, truncated = result[2:4]
            if terminated or truncated:
                self.link.halt("the episode ended")
        return result

    def rearm(self) -> None:
        """Clear `info["fault"]`, once its cause is mended. The robot moves after the next reset."""
        self._noted.discard("fault")
        self.link.guard.rearm()

    def close(self) -> None:
        self._resources.close()
        super().close()

    @property
    def _world(self) -> Any:
        return self.unwrapped

    @contextlib.contextmanager
    def _stopping(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.link.halt(type(error).__name__)
            raise

    def _take_over(self) -> None:
        """Act on the innermost env, so that wrappers in between see the robot's own results."""
        from wheelbase.hardware.sources import open_sensors
        from wheelbase.hardware.stepper import Stepper

        world, sensors = self._world, []
        for sensor in open_sensors(self.link, self._robot_file.parent, self.briefing, self.scale):
            sensors.append(sensor)
            if hasattr(sensor, "close"):
                self._resources.callback(sensor.close)
            if hasattr(sensor, "pinhole"):
                described = {**self.briefing.sensors, "pinhole": sensor.pinhole}
                self.briefing = dataclasses.replace(self.briefing, sensors=described)
        gyro = ["imu"] if self.robot.imu.source == "measured" else []
        self._measured = ",".join(["odometry", *gyro, *(sensor.name for sensor in sensors)])
        self._stepper = Stepper(world.batch, self._scaling, self.link, sensors)
        self._resources.callback(setattr, world, "run", world.run)
        world.run = self._stepper
        for name, method in (("reset", self._reset_world), ("step", self._step_world)):
            setattr(world, name, functools.partial(method, getattr(world, name)))
            self._resources.callback(delattr, world, name)

    def _reset_world(
        self, reset: Callable[..., Any], *, seed: Any = None, options: Any = None
    ) -> Any:
        observation, info = reset(seed=seed, options=options)
        self._stepped = time.monotonic()
        return observation, self._annotated(info, 0.0, self.link.guard.fault)

    def _step_world(self, step: Callable[..., Any], action: Any) -> Any:
        observation, reward, terminated, truncated, info = step(action)
        before, self._stepped = self._stepped, time.monotonic()
        reason = self.link.guard.reason
        if terminated or reason:  # a runaway may end an episode before it is confirmed
            self.link.halt("the episode ended")
            reason = self.link.guard.fault or reason
        if recorder := self._stepper.recorder:
            now = self._world.batch.states["time"][0]
            recorder.add_observation(now, self.briefing.layout.decode(observation))
        if reason and not terminated:
            truncated = True
        if self._stepper.sees_real_world:  # so the simulation may end an episode, but not judge it
            reward, terminated, truncated = 0.0, False, terminated or truncated
        info = self._annotated(info, self._stepped - before, reason)
        if info["fault"]:
            self._note_once("fault", f"The robot is disarmed until rearm(): {info['fault']}.")
        if info["slowed_by"]:
            self._note_once("slowed", f"The guard holds the speed down, for {info['slowed_by']}.")
        return observation, reward, terminated, truncated, info

    def _annotated(
        self, info: dict[str, Any], step_time: float, reason: str | None
    ) -> dict[str, Any]:
        unknown = self._stepper.sees_real_world
        if unknown:
            judged = info.keys() - {"time", "speed"}
            info = info | {key: _BLANKS.get(type(info[key]), info[key]) for key in judged}
        return info | {
            "truth": "unknown" if unknown else "odometry",
            "measured": self._measured,
            "step_time": step_time,
            "data_age": self._stepper.data_age,
            "stop_reason": reason or "",
            "fault": self.link.guard.fault or "",
            "slowed_by": self._stepper.slowed_by,
        }

    def _note_limits(self, armed: bool) -> None:
        if not armed:
            note("The robot is not armed, so it will not move.")
        sonar, least = self.robot.sonar, self.link.least_speed
        if any(gap and channel not in sonar.bearings for channel, gap in sonar.thresholds.items()):
            note("Without [sonar.facing], an echo counts as an obstacle in both directions.")
        if least > _CREEPS * self.scale * self._world.task.demands()[0]:
            setting = "limits.least_speed" if self.robot.limits.least_speed else "link.min_erpm"
            note(f"Below {least:.2f} m/s the robot creeps in pulses, because of {setting}.")

    def _note_once(self, topic: str, message: str) -> None:
        if topic not in self._noted:
            self._noted.add(topic)
            note(message)

    def _next_log(self) -> None:
        self._episodes += 1
        if self._stepper.recorder:
            self._stepper.recorder.close()
            self._stepper.recorder = None
        if self._log:
            folder = self._log if self._episodes == 1 else Path(f"{self._log}-{self._episodes}")
            self._stepper.recorder = recorder = Recorder(
                folder, self.link, self._robot_file, self.scale, self._measured, self.briefing
            )
            self._resources.callback(recorder.close)
