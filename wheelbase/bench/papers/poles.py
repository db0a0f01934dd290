"""The pole filter's experiments (section V): Table II, the timings, and figures 6 and 7."""

import statistics
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.baselines.poles.agents import PoleFilter, detections
from wheelbase.baselines.poles.mapping import Mapper
from wheelbase.baselines.poles.settings import Settings
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments
from wheelbase.bench.papers import Reproduction, Request
from wheelbase.bench.processes import finishing
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.bench.tables import Table
from wheelbase.compiled.records import Floats
from wheelbase.envs.localization.camera import past_pose
from wheelbase.envs.localization.scenario import Rules
from wheelbase.formats.pole_map import write_pole_map
from wheelbase.render.figures import COLOURS, figure, save
from wheelbase.world.route import project

# Its driver tries to repeat one line, as the paper's did, and its drives are whole laps.
TASK = "Localization-v0"
LAPS = 2
PAPER = {"campus": ("0.177", "0.175"), "avenue": ("0.140", "0.139")}  # particles, Kalman [m]
FRAME_RATES, COUNTS = (22.0, 18.0, 14.0, 11.0), (50, 100, 250, 500, 1000, 2000)


@dataclass(frozen=True)
class Run:
    particles: float  # repeatability [m]: of the particle filter,
    output: float  # of the output filter,
    driver: float  # and of the true path
    lateral_rms: float
    reinitialisations: int
    times: Mapping[str, float]  # [s] for a frame


def build_map(scenario: str, seed: int = FIRST_BENCHMARK_SEED - 1) -> Floats:
    """The mapper's poles after one lap with reference poses, on a seed that is not scored."""
    env = Trial(TASK, "gps-ekf", {"scenario": scenario}).make_env()
    world: Any = env.unwrapped
    mapper, ended = Mapper(Settings(sensor=world.briefing.sensors["poles"])), False
    env.reset(seed=seed)
    while not ended:
        observation, _, ended, _, _ = env.step(np.zeros(3))
        seen = world.layout.decode(observation)
        if seen["new_frame"] > 0.5:
            state = world.get_state()["states"][0]
            taken = state["time"] - seen["frame_age"]
            mapper.add_frame(taken, past_pose(state, max(taken, 0.0)), detections(seen))
    return mapper.poles()


def repeatability(stations: Floats, offsets: Floats, length: int) -> float:
    """The deviation of the lateral position from lap to lap at one place, as an RMS over places."""
    places = np.arange(stations[0], stations[-1] - (LAPS - 1) * length)
    order = np.argsort(stations)
    laps = [
        np.interp(places + lap * length, stations[order], offsets[order]) for lap in range(LAPS)
    ]
    return float(np.sqrt(np.var(laps, axis=0, ddof=1).mean()))


def drive(options: Mapping[str, Any], count: int, seed: int) -> Run:
    env = Trial(TASK, "pole-filter", {**options, "laps": LAPS}).make_env()
    world: Any = env.unwrapped
    agent = PoleFilter(world.briefing, count=count)
    route = world.task.setup.route
    times: dict[str, list[float]] = {"Tracking": [], "Particle filter": [], "Output filter": []}
    tracks, station = [], 0.0
    for step, moment in enumerate(moments(env, agent, seed)):
        localizer = agent.localizer
        if step == 1:
            _clock(localizer.tracker, "update", times["Tracking"])
            _clock(localizer.filter, "update", times["Particle filter"])
            _clock(localizer.output, "add_pose", times["Output filter"])
        if step % 5 == 0 and step * world.briefing.period > Rules.settling:
            state = world.get_state()["states"][0]
            station, reported = state["station"], state["readings"]["pose"]
            cloud = localizer.filter.pose
            estimates = [project(route, pose[0], pose[1], station) for pose in (cloud, reported)]
            tracks.append([*estimates, (station, state["offset"])])
        info = moment.info
    spreads = (repeatability(*track.T, length=len(route)) for track in np.swapaxes(tracks, 0, 1))  # type: ignore[misc]
    particles, output, driver = spreads
    medians = {name: statistics.median(values) for name, values in times.items()}
    return Run(particles, output, driver, info["lateral_rms"], localizer.reinitialisations, medians)


