"""Serves a firmware on a pseudo-terminal, with the faults of a real cable."""

import contextlib
import math
import os
import random
import select
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import Any

from wheelbase.envs.batch import Batch
from wheelbase.errors import InputError
from wheelbase.hardware.emulators.chassis import Chassis
from wheelbase.hardware.emulators.faults import Faults, Hidden
from wheelbase.hardware.emulators.scenery import Scenery, TaskScenery
from wheelbase.hardware.robot import Robot

__all__ = ["Emulator", "Faults", "Server", "serve"]

_TICK = 0.004  # [s]


class Server(ABC):
    """A robot in a thread. Its sensors see a task's `world`, or else a `wall` so far ahead."""

    port: str

    def __init__(
        self,
        robot: Robot,
        world: Batch | None = None,
        faults: Faults | None = None,
        hidden: Hidden | None = None,
        wall: float = math.inf,
    ) -> None:
        self.faults = faults or Faults()
        self.scenery = TaskScenery(robot, world) if world else Scenery(robot, wall)
        self.chassis = Chassis(robot, self.scenery, self.faults, hidden or Hidden())
        self.lock = threading.Lock()
        self._closing = threading.Event()
        self._open()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._thread.start()

    def reset(self, seed: int) -> None:
        with self.lock:
            self.scenery.reset(seed)

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it still runs."""
        self._thread.join(seconds)
        return self._thread.is_alive()

    def close(self) -> None:
        self._closing.set()
        self.wait()

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _serve(self) -> None: ...


class Emulator(Server):
    """A robot on a serial line. `port` is its device's name."""

    def _open(self) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("The emulator needs a pseudo-terminal: Linux, macOS or WSL.")
        import tty

        self.firmware = self.chassis.robot.part("emulators", "Firmware")(self.chassis)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._random = random.Random(0)
        self._outbox = deque[tuple[float, bytes]]()  # each with when it is due

    def _serve(self) -> None:
        start = then = time.monotonic()
        first_byte, cable = math.inf, [self._master]
        while not self._closing.is_set():
            ready, _, _ = select.select(cable, [], [], _TICK)
            data = os.read(self._master, 4096) if ready else b""
            now = time.monotonic()
            if data:
                first_byte = min(first_byte, now)
            if cable and now - start > self.faults.unplug_after:
                os.close(cable.pop())
            with self.lock:
                self.chassis.advance(now - then)
                booted = now - first_byte >= self.faults.boot_delay
                for reply in self.firmware.run(data if booted else b"", now):
                    self._post(reply, now)
            while cable and self._outbox and self._outbox[0][0] <= now:
                with contextlib.suppress(BlockingIOError):  # nobody is reading
                    os.write(self._master, self._outbox.popleft()[1])
            then = now
        for descriptor in (self._slave, *cable):
            os.close(descriptor)

    def _post(self, reply: bytes, now: float) -> None:
        faults, rng, due = self.faults, self._random, now + self.faults.latency
        if rng.random() < faults.drop:
            return
        if rng.random() < faults.corrupt:
            damaged = bytearray(reply)
            damaged[rng.randrange(len(reply))] ^= rng.randrange(1, 256)
            reply = bytes(damaged)
        cut = rng.randrange(1, len(reply)) if rng.random() < faults.split else len(reply)
        self._outbox.append((due, reply[:cut]))
        if cut < len(reply):
            self._outbox.append((due + _TICK, reply[cut:]))


def serve(robot: Robot, *arguments: Any, **keywords: Any) -> Server:
    """The emulator of this robot's protocol, with Server's arguments."""
    if robot.protocol != "ros2":
        return Emulator(robot, *arguments, **keywords)
    from wheelbase.hardware.emulators.ros2 import RosEmulator

    return RosEmulator(robot, *arguments, **keywords)
