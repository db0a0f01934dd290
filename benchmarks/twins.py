"""How well `identify` finds the hidden values of emulated robots, from a minute of `exercise`.

Usage: python -m benchmarks.twins [--robots N] [--first-seed N]
Through ROS 2: tests/ros/loopback .venv-ros/bin/python -m benchmarks.twins --ros
"""

import argparse
import contextlib
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.over_the_link import ROBOTS, emulator_process
from wheelbase.bench.processes import finishing
from wheelbase.errors import InputError
from wheelbase.formats.settings import read_settings
from wheelbase.hardware import LinkError
from wheelbase.hardware.link import Link
from wheelbase.hardware.recorder import Recorder
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.twin.drive import read_drive
from wheelbase.hardware.twin.exercise import exercise, usual_speed
from wheelbase.hardware.twin.identify import Estimate, identify

RANGES = {
    "latency": (0.02, 0.2),
    "speed_lag": (0.1, 0.3),
    "steering_lag": (0.08, 0.2),
    "speed_gain": (0.85, 1.15),
    "steering_gain": (0.8, 1.2),
    "steering_offset": (0.015, 0.05),  # to either side
}


def trial(name: str, seed: int, seconds: float) -> tuple[dict[str, float], dict[str, Estimate]]:
    os.environ["ROS_DOMAIN_ID"] = str(os.getpid() % 100)  # apart from the other robots
    rng, path = np.random.default_rng([seed, *name.encode()]), ROBOTS / f"{name}.toml"
    hidden = {key: rng.uniform(*limits) for key, limits in RANGES.items()}
    hidden["steering_offset"] *= rng.choice([-1.0, 1.0])
    flags = [f"--hidden={key}={value}" for key, value in hidden.items()]
    with tempfile.TemporaryDirectory() as log, emulator_process(path, *flags) as (_, port):
        with (
            contextlib.closing(Link(read_settings(path, Robot), port, armed=True)) as link,
            contextlib.closing(Recorder(Path(log), link, path)) as recorder,
        ):
            try:
                exercise(link, recorder, seconds, usual_speed(link), length=4.0)
            except LinkError as error:  # as when the machine stalls. What was logged still counts.
                print(name, seed, error, flush=True)
        try:
            return hidden, identify(read_drive(Path(log))).estimates
        except InputError:  # too short
            return hidden, dict.fromkeys(RANGES, Estimate(doubt="the drive was cut short"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=8, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--at-once", type=int, default=4)
    parser.add_argument("--ros", action="store_true", help="only under tests/ros/loopback")
    given = parser.parse_args()
    if given.ros and "WHEELBASE_LOOPBACK" not in os.environ:
        parser.error("Run it under tests/ros/loopback, which keeps ROS 2 off the network.")
    names = ["turtlebot3", "f1tenth"] if given.ros else ["arduino", "vesc", "atrv"]
    seeds = range(given.first_seed, given.first_seed + given.robots)
    jobs = [(name, seed, given.seconds) for name in names for seed in seeds]
    results = dict(finishing(trial, jobs, given.at_once))
    for name in names:
        own = [results[index] for index, job in enumerate(jobs) if job[0] == name]
        print(name)
        for key in RANGES:
            pairs = [(hidden[key], found[key]) for hidden, found in own if not found[key].doubt]
            if key == "latency":
                errors, unit = [1e3 * (one.value - true) for true, one in pairs], "ms"
            else:
                errors, unit = [100.0 * (one.value / true - 1.0) for true, one in pairs], "%"
            held = sum(one.low <= true <= one.high for true, one in pairs)
            listed = " ".join(f"{error:+.1f}" for error in errors)
            print(f"  {key}: {len(pairs)} determined, {held} in the interval, [{unit}] {listed}")


if __name__ == "__main__":
    main()