def _clock(owner: object, method: str, durations: list[float]) -> None:
    """Note how long each call of a method takes."""
    call: Callable[..., Any] = getattr(owner, method)

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = call(*arguments)
        durations.append(time.perf_counter() - start)
        return result

    setattr(owner, method, timed)


def reproduce(request: Request) -> Reproduction:
    runs = request.runs or 50
    settings = {(name, 22.0, 1000): runs for name in PAPER}
    for key in [("campus", rate, 1000) for rate in FRAME_RATES] + [
        ("campus", 22.0, n) for n in COUNTS
    ]:
        settings.setdefault(key, max(runs // 5, 2))
    keys = [(key, seed) for key, count in settings.items() for seed in benchmark_seeds(count)]
    results: dict[tuple[str, float, int], list[Run]] = {key: [] for key in settings}
    with tempfile.TemporaryDirectory() as folder:
        for name in PAPER:
            write_pole_map(Path(folder, f"{name}.csv"), build_map(name))
        jobs = [
            (
                {"scenario": name, "frame_rate": rate, "pole_map": f"{folder}/{name}.csv"},
                count,
                seed,
            )
            for (name, rate, count), seed in keys
        ]
        for done, (index, run) in enumerate(finishing(drive, jobs, request.workers), start=1):
            results[keys[index][0]].append(run)
            request.progress(done, len(jobs))

    def mean(key: tuple[str, float, int], measure: str) -> float:
        return statistics.fmean(getattr(run, measure) for run in results[key])

    def restarts(key: tuple[str, float, int]) -> int:
        return sum(run.reinitialisations for run in results[key])

    measures = ("particles", "output", "driver", "lateral_rms")
    header = ["", "paper: PF", "paper: KF", "PF", "KF", "driver alone", "true lateral RMS"]
    rows = [[n, *PAPER[n], *(f"{mean((n, 22.0, 1000), m):.3f}" for m in measures)] for n in PAPER]
    tables = [Table(f"Repeatability [m], mean of {runs} runs (Table II)", header, rows)]

    sheet, axes = figure(1, 2, (10.0, 3.8))
    sweeps = {"frame rate [Hz]": [("campus", rate, 1000) for rate in FRAME_RATES]}
    sweeps["particles"] = [("campus", 22.0, count) for count in COUNTS]
    for column, (plot, (name, sweep)) in enumerate(zip(axes.flat, sweeps.items(), strict=True), 1):
        values = [key[column] for key in sweep]
        for measure, label, colour in zip(
            measures[1::2], ("repeatability", header[-1]), COLOURS, strict=False
        ):
            plot.plot(
                values, [mean(key, measure) for key in sweep], "o-", color=colour, label=label
            )
        plot.set(
            xlabel=name, ylabel="[m]", ylim=(0, None), xscale="log" if column == 2 else "linear"
        )
        rows = [
            [
                f"{key[column]:g}",
                str(len(results[key])),
                *(f"{mean(key, m):.3f}" for m in measures[1::2]),
                str(restarts(key)),
            ]
            for key in sweep
        ]
        tables.append(
            Table("", [name, "runs", "repeatability", header[-1], "re-initialisations"], rows)
        )
    axes[0, 0].legend()

    timed = results["campus", 22.0, 1000]
    papers = {"Tracking": "8, with detection", "Particle filter": "5", "Output filter": "under 1"}
    rows = [
        [name, paper, f"{1e3 * statistics.median(run.times[name] for run in timed):.2f}"]
        for name, paper in papers.items()
    ]
    tables.append(Table("Time for a frame [ms] (Table III)", ["", "paper", "ours"], rows))
    return Reproduction(tables, [save(sheet, request.out / "poles.png")])
