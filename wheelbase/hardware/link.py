"""The thread that owns the port: it listens, asks the guard, and drives or stops."""

import atexit
import contextlib
import dataclasses
import gc
import math
import os
import signal
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from wheelbase.errors import InputError, note
from wheelbase.hardware.drivers.base import Driver, LinkError, Position, Telemetry, Twist
from wheelbase.hardware.guard import Abilities, Guard
from wheelbase.hardware.odometer import Odometry
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.shaping import Creep, trimmed

_CYCLE = 0.02  # [s] at the least
_LAST_STOPS = 3  # one may be lost on the way
_PATIENCE = 3.0  # [s] for which a silent sensor is awaited, or a robot that still rolls
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")
_HISTORY = 4096  # entries that wait to be logged


class Sent(NamedTuple):
    """A command as it went to the robot, before any pulses."""

    time: float
    speed: float
    steering: float


def review(robot: Robot) -> list[str]:
    """Doubts about a robot's file. A mistake in it raises."""
    kind: type[Driver] = robot.driver_class()
    for name in ("imu", "lidar"):
        if getattr(robot, name).source == "measured" and name not in kind.carries(robot):
            raise InputError(f"{name}.source is measured, but {robot.protocol} carries no {name}.")
    return kind.review(robot)


class Link:
    def __init__(self, robot: Robot, url: str, armed: bool, surveying: bool = False) -> None:
        self.url, self.robot = url, robot
        self.sonar: dict[int, tuple[float, float]] = {}  # by channel: the range, and when it came
        self.wheels = (0.0, 0.0)  # [m] rolled by the left and the right, if the base tells
        self.picture: tuple[Any, float] | None = None  # the latest, and when it came
        self.positions: deque[Position] = deque(maxlen=64)
        self.history: deque[Sent | Odometry] = deque(maxlen=_HISTORY)
        self.cycles = 0
        self._steering = 0.0  # as last sent
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._connect(armed, surveying)
        # A full collection of all that is loaded would hold every thread up, the guard's too.
        gc.freeze()
        self._thread = threading.Thread(target=self._serve, name=f"link {url}", daemon=True)
        self._thread.start()
        atexit.register(self.close)
        self._signals: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            for number in signal.Signals:
                if number.name in _ENDING_SIGNALS and signal.getsignal(number) != signal.SIG_IGN:
                    self._signals[number] = signal.signal(number, self._on_signal)

    def check(self) -> None:
        """Raise if the link has failed."""
        if self._error or self._closing.is_set():
            cause = self._error or "closed"
            raise LinkError(f"Lost the robot on {self.url}: {cause}") from self._error

    def await_telemetry(self) -> None:
        """Until odometry and every measured sensor have been heard afresh, and twice in all."""
        guard, start = self.guard, time.monotonic()
        patience = max(_PATIENCE, 2.5 * max(guard.deadlines.values()))
        while True:
            self.check()
            silent = [n for n in guard.heard if guard.heard[n] < start or guard.readings[n] < 2]
            if not silent:
                return
            if time.monotonic() > start + patience:
                raise LinkError(self._describe_silence(silent))
            time.sleep(0.005)

    def await_standstill(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        standing = 0.01 * self.robot.limits.speed
        while abs(self.guard.odometer.rates()[1]) > standing and time.monotonic() < deadline:
            self.check()
            time.sleep(_CYCLE)

    def halt(self, reason: str) -> None:
        """Stop the robot. Wait until it has been told, and any fault that shows is confirmed."""
        self.guard.halt(reason)
        cycles, deadline = self.cycles, time.monotonic() + 0.3
        while self._thread.is_alive() and time.monotonic() < deadline:
            if self.cycles >= cycles + 2 and not self.guard.suspicious:
                return
            time.sleep(0.002)

    def close(self) -> None:
        self.guard.halt("closed")
        self._closing.set()
        self._thread.join(3.0)
        gc.unfreeze()
        atexit.unregister(self.close)
        for number, handler in self._signals.items():
            with contextlib.suppress(ValueError, TypeError):  # only the main thread may
                if signal.getsignal(number) == self._on_signal:
                    signal.signal(number, handler)

    def _connect(self, armed: bool, surveying: bool) -> None:
        robot = self.robot
        kind: type[Driver] = robot.driver_class()
        for doubt in review(robot):
            note(doubt)
        self._port = kind.open(self.url, robot)
        try:
            self._driver = driver = kind(self._port, robot)
            driver.surveying = surveying
            self.least_speed = max(driver.least_speed, robot.limits.least_speed)
            limits = dataclasses.replace(robot.limits, least_speed=self.least_speed)
            abilities = Abilities(
                kind.sonar_deadline, kind.two_motors, driver.resolution, tuple(kind.carries(robot))
            )
            self.guard = Guard(dataclasses.replace(robot, limits=limits), armed, abilities)
            self._creep = Creep(self.least_speed)
            driver.connect()
        except BaseException as error:
            self._port.close()
            if isinstance(error, OSError):
                raise LinkError(f"No {robot.protocol} robot on {self.url}: {error}.") from None
            raise

    def _describe_silence(self, silent: list[str]) -> str:
        if dead := sorted(self.guard.dead_sonars):
            return f"On {self.url}, sonar {dead[0]} is dead: it gives no pulse. Check its wiring."
        message = f"The robot on {self.url} sends no {', '.join(silent)}."
        if self.sonar and any(name.startswith("sonar") for name in silent):
            message += f" The ids that it sends are {', '.join(map(str, sorted(self.sonar)))}."
        return message

    def _on_signal(self, number: int, frame: Any) -> None:
        """Stop the robot, then do whatever the signal would have done."""
        self.halt(signal.Signals(number).name)
        if callable(handler := self._signals[number]):
            handler(number, frame)
        elif handler == signal.SIG_DFL:
            self.close()
            signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)

    def _serve(self) -> None:
        try:
            while not self._closing.is_set():
                start = time.monotonic()
                self._listen()
                self._command()
                self.cycles += 1
                self._closing.wait(start + _CYCLE - time.monotonic())
        except Exception as error:  # whatever a driver raises, the robot must be stopped
            self._error = error
            self.guard.halt("the link failed")
        stops = [self._driver.stop] * _LAST_STOPS
        for finish in (*stops, self._driver.disconnect, self._port.close):
            with contextlib.suppress(Exception):
                finish()

    def _listen(self) -> None:
        heard, now = _only_numbers(self._driver.poll()), time.monotonic()
        self.sonar = self.sonar | {channel: (value, now) for channel, value in heard.sonar.items()}
        if heard.camera is not None:
            self.picture = heard.camera, now
        if heard.gnss:
            self.positions.append(heard.gnss)
        self.guard.hear(heard, now)
        if heard.distance is not None:
            sway = 0.5 * self.robot.wheels.track * (heard.turn or 0.0)
            self.wheels = heard.distance - sway, heard.distance + sway
            self.history.append(self.guard.odometer.latest)

    def _command(self) -> None:
        now = time.monotonic()
        permitted: Twist | None = self.guard.permit(now)
        if permitted is None:
            self.history.append(Sent(now, 0.0, self._steering))
            self._creep.rest()
            self._driver.stop()
            return
        twist = trimmed(permitted, self.robot)
        self._steering = twist.steering
        self.history.append(Sent(time.monotonic(), twist.speed, twist.steering))
        self._driver.drive(self._creep.pulse(twist, self.guard.odometer.latest.distance, now))


def _only_numbers(heard: Telemetry) -> Telemetry:
    """A NaN would pass every comparison that the guard makes, so it counts as nothing heard."""
    sonar = {channel: value for channel, value in heard.sonar.items() if value >= 0.0}
    if not math.isfinite((heard.distance or 0.0) + (heard.turn or 0.0)):
        return dataclasses.replace(heard, distance=None, turn=None, sonar=sonar)
    return dataclasses.replace(heard, sonar=sonar)
