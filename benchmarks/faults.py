"""Inject faults into moving emulated robots, and time the stop. The argument is how many."""

import contextlib
import itertools
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym

from wheelbase.bench.processes import finishing
from wheelbase.formats.settings import read_settings
from wheelbase.hardware import OnRobot
from wheelbase.hardware.emulators.server import Emulator
from wheelbase.hardware.robot import Robot

FORWARD = [0.0, 0.0]  # half the speed limit


def _keep_driving(env: OnRobot) -> None:
    for _ in range(10):
        if any(env.step(FORWARD)[2:4]):
            return


def _spoil(setting: str) -> Callable[[OnRobot, Emulator], None]:
    def inject(env: OnRobot, emulator: Emulator) -> None:
        setattr(emulator.faults, setting, 1.0)
        _keep_driving(env)

    return inject


def _raise(env: OnRobot, _: Emulator) -> None:
    with contextlib.suppress(ValueError):
        env.step([math.nan, 0.0])


def _interrupt(env: OnRobot, _: Emulator) -> None:
    with contextlib.suppress(KeyboardInterrupt):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.5)


FAULTS: dict[str, Callable[[OnRobot, Emulator], Any]] = {
    "the agent stalls": lambda *_: time.sleep(0.35),
    "replies are lost": _spoil("drop"),
    "an exception": _raise,
    "a reset": lambda env, _: env.reset(),
    "Ctrl-C": _interrupt,
}


@contextlib.contextmanager
def emulated(name: str, **options: Any) -> Iterator[tuple[OnRobot, Emulator]]:
    path = f"configs/robots/{name}.toml"
    plain = gym.make("wheelbase/Highway-v0", vehicle="robot", **options)
    with (
        contextlib.closing(Emulator(read_settings(path, Robot))) as emulator,
        contextlib.closing(OnRobot(plain, path, emulator.port, arm=True)) as env,
    ):
        yield env, emulator


def time_to_stop(env: OnRobot, emulator: Emulator, fault: str) -> float:
    """From the fault until the robot is told to stop. Infinite if it then moves again."""
    env.reset(seed=0)
    while not emulator.chassis.wanted_speed:
        *_, terminated, truncated, info = env.step(FORWARD)
        if info["fault"]:
            raise RuntimeError(f"A sound robot was disarmed: {info['fault']}")
        if terminated or truncated:
            env.reset(seed=0)
    start = time.monotonic()
    FAULTS[fault](env, emulator)
    emulator.faults.drop = 0.0
    time.sleep(0.05)
    if fault != "a reset":
        env.step(FORWARD)
    chassis = emulator.chassis
    return chassis.stopped_at - start if chassis.stopped_at >= chassis.moved_at else math.inf


def run(name: str, count: int) -> list[float]:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with emulated(name) as (env, emulator):
        return [
            time_to_stop(env, emulator, fault)
            for fault in itertools.islice(itertools.cycle(FAULTS), count)
        ]


if __name__ == "__main__":
    each = math.ceil((int(sys.argv[1]) if len(sys.argv) > 1 else 1000) / 3)
    jobs = [(name, each) for name in ("arduino", "vesc", "atrv")]
    for index, times in finishing(run, jobs, workers=3):
        stopped, late = sum(t < math.inf for t in times), sum(t > 0.3 for t in times)
        print(f"{jobs[index][0]}: {stopped}/{each} stopped, {late} late, worst {max(times):.3f} s")
