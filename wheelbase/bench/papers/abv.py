"""The ABV demonstration (section VI, figures 8 and 9), and how well it keeps its promises."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.signal import butter, filtfilt

from wheelbase.baselines.abv.agent import Abv
from wheelbase.baselines.abv.differentiator import Differentiator
from wheelbase.baselines.abv.situation import Manoeuvre
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments
from wheelbase.bench.papers import Reproduction, Request
from wheelbase.bench.processes import finishing
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.bench.tables import Table
from wheelbase.compiled.records import Floats
from wheelbase.envs.roads.state import PERIOD
from wheelbase.render.figures import COLOURS, figure, save

Log = dict[str, Floats]
SCENARIOS = ("demo", "stop-and-go", "cut-in", "emergency", "handover", "dense")


def drive(options: Mapping[str, Any], seed: int) -> Log:
    """Each key of `info` at every step, and what the agent measured and did."""
    env = Trial("TrafficJam", "abv", options).make_env()
    world: Any = env.unwrapped
    agent, rows = Abv(world.briefing), []
    for moment in moments(env, agent, seed):
        seen, slope = agent.seen, agent.seen.differentiator.slope
        own = {
            "steering": math.degrees(world.layout.decode(moment.observation)["steering"]),
            "pedal": agent.pedal,
            "manual": agent.manoeuvre is Manoeuvre.MANUAL,
            "measured_gap": seen.distance if seen.distance < math.inf else math.nan,
            "relative_speed": math.nan if slope is None else slope,
        }
        rows.append(moment.info | own)
    return {key: np.array([row[key] for row in rows], float) for key in rows[0]}


def jerk_rms(speed: Floats) -> float:
    """Of a speed at 10 Hz, after a second-order 1 Hz low-pass run both ways."""
    smooth = filtfilt(*butter(2, 1.0, fs=1.0 / PERIOD), speed)
    return float(np.sqrt(np.mean((np.diff(smooth, 2) / PERIOD**2) ** 2)))


def steady_headways(log: Log) -> Floats:
    """Behind a leader, once neither speed nor gap has changed for 3 s, and under the limit."""
    speed, gap = (np.lib.stride_tricks.sliding_window_view(log[k], 30) for k in ("speed", "gap"))
    steady = (np.ptp(speed, axis=1) < 0.3) & (np.ptp(gap, axis=1) < 0.5) & (gap[:, -1] < 45.0)
    held_back = log["speed"][29:] < 0.85 * log["speed_limit"][29:]
    held_back &= log["manual"][29:] == 0.0
    return np.asarray(log["headway"][29:][steady & held_back & (speed[:, -1] > 3.0)])


def stopping_gaps(log: Log) -> Floats:
    """The gap each time that the car comes to rest behind something that stands too."""
    standing = log["speed"] < 0.02
    stops = np.flatnonzero(standing[1:-5] & ~standing[:-6]) + 1
    still = abs(log["gap"][stops + 5] - log["gap"][stops]) < 0.02
    return np.asarray(log["gap"][stops[still & (log["gap"][stops] < 20.0)]])


def pedal_reversals(log: Log) -> float:
    """How often a minute the pedal goes from 2 % of drive to 2 % of brake, or back."""
    signs = np.sign(log["pedal"][abs(log["pedal"]) > 0.02])
    return float(np.count_nonzero(np.diff(signs)) * 60.0 / (PERIOD * len(log["pedal"])))


def _measures(scenario: str, seed: int) -> dict[str, Any]:
    log = drive({"scenario": scenario}, seed)
    rests = PERIOD * np.flatnonzero((log["speed"] < 0.02) & (log["distance"] > 50.0))
    return {
        "top speed": [3.6 * log["speed"].max()],
        "first rest": rests[:1],
        "success": log["is_success"][-1],
        "collision": log["collision"][-1],
        "headways": steady_headways(log),
        "gaps": stopping_gaps(log),
        "lane": log["lane_rms"][-1],
        "excess": (log["speed"] - log["speed_limit"]).max(),
        "reversals": pedal_reversals(log),
    }


def reproduce(request: Request) -> Reproduction:
    seeds = benchmark_seeds(request.runs or 200)
    jobs = [(scenario, seed) for scenario in SCENARIOS for seed in seeds]
    results: dict[str, list[dict[str, Any]]] = {name: [] for name in SCENARIOS}
    for done, (index, result) in enumerate(finishing(_measures, jobs, request.workers), start=1):
        results[jobs[index][0]].append(result)
        request.progress(done, len(jobs))

    def span(runs: list[dict[str, Any]], key: str, digits: int = 2) -> str:
        values = np.concatenate([run[key] for run in runs])
        return f"{values.min():.{digits}f} to {values.max():.{digits}f}" if len(values) else ""

    rows = [
        [
            name,
            *(f"{sum(run[key] for run in runs):.0f}" for key in ("success", "collision")),
            span(runs, "headways"),
            span(runs, "gaps"),
            *(f"{max(run[key] for run in runs):.2f}" for key in ("lane", "excess")),
            f"{np.mean([run['reversals'] for run in runs]):.1f}",
        ]
        for name, runs in results.items()
    ]
    header = ["", "successes", "collisions", "steady headway [s]", "stops at [m]"]
    header += ["worst lane RMS [m]", "most over the limit [m/s]", "pedal reversals a minute"]
    demo = drive({"scenario": "demo"}, FIRST_BENCHMARK_SEED)
    story = [
        ["Top speed", "47 km/h", f"{span(results['demo'], 'top speed', 0)} km/h"],
        ["Stops behind the still car", "at 26 s", f"at {span(results['demo'], 'first rest', 0)} s"],
    ]
    tables = [
        Table("ABV", ["", "paper", "ours"], story),
        Table(f"{len(seeds)} seeds", header, rows),
    ]
    return Reproduction(tables, [save(_plots(demo), request.out / "abv.png")])


def _plots(demo: Log) -> Any:
    sheet, axes = figure(3, 2, (12.0, 8.0))
    (speed, steering), (distance, relative), (fooled, robust) = axes
    time, opening = PERIOD * np.arange(len(demo["speed"])), slice(600)
    speed.plot(time, 3.6 * demo["speed"], color=COLOURS[0])
    speed.plot(time, 3.6 * demo["speed_limit"], ":", color=COLOURS[4])
    steering.plot(time, demo["steering"], color=COLOURS[0], linewidth=0.8)
    distance.plot(time[opening], demo["measured_gap"][opening], color=COLOURS[0])
    relative.plot(time[opening], demo["relative_speed"][opening], color=COLOURS[0])

    # The same distances, as if a guard rail 6 m ahead were now and then taken for the target.
    spoilt = np.where((time % 7.0 < 0.45) & (time > 30.0), 6.0, demo["measured_gap"])[opening]
    fooled.plot(time[opening], spoilt, color=COLOURS[0])
    for sigma, name, colour in ((1e3, "no gate", COLOURS[4]), (0.7, "eq. 10", COLOURS[0])):
        differentiator, slopes = Differentiator(PERIOD, sigma=sigma), []
        for value in spoilt.tolist():
            differentiator.add(value)
            slopes.append(differentiator.slope or math.nan)
        robust.plot(time[opening], slopes, color=colour, label=name)
    robust.legend()
    labels = ["speed [km/h]", "steering [°]", "distance [m]", "relative speed [m/s]"]
    labels += ["distance, with a rail [m]", "relative speed [m/s]"]
    for plot, label in zip(axes.flat, labels, strict=True):
        plot.set(xlabel="time [s]", ylabel=label)
    return sheet
