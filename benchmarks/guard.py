"""How soon the guard stops an emulated robot, and how far short of a wall.

Usage: python -m benchmarks.guard [--runs N]
Through ROS 2: tests/ros/loopback .venv-ros/bin/python -m benchmarks.guard --ros
"""

import argparse
import contextlib
import functools
import itertools
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator

from benchmarks.over_the_link import ROBOTS, emulator_process
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.emulators.faults import Hidden
from wheelbase.hardware.emulators.server import Server, serve
from wheelbase.hardware.link import Link
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.ros.node import Node
from wheelbase.hardware.ros.topics import COMMAND_TYPES, Topics

WIRING = ["swapped-encoder", "dead-encoder", "dead-motor", "runaway"]


def robot_named(name: str) -> Robot:
    return read_settings(ROBOTS / f"{name}.toml", Robot)


@contextlib.contextmanager
def linked(name: str, **keywords: object) -> Iterator[tuple[Link, Server]]:
    with (
        contextlib.closing(serve(robot_named(name), **keywords)) as emulator,
        contextlib.closing(Link(robot_named(name), emulator.port, armed=True)) as link,
    ):
        yield link, emulator


def set_off(link: Link) -> None:
    link.guard.rearm()
    link.await_standstill()
    link.await_telemetry()
    link.guard.release()


def drive(link: Link, speed: float, seconds: float, pause: Callable = time.sleep) -> None:
    end = time.monotonic() + seconds
    while not link.guard.reason and time.monotonic() < end:
        link.guard.request(speed, 0.0, time.monotonic())
        pause(0.01)


def time_to_stop(
    link: Link, emulator: Server, speed: float, spoil: Callable[[], None], under_way: bool = True
) -> float:
    """From the fault until the robot has been told to stop for good. Infinite if it never is."""
    set_off(link)
    time.sleep(0.0 if under_way else 1.0)
    drive(link, speed, random.uniform(0.8, 1.0) if under_way else 0.0)
    if link.guard.reason:
        return math.nan  # the machine stalled, and that stopped it first
    start = time.monotonic()
    spoil()
    drive(link, speed, 3.0)
    time.sleep(0.1)
    emulator.faults.wiring, emulator.faults.silent_after = set(), {}
    return emulator.chassis.stopped_at - start if link.guard.reason else math.inf


def show(title: str, values: list[float], unit: str) -> None:
    valid = [value for value in values if not math.isnan(value)]
    print(f"{title}: {len(valid)} runs, {min(valid):.3f} to {max(valid):.3f} {unit}", flush=True)


def wiring_faults(name: str, runs: int) -> None:
    times = []
    with linked(name) as (link, emulator):
        for run, fault in itertools.product(range(runs), WIRING):
            speed = random.choice([0.1, -0.1, 0.2])
            spoil = functools.partial(setattr, emulator.faults, "wiring", {fault})
            times.append(time_to_stop(link, emulator, speed, spoil, under_way=run % 2 == 1))
            if not math.isnan(times[-1]) and not link.guard.fault:
                print(f"  {fault} was taken for: {link.guard.reason}")
    show(f"{name}, a wiring fault", times, "s")


def walls(name: str) -> None:
    """With brakes and a reaction that are no better than the robot's file says."""
    limits, gaps = robot_named(name).limits, []
    half = 0.5 * limits.reaction - 0.02
    weakest = Hidden(latency=half, speed_lag=half, braking=limits.deceleration)
    for speed in (0.2, 0.5 * limits.speed, limits.speed):
        wall = 0.3 + speed + speed**2 / limits.acceleration
        with linked(name, hidden=weakest, wall=wall) as (link, emulator):
            set_off(link)
            drive(link, speed, 40.0)
            time.sleep(1.5)
            gaps.append(emulator.scenery.gap if "threshold" in link.guard.reason else math.nan)
    show(f"{name}, the gap left at a wall", gaps, "m")


def silent_topics(name: str, runs: int) -> None:
    topics = Topics.of(robot_named(name))
    with linked(name) as (link, emulator):
        for topic in (topics.odometry, topics.imu, topics.scan):
            spoil = functools.partial(setattr, emulator.faults, "silent_after", {topic: 0.0})
            times = [time_to_stop(link, emulator, 0.2, spoil) for _ in range(runs)]
            show(f"{name}, {topic} falls silent", times, "s")


def robots_death(name: str) -> float:
    """From the kill of the robot's node until another node hears a stop."""
    robot, stops = robot_named(name), []

    def hear(message: object) -> None:
        speed = message.drive.speed if robot.base == "ackermann" else message.twist.linear.x
        if not speed:
            stops.append(time.monotonic())

    with (
        emulator_process(ROBOTS / f"{name}.toml") as (process, port),
        contextlib.closing(Link(robot, port, armed=True)) as link,
        contextlib.closing(Node("witness", port)) as witness,
    ):
        topics = Topics.of(robot)
        witness.subscribe(COMMAND_TYPES[topics.command_type], topics.command, hear, depth=10)
        set_off(link)
        drive(link, 0.2, random.uniform(1.0, 1.2), witness.spin)
        stops.clear()
        start = time.monotonic()
        process.kill()
        drive(link, 0.2, 3.0, witness.spin)
        witness.spin(0.1)
    return min(stops, default=math.inf) - start


def our_death(name: str, number: signal.Signals) -> float:
    with (
        contextlib.closing(serve(robot_named(name))) as emulator,
        tempfile.TemporaryDirectory() as log,
    ):
        command = ["exercise", ROBOTS / f"{name}.toml", "--arm", "--log", log]
        with subprocess.Popen([sys.executable, "-m", "wheelbase", *command]) as process:
            while not emulator.chassis.wanted_speed and process.poll() is None:
                time.sleep(0.01)
            time.sleep(random.uniform(0.4, 0.6))
            start = time.monotonic()
            process.send_signal(number)
            time.sleep(1.0)
            stopped_at = math.inf if emulator.chassis.wanted_speed else emulator.chassis.stopped_at
            process.kill()
        time.sleep(1.2)  # until its watchdog has gone
    return stopped_at - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--ros", action="store_true", help="only under tests/ros/loopback")
    given = parser.parse_args()
    if given.ros and "WHEELBASE_LOOPBACK" not in os.environ:
        parser.error("Run it under tests/ros/loopback, which keeps ROS 2 off the network.")
    random.seed(0)
    for name in ["turtlebot3", "f1tenth"] if given.ros else ["arduino", "vesc", "atrv"]:
        wiring_faults(name, given.runs)
        if name != "vesc":  # which has nothing to see a wall with
            walls(name)
        if given.ros:
            silent_topics(name, given.runs)
            show(
                f"{name}, its node is killed", [robots_death(name) for _ in range(given.runs)], "s"
            )
            signals = [signal.SIGKILL, signal.SIGSTOP] * math.ceil(given.runs / 2)
            show(f"{name}, ours is killed or hangs", [our_death(name, n) for n in signals], "s")


if __name__ == "__main__":
    main()
