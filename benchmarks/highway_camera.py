"""HANS's pipeline on rendered frames, against the truth and beside the fast model's defaults.

python benchmarks/highway_camera.py [--episodes N] [--scenario NAME] [--looks shadows,arrows]

`hans` drives from pixels. Two twins of the env take the same actions: one has the fast model
without noise, which says what a perfect pipeline would report, and one gives the true gaps.
"""

import argparse
import math
import time
from collections import defaultdict

import gymnasium as gym
import numpy as np

import wheelbase
from wheelbase.baselines.hans.vision.pipeline import RoadCamera
from wheelbase.briefing import Briefing

Samples = dict[str, list[float]]
FIRST_SEED = 5000  # apart from the benchmark's


def compare_lane(samples: Samples, ours: dict, ideal: dict, truth: dict) -> None:
    samples["dropout"].append(1.0 - ours["lane_found"])
    if ours["lane_found"] and ideal["lane_found"] > 0.5:
        for name in ("offset", "heading"):
            samples[name].append(ours[name] - ideal[name])
            samples[f"true {name}"].append(ours[name] - truth[name])


def compare_vehicles(
    samples: Samples,
    camera: RoadCamera,
    ideal: dict,
    truth: dict,
    briefing: Briefing,
    length: float,
) -> None:
    """A report counts as a vehicle's if it is within a quarter of its gap, plus a car's length."""
    sight = briefing.sensors["camera"].range
    every_gap = truth["neighbours"][:, :, 0] - 0.5 * (briefing.vehicle.length + length)
    for lane in range(2):
        reports = [s.range - camera.bonnet for s in camera.sightings if 1 - lane in s.lanes]
        report = reports[0] if reports else math.inf
        gap = min(every_gap[lane], key=lambda gap: abs(gap - report))
        matched = abs(gap - report) < 0.25 * gap + length
        samples["ghost"].append(bool(reports) and not matched)
        if ideal["vehicles"][lane].max() > 0.05:
            zone = ideal["vehicles"][lane].argmax()
            near, far = briefing.sensors["camera"].zone_edges[zone : zone + 2]
            seen = 0.75 * near - length < report < 1.25 * far + length
            samples["miss near" if near + far < sight else "miss far"].append(not seen)
            if seen and matched and gap > 0.5 * sight:
                samples["range"].append((report / gap - 1.0) / (gap / sight))


def drive(samples: Samples, scenario: str, looks: list[str], seed: int) -> None:
    options = (
        {"observation": "camera"} | dict.fromkeys(looks, True),
        {"noise": 0.0},
        {"observation": "state"},
    )
    envs = [gym.make("wheelbase/Highway-v0", scenario=scenario, **given) for given in options]
    briefings = [env.unwrapped.briefing for env in envs]
    agent, camera = wheelbase.make_agent("hans", envs[0]), RoadCamera(briefings[0])
    observations, ended = [env.reset(seed=seed)[0] for env in envs], False
    pose, length = (-0.5 * briefings[0].priors["lane_width"], 0.0), briefings[0].vehicle.length
    while not ended:
        seen, ideal, truth = (
            b.layout.decode(o) for b, o in zip(briefings, observations, strict=True)
        )
        began = time.process_time()
        ours = camera.see(seen["image"], *pose)
        samples["time"].append(time.process_time() - began)
        pose = ours["offset"], ours["heading"]
        compare_lane(samples, ours, ideal, truth)
        compare_vehicles(samples, camera, ideal, truth, briefings[0], length)
        action = agent.act(observations[0])
        steps = [env.step(action) for env in envs]
        observations, ended = [step[0] for step in steps], any(steps[0][2:4])
    samples["success"].append(steps[0][4]["is_success"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("--scenario", default="traffic")
    parser.add_argument("--looks", default="", help="options of the pictures to switch on")
    given, samples = parser.parse_args(), defaultdict(list)
    for seed in range(FIRST_SEED, FIRST_SEED + given.episodes):
        drive(samples, given.scenario, [look for look in given.looks.split(",") if look], seed)
    for name in ("offset", "heading", "true offset", "true heading", "range"):
        rms = math.sqrt(np.mean(np.square(samples[name])))
        print(f"{name:<13} {rms:.4f} RMS of {len(samples[name])}")
    for name in ("dropout", "miss near", "miss far", "ghost", "success", "time"):
        print(f"{name:<13} {np.mean(samples[name]):.4f} mean of {len(samples[name])}")
