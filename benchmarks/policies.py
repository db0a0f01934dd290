"""How a learned policy stands latency, noise and another length of car, on the default scenario.

Usage: python -m benchmarks.policies Highway Parking --agent ppo --episodes 200
"""

import argparse
import statistics

from docs.generate import table
from wheelbase.bench.episodes import Trial
from wheelbase.bench.runner import run_trials
from wheelbase.envs.mixture import build_task
from wheelbase.world.vehicle import VEHICLES


def stretched(task, factor):
    """The `vehicle` option for the task's own car, this many times as long."""
    usual = build_task(task, {}).briefing.vehicle
    preset = next(name for name, one in VEHICLES.items() if one.length == usual.length)
    lengths = ("wheelbase", "front_overhang", "rear_overhang")
    return {"preset": preset} | {name: factor * getattr(usual, name) for name in lengths}


def conditions(task):
    return {
        "As it is": {},
        "0.15 s late": {"latency": 0.15},
        "0.3 s late": {"latency": 0.3},
        "Twice the noise": {"noise": 2.0},
        "10 % longer": {"vehicle": stretched(task, 1.1)},
        "10 % shorter": {"vehicle": stretched(task, 0.9)},
    }


def cell(trial, count):
    """The success [%], with the collisions [%] in brackets."""
    ((_, episodes),) = run_trials([trial], count, workers=1, progress=lambda *_: None)
    outcomes = [episode.outcome for episode in episodes]
    success, collisions = (
        100 * statistics.mean(outcome == kind for outcome in outcomes)
        for kind in ("success", "collision")
    )
    return f"{success:g} ({collisions:g})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--agent", default="ppo")
    parser.add_argument("--episodes", type=int, default=200)
    arguments = parser.parse_args()
    rows = []
    for task in arguments.tasks:
        trials = [Trial(task, arguments.agent, options) for options in conditions(task).values()]
        rows.append([task, *(cell(trial, arguments.episodes) for trial in trials)])
    print(table(["Task", *conditions(task)], rows))


if __name__ == "__main__":
    main()
