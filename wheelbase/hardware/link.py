"""The thread that owns the port: it listens, asks the guard, and drives or stops."""

import atexit
import contextlib
import math
import os
import signal
import threading
import time
from collections import deque
from typing import Any, NamedTuple

import serial

from wheelbase.errors import InputError
from wheelbase.hardware.drivers.base import LinkError, Twist
from wheelbase.hardware.guard import Guard
from wheelbase.hardware.robot import Robot

_CYCLE = 0.02  # [s] at the least
_SPEED_WINDOW = 0.09  # [s] over which speeds are measured
_LAST_STOPS = 3  # one may be lost on the way


class Odometry(NamedTuple):
    time: float
    distance: float
    turn: float


def open_port(url: str, baud: int) -> Any:
    if not url:
        raise InputError("Name the robot's port, with port= or --port or in its file.")
    try:
        return serial.serial_for_url(url, baud, timeout=0, write_timeout=0.1)
    except (OSError, ValueError) as error:
        raise LinkError(f"Cannot open {url}: {error}") from None


class Link:
    def __init__(self, robot: Robot, url: str, armed: bool) -> None:
        self.guard, self.url, self._robot = Guard(robot, armed), url, robot
        self.sonar: dict[int, tuple[float, float]] = {}  # by channel: the range, and when it came
        self.cycles = 0
        self._recent: deque[Odometry] = deque(maxlen=64)
        self._error: Exception | None = None
        self._closing = threading.Event()
        kind = robot.driver_class()
        self._port = open_port(url, kind.baud)
        try:
            self._driver = kind(self._port, robot)
            self._driver.connect()
        except BaseException as error:
            self._port.close()
            if isinstance(error, OSError):
                raise LinkError(f"No {robot.protocol} robot on {url}: {error}.") from None
            raise
        self._thread = threading.Thread(target=self._serve, name=f"link {url}", daemon=True)
        self._thread.start()
        atexit.register(self.close)
        self._signals: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._signals = {
                n: signal.signal(n, self._on_signal) for n in (signal.SIGINT, signal.SIGTERM)
            }

    def check(self) -> None:
        """Raise if the link has failed."""
        if self._error or self._closing.is_set():
            raise LinkError(
                f"Lost the robot on {self.url}: {self._error or 'closed'}"
            ) from self._error

    def await_telemetry(self, patience: float = 3.0) -> None:
        """Until odometry and every measured sonar have been heard afresh."""
        start, channels = time.monotonic(), self._robot.sonar.thresholds
        while True:
            self.check()
            silent = [f"sonar {c}" for c in channels if self.sonar.get(c, (0.0, 0.0))[1] < start]
            silent += ["odometry"] * (not self._recent or self._recent[-1].time < start)
            if not silent:
                return
            if time.monotonic() > start + patience:
                raise LinkError(f"The robot on {self.url} sends no {', '.join(silent)}.")
            time.sleep(0.005)

    def odometry(self) -> tuple[Odometry, float, float]:
        """The latest, with the speed and the turn rate that led up to it."""
        recent = self._recent.copy()
        last = recent[-1]
        first = next(
            (one for one in reversed(recent) if last.time - one.time > _SPEED_WINDOW), recent[0]
        )
        span = max(last.time - first.time, _SPEED_WINDOW)
        return last, (last.distance - first.distance) / span, (last.turn - first.turn) / span

    def halt(self, reason: str) -> None:
        """Stop the robot, and wait until it has been told."""
        self.guard.halt(reason)
        cycles, deadline = self.cycles, time.monotonic() + 0.3
        while self.cycles < cycles + 2 and self._thread.is_alive() and time.monotonic() < deadline:
            time.sleep(0.002)

    def close(self) -> None:
        self.guard.halt("closed")
        self._closing.set()
        self._thread.join(2.0)
        atexit.unregister(self.close)
        for number, handler in self._signals.items():
            with contextlib.suppress(ValueError, TypeError):  # only the main thread may
                if signal.getsignal(number) == self._on_signal:
                    signal.signal(number, handler)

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
        for finish in (
            *[self._driver.stop] * _LAST_STOPS,
            self._driver.disconnect,
            self._port.close,
        ):
            with contextlib.suppress(Exception):
                finish()

    def _listen(self) -> None:
        heard, now = self._driver.poll(), time.monotonic()
        self.guard.hear(heard.distance is not None, heard.sonar, now)
        self.sonar |= {channel: (value, now) for channel, value in heard.sonar.items()}
        if heard.distance is not None:
            last = self._recent[-1] if self._recent else Odometry(now, heard.distance, 0.0)
            turn = heard.turn
            if turn is None:
                curvature = math.tan(self.guard.steering) / self._robot.wheelbase
                turn = last.turn + curvature * (heard.distance - last.distance)
            self._recent.append(Odometry(now, heard.distance, turn))

    def _command(self) -> None:
        if (permitted := self.guard.permit(time.monotonic())) is None:
            self._driver.stop()
        else:  # HANS's transform, from the front axle's speed and the wheel angle
            speed, steering = permitted
            turn_rate = speed * math.sin(steering) / self._robot.wheelbase
            self._driver.drive(Twist(speed * math.cos(steering), turn_rate, steering))
