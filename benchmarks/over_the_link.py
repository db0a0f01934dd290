"""Unchanged agents on emulated robots, in real time, beside the same seeds in simulation.

Usage: python benchmarks/over_the_link.py [--seeds N] [--at-once N] [--only WORD]
Through ROS 2: make bench-ros ARGS="--seeds 10"
"""

import argparse
import contextlib
import dataclasses
import json
import os
import re
import select
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wheelbase.agents import make_agent
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments, outcome_name, run_episode
from wheelbase.bench.processes import finishing
from wheelbase.errors import InputWarning
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.robot import Robot

ROBOTS = Path(__file__).parents[1] / "configs" / "robots"


class Rig(NamedTuple):
    """With `lidar`, the robot's lidar stands in for the task's sonars or lidars."""

    agent: str
    task: str
    robot: str
    scenario: str | None = None
    lidar: bool = False

    @property
    def trial(self) -> Trial:
        options = {"scenario": self.scenario} if self.scenario else {}
        return Trial(f"{self.task}-v0", self.agent, options)

    def __str__(self) -> str:
        words = [self.agent, self.task, self.scenario, self.robot, "lidar" if self.lidar else None]
        return " ".join(filter(None, words))


SERIAL = [
    Rig("hans", "Highway", "atrv", "lab"),
    Rig("seva", "Parking", "arduino"),
    Rig("seva", "Parking", "vesc"),
    Rig("abv", "TrafficJam", "vesc", "emergency"),
    Rig("pole-filter", "Localization", "vesc", "campus"),
    Rig("batch", "Odometry", "vesc", "urban"),
]
ROS = [
    Rig("hans", "Highway", "turtlebot3", "lab", lidar=True),
    Rig("seva", "Parking", "f1tenth", lidar=True),
    Rig("ppo", "Parking", "f1tenth", lidar=True),
    Rig("clone", "Parking", "f1tenth", lidar=True),
    Rig("seva", "PullOut", "f1tenth", lidar=True),
    Rig("ppo", "PullOut", "f1tenth", lidar=True),
    # Over these courses, dead reckoning drifts a lane away from the road that the lidar sees.
    Rig("ppo", "Highway", "f1tenth"),
    Rig("ppo", "TrafficJam", "f1tenth"),
]


@contextlib.contextmanager
def emulator_process(path: Path, *flags: object) -> Iterator[tuple[subprocess.Popen, str]]:
    """`wheelbase emulate` for a robot file, and its port."""
    protocol = read_settings(path, Robot).protocol
    command = [sys.executable, "-m", "wheelbase", "emulate", protocol, "--robot", path, *flags]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield process, process.stdout.readline().decode().strip()
        finally:
            process.kill()


def drive(rig: Rig, seed: int) -> tuple[str, list[float]]:
    """The outcome, and every step's true duration. With real sensors, the emulator judges."""
    warnings.simplefilter("ignore", InputWarning)
    os.environ["ROS_DOMAIN_ID"] = str(os.getpid() % 100)  # apart from the other episodes
    trial, text = rig.trial, (ROBOTS / f"{rig.robot}.toml").read_text()
    with contextlib.ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "robot.toml"
        path.write_text(text.replace("stands_in = false", f"stands_in = {json.dumps(rig.lidar)}"))
        world = []
        if rig.lidar or read_settings(path, Robot).sonar.thresholds:
            world = ["--task", trial.task, "--seed", seed]
            world += [f"--set={key}={value}" for key, value in trial.task_options.items()]
        emulator, port = stack.enter_context(emulator_process(path, *world))
        arguments = {"robot_file": str(path), "port": port, "arm": True}
        with contextlib.closing(dataclasses.replace(trial, robot=arguments).make_env()) as env:
            infos = [moment.info for moment in moments(env, make_agent(trial.agent, env), seed)]
        outcome = outcome_name(infos[-1])
        if world:
            told, _, _ = select.select([emulator.stdout], [], [], 2.0)
            outcome = emulator.stdout.readline().decode().split()[-1] if told else "unfinished"
    return infos[-1]["stop_reason"] or outcome, [info["step_time"] for info in infos[2:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=FIRST_BENCHMARK_SEED)
    parser.add_argument("--at-once", type=int, default=4)
    parser.add_argument("--only", default="", help='a pattern, such as "seva Parking"')
    parser.add_argument("--ros", action="store_true", help="only under tests/ros/loopback")
    given = parser.parse_args()
    if given.ros and "WHEELBASE_LOOPBACK" not in os.environ:
        parser.error("Use make bench-ros, which keeps ROS 2 off the network.")
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    shown = [rig for rig in (ROS if given.ros else SERIAL) if re.search(given.only, str(rig))]
    jobs = [(rig, seed) for rig in shown for seed in seeds]
    simulated = [run_episode(rig.trial, seed).outcome for rig, seed in jobs]
    results = {}
    for index, result in finishing(drive, jobs, given.at_once):
        print(*jobs[index], result[0], f"after {len(result[1])} steps", file=sys.stderr)
        results[index] = result
    for row, title in enumerate(shown):
        own = range(row * len(seeds), (row + 1) * len(seeds))
        periods = 1e3 * np.concatenate([results[index][1] for index in own])
        print(f"{title}: simulated {dict(Counter(simulated[index] for index in own))},")
        print(f"  linked {dict(Counter(results[index][0] for index in own))},")
        print(f"  {periods.mean():.1f} ± {periods.std():.1f} ms, worst {periods.max():.0f}")


if __name__ == "__main__":
    main()
