"""Unchanged agents through the serial link to the emulators, beside the same seeds in simulation.

Usage: python benchmarks/over_the_link.py [SEEDS]. It runs in real time, five episodes at once.
"""

import contextlib
import dataclasses
import sys
import time

import numpy as np

from wheelbase.agents import make_agent
from wheelbase.bench.episodes import Trial, moments, outcome_name, run_episode
from wheelbase.bench.runner import benchmark_seeds, finishing
from wheelbase.envs.batch import Batch
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.emulators.server import Emulator
from wheelbase.hardware.robot import Robot

SHOWN = [
    (Trial("Highway", "hans", {"scenario": "lab"}), "atrv"),
    (Trial("Parking", "seva", {"scenario": "between", "max_episode_steps": 600}), "arduino"),
    (Trial("TrafficJam", "abv", {"scenario": "emergency"}), "vesc"),
    (Trial("Localization", "pole-filter", {"scenario": "campus"}), "vesc"),
    (Trial("Odometry", "batch", {"scenario": "short"}), "vesc"),
]


def drive(trial: Trial, name: str, seed: int) -> tuple[str, list[float]]:
    """The outcome, and every step's true duration. Measured sonars need the emulator to judge."""
    path = f"configs/robots/{name}.toml"
    robot = read_settings(path, Robot)
    world = Batch(trial.task, trial.task_options, 1) if robot.sonar.thresholds else None
    with contextlib.closing(Emulator(robot, world)) as emulator:
        emulator.reset(seed)
        arguments = {"robot_file": path, "port": emulator.port, "arm": True}
        with contextlib.closing(dataclasses.replace(trial, robot=arguments).make_env()) as env:
            infos = [moment.info for moment in moments(env, make_agent(trial.agent, env), seed)]
        time.sleep(1.0)
        outcome = emulator.chassis.outcome.name.lower() if world else outcome_name(infos[-1])
    return infos[-1]["stop_reason"] or outcome, [info["step_time"] for info in infos[2:]]


if __name__ == "__main__":
    seeds = benchmark_seeds(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
    simulated = [[run_episode(trial, seed).outcome for seed in seeds] for trial, _ in SHOWN]
    jobs = [(trial, name, seed) for trial, name in SHOWN for seed in seeds]
    results = dict(finishing(drive, jobs, workers=len(SHOWN)))
    for index, (trial, name) in enumerate(SHOWN):
        outcomes, times = zip(
            *(results[index * len(seeds) + i] for i in range(len(seeds))), strict=True
        )
        periods = 1e3 * np.concatenate(times)
        print(f"{trial.agent} on {name}: simulated {simulated[index]}, linked {list(outcomes)};")
        print(f"  {periods.mean():.1f} ± {periods.std():.1f} ms, worst {periods.max():.0f}")
