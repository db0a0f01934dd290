"""The wrapper that puts an env on a robot."""

import contextlib
import dataclasses
import functools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym

from wheelbase.errors import InputError, note
from wheelbase.formats.settings import read_settings
from wheelbase.formats.text import PathLike
from wheelbase.hardware.fit import check_fit, scale_for
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.robot import Robot, users_class


class OnRobot(gym.Wrapper[Any, Any, Any, Any]):
    """The env's spaces, units and signs, in real time. Nothing moves unless `arm` is true.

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
        from wheelbase.hardware.link import Link  # and with it pyserial
        from wheelbase.hardware.stepper import Stepper

        super().__init__(env)
        world: Any = env.unwrapped
        self.robot, self.briefing = read_settings(robot_file, Robot), world.briefing
        self.scale = scale_for(self.robot, self.briefing)
        if not isinstance(arm, bool):
            raise InputError(f"arm must be True or False, not {arm!r}.")
        check_fit(self.robot, self.briefing, *world.task.demands())
        self._log, self._episodes, self._stepped = Path(log) if log else None, 0, 0.0
        self._resources = contextlib.ExitStack()
        try:
            self.link = Link(self.robot, port or self.robot.port, arm)
            self._resources.callback(self.link.close)
            self._sensors = list(self._open_sensors(Path(robot_file).parent))
        except BaseException:
            self._resources.close()
            raise
        self._stepper = Stepper(world.batch, self.robot, self.link, self._sensors)
        self._measured = ",".join(["odometry", *(sensor.name for sensor in self._sensors)])
        self._resources.callback(setattr, world, "run", world.run)
        world.run = self._stepper
        if not arm:
            note("The robot is not armed, so it will not move.")

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Stop, and lay a new episode's world around wherever the robot now stands."""
        self.link.halt("reset")
        deadline = time.monotonic() + 3.0
        self.link.await_telemetry()
        while (
            abs(self.link.odometry()[1]) > 0.01 * self.robot.limits.speed
            and time.monotonic() < deadline
        ):
            self.link.await_telemetry()
        self._next_log()
        self.link.guard.release()
        with self._stopping():
            observation, info = self.env.reset(seed=seed, options=options)
        self._stepped = time.monotonic()
        return observation, self._annotated(info, 0.0, None)

    def step(self, action: Any) -> Any:
        with self._stopping():
            observation, reward, terminated, truncated, info = self.env.step(action)
            before, self._stepped, reason = self._stepped, time.monotonic(), self.link.guard.reason
            if terminated or truncated:
                self.link.halt("the episode ended")
            if recorder := self._stepper.recorder:
                now = self._world.batch.states["time"][0]
                recorder.add_observation(now, self.briefing.layout.decode(observation))
        truncated |= reason is not None and not terminated
        if self._stepper.sees_real_world:  # so the simulation may end an episode, but not judge it
            reward, terminated, truncated = 0.0, False, terminated or truncated
        return (
            observation,
            reward,
            terminated,
            truncated,
            self._annotated(info, self._stepped - before, reason),
        )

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

    def _annotated(
        self, info: dict[str, Any], step_time: float, reason: str | None
    ) -> dict[str, Any]:
        unknown = self._stepper.sees_real_world
        if unknown:
            blanks = {float: math.nan, int: 0, bool: False}
            info = {k: v if k in ("time", "speed") else blanks[type(v)] for k, v in info.items()}
        return info | {
            "truth": "unknown" if unknown else "odometry",
            "measured": self._measured,
            "step_time": step_time,
            "data_age": self._stepper.data_age,
            "stop_reason": reason or "",
        }

    def _open_sensors(self, folder: Path) -> Iterator[Any]:
        """Those that the robot measures and the task has. Its sonars guard it in any case."""
        from wheelbase.hardware import sources

        robot, briefing, fields = self.robot, self.briefing, self.briefing.layout.slices
        makers: list[Any] = []
        if robot.sonar.source == "measured" and "sonar" in fields:
            channels, needed = robot.sonar.channels, briefing.layout["sonar"].size
            if len(channels) == needed:
                makers.append(functools.partial(sources.MeasuredSonar, self.link, channels))
            else:
                note(f"The robot lacks the task's {needed} sonars, so they are simulated.")
        if robot.camera.source == "measured" and "image" in briefing.layout.pictures:
            makers.append(functools.partial(sources.MeasuredCamera, robot.camera, folder))
        elif robot.camera.source == "measured" and "camera" in briefing.sensors:
            raise InputError('A measured camera needs an env with observation="camera".')
        if robot.gnss.source == "measured" and "gnss" in fields:
            makers.append(functools.partial(sources.MeasuredGnss, robot.gnss))
        for make in (*makers, *map(users_class, robot.sensors)):
            sensor = make(briefing, self.scale)
            self._resources.callback(getattr(sensor, "close", lambda: None))
            if hasattr(sensor, "pinhole"):
                self.briefing = dataclasses.replace(
                    briefing, sensors={**briefing.sensors, "pinhole": sensor.pinhole}
                )
            yield sensor

    def _next_log(self) -> None:
        self._episodes += 1
        if self._stepper.recorder:
            self._stepper.recorder.close()
        if self._log:
            folder = self._log if self._episodes == 1 else Path(f"{self._log}-{self._episodes}")
            self._stepper.recorder = Recorder(
                folder, self.briefing, self.robot.wheels, self.scale, self._measured
            )
            self._resources.callback(self._stepper.recorder.close)
