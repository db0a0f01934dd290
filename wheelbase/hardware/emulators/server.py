"""Serves a firmware on a pseudo-terminal, with the faults of a real cable."""

import contextlib
import os
import random
import select
import threading
import time
from collections import deque
from dataclasses import dataclass

from wheelbase.envs.batch import Batch
from wheelbase.errors import InputError
from wheelbase.hardware.emulators.chassis import Chassis
from wheelbase.hardware.robot import Robot

_TICK = 0.004  # [s]


@dataclass
class Faults:
    """The rates are for each reply. All may be changed while it runs."""

    boot_delay: float = 0.0  # [s] for which it ignores the host, from the first byte
    latency: float = 0.0  # [s]
    split: float = 0.0
    corrupt: float = 0.0
    drop: float = 0.0
    wrap: bool = False  # start the counters just short of overflowing
    unplug_after: float = float("inf")  # [s]


class Emulator:
    """`port` is its device's name. With a `world`, its sonars see that task's surroundings."""

    def __init__(
        self, robot: Robot, world: Batch | None = None, faults: Faults | None = None
    ) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("The emulator needs a pseudo-terminal: Linux, macOS or WSL.")
        import tty

        self.faults = faults or Faults()
        self.chassis = Chassis(robot, world, 2**31 - 200 if self.faults.wrap else 0)
        self.firmware = robot.part("emulators", "Firmware")(self.chassis)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port, self.lock = os.ttyname(self._slave), threading.Lock()
        self._random, self._outbox = random.Random(0), deque[tuple[float, bytes]]()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._thread.start()

    def reset(self, seed: int) -> None:
        with self.lock:
            self.chassis.reset(seed)

    def wait(self) -> None:
        self._thread.join()

    def close(self) -> None:
        self._closing.set()
        self.wait()

    def _serve(self) -> None:
        start = then = time.monotonic()
        first_byte, plugged = float("inf"), True
        while not self._closing.is_set():
            ready = select.select([self._master] * plugged, [], [], _TICK)[0]
            data, now = os.read(self._master, 4096) if ready else b"", time.monotonic()
            first_byte = min(first_byte, now) if data else first_byte
            if plugged and now - start > self.faults.unplug_after:
                plugged = False
                os.close(self._master)
            with self.lock:
                self.chassis.advance(now - then)
                booted = now - first_byte >= self.faults.boot_delay
                for reply in self.firmware.run(data if booted else b"", now):
                    self._post(reply, now)
            while plugged and self._outbox and self._outbox[0][0] <= now:
                with contextlib.suppress(BlockingIOError):  # nobody is reading
                    os.write(self._master, self._outbox.popleft()[1])
            then = now
        for descriptor in (self._slave, *[self._master] * plugged):
            os.close(descriptor)

    def _post(self, reply: bytes, now: float) -> None:
        faults, chance, due = self.faults, self._random, now + self.faults.latency
        if chance.random() < faults.drop:
            return
        if chance.random() < faults.corrupt:
            place = chance.randrange(len(reply))
            reply = (
                reply[:place]
                + bytes([reply[place] ^ chance.randrange(1, 256)])
                + reply[place + 1 :]
            )
        cut = chance.randrange(1, len(reply)) if chance.random() < faults.split else len(reply)
        self._outbox.append((due, reply[:cut]))
        if cut < len(reply):
            self._outbox.append((due + _TICK, reply[cut:]))
