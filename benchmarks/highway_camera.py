"""HANS's pipeline on rendered frames, beside the fast camera model, both against the truth.

`hans` drives from pixels. Twins of the env take the same actions: one has the fast model, one has
it without noise, which is what a perfect pipeline would report, and one gives the true state.
"""

import argparse
import math
import time
from collections import defaultdict
from typing import Any

import gymnasium as gym
import numpy as np

import wheelbase
from wheelbase.baselines.hans.vision.pipeline import RoadCamera
from wheelbase.compiled.records import Floats

Samples = dict[str, list[float]]
Seen = dict[str, Any]
FIRST_SEED = 5000
CAR_LENGTH = 4.5  # [m]
DEVIATIONS = ("offset", "heading", "offset at the axle", "heading at the axle", "range")
RATES = ("dropout", "miss near", "miss far", "ghost", "success", "seconds a frame")


def compare_lane(samples: Samples, seen: Seen, ideal: Seen, truth: Seen) -> None:
    samples["dropout"].append(seen["lane_found"] < 0.5)
    if seen["lane_found"] > 0.5:
        for name in ("offset", "heading"):
            samples[name].append(seen[name] - ideal[name])
            samples[f"{name} at the axle"].append(seen[name] - truth[name])


def reported_gap(zones: Floats, edges: Floats) -> float:
    """The middle of a lane's most confident zone, or infinity."""
    zone = zones.argmax()
    return edges[zone : zone + 2].mean() if zones[zone] > 0.05 else math.inf


def matches(report: float, gap: float) -> bool:
    return abs(report - gap) < 0.25 * abs(gap) + CAR_LENGTH


def compare_zones(samples: Samples, seen: Seen, ideal: Seen, gaps: Floats, edges: Floats) -> None:
    for lane in range(2):
        report, due = (reported_gap(s["vehicles"][lane], edges) for s in (seen, ideal))
        real = any(matches(report, gap) for gap in (due, *gaps[lane]))
        samples["ghost"].append(report < math.inf and not real)
        if due < math.inf:
            kind = "miss near" if due < 0.5 * edges[-1] else "miss far"
            samples[kind].append(not matches(report, due))


def compare_ranges(samples: Samples, camera: RoadCamera, gaps: Floats, sight: float) -> None:
    """In the far half, as `range_deviation` is defined: a share of the gap, at full range."""
    for sighting in camera.sightings:
        report = sighting.range - camera.bonnet
        gap = min(gaps[1 - sighting.lanes[0]], key=lambda gap: abs(gap - report))
        if gap > 0.5 * sight and matches(report, gap):
            samples["range"].append((report / gap - 1.0) / (gap / sight))


def drive(pixels: Samples, model: Samples, looks: dict[str, bool], seed: int) -> None:
    options = ({"observation": "camera"} | looks, {}, {"noise": 0.0}, {"observation": "state"})
    envs = [gym.make("wheelbase/Highway-v1", scenario="traffic", **given) for given in options]
    briefing, layouts = envs[0].unwrapped.briefing, [e.unwrapped.briefing.layout for e in envs]
    agent, camera = wheelbase.make_agent("hans", envs[0]), RoadCamera(briefing)
    edges = briefing.sensors["camera"].zone_edges
    observations, ended = [env.reset(seed=seed)[0] for env in envs], False
    ours = {"offset": -0.5 * briefing.priors["lane_width"], "heading": 0.0}
    while not ended:
        frame, fast, ideal, truth = (
            a.decode(o) for a, o in zip(layouts, observations, strict=True)
        )
        began = time.process_time()
        ours = camera.see(frame["image"], ours["offset"], ours["heading"])
        pixels["seconds a frame"].append(time.process_time() - began)
        gaps = truth["neighbours"][:, :, 0] - 0.5 * (briefing.vehicle.length + CAR_LENGTH)
        for samples, seen in ((pixels, ours), (model, fast)):
            compare_lane(samples, seen, ideal, truth)
            compare_zones(samples, seen, ideal, gaps, edges)
        compare_ranges(pixels, camera, gaps, edges[-1])
        action = agent.act(observations[0])
        steps = [env.step(action) for env in envs]
        observations, ended = [step[0] for step in steps], any(steps[0][2:4])
    pixels["success"].append(steps[0][4]["is_success"])


def figure(name: str, values: list[float]) -> str:
    """The RMS of a deviation or the mean of a rate, and the number of samples."""
    if not values:
        return ""
    value = math.sqrt(np.mean(np.square(values))) if name in DEVIATIONS else np.mean(values)
    return f"{value:.4f} ({len(values)})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("--looks", nargs="*", default=[], help="such as: shadows arrows dusk")
    given, pixels, model = parser.parse_args(), defaultdict(list), defaultdict(list)
    for seed in range(FIRST_SEED, FIRST_SEED + given.episodes):
        drive(pixels, model, dict.fromkeys(given.looks, True), seed)
    print(f"{'':<22}{'pipeline':<18}fast model")
    for name in DEVIATIONS + RATES:
        print(f"{name:<22}{figure(name, pixels[name]):<18}{figure(name, model[name])}")
