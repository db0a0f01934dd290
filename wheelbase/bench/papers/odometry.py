"""The odometry paper's experiments: the tyre-wear table, convergence, and the comparison."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.odometry.agents import Batch
from wheelbase.baselines.odometry.augmented import calibrate_by_augmented_ekf
from wheelbase.baselines.odometry.batch import calibrate_in_batch
from wheelbase.baselines.odometry.drive import Calibration, Drive, dead_reckon
from wheelbase.baselines.odometry.iterative import calibrate_iteratively
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments
from wheelbase.bench.papers import Reproduction, Request
from wheelbase.bench.processes import finishing
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.bench.tables import Table
from wheelbase.compiled.records import Floats
from wheelbase.envs.odometry.scenario import Garage
from wheelbase.envs.odometry.task import RADIUS, TRACK
from wheelbase.render.figures import COLOURS, figure, save

# Wear [mm] on the left and right, with the paper's mean position error [m] (its figure 1).
WEAR = {(0, 0): 0.34, (1.5, 1.5): 1.26, (3, 3): 2.61, (6, 6): 5.37}
WEAR |= {(3.1, 2.9): 6.33, (3.25, 2.75): 12.90, (3.5, 2.5): 24.19}
PAPER = {
    "iterative": "0.86",
    "fixed P": "1.39",
    "augmented-ekf, wavering": "about 1.7",
    "augmented-ekf": "",
    "batch": "",
    "nominal": "",
}
FIXED_P = 10  # the iteration whose P is held: the paper says only "an appropriate constant"
# Process noise that lets the augmented filter waver by about the 2 mm of the paper's figure 12.
WAVERING: dict[str, Any] = {"pose_noise": (0.003, 0.0003), "wander": 2e-5}
TASK = "Odometry-v0"  # which has the paper's three laps of a circuit, and its range of wear


def record(options: Mapping[str, Any], seed: int, task: str = TASK) -> tuple[Drive, Floats]:
    """The drive up to the garage, and the true circumferences."""
    env = Trial(task, "batch", options).make_env()
    world: Any = env.unwrapped
    agent = Batch(world.briefing)
    next(_ for _ in moments(env, agent, seed) if agent.drive)
    assert agent.drive is not None
    return agent.drive, world.get_state()["states"][0]["readings"]["circumferences"]


def cramer_rao(drive: Drive, truth: Floats, deviation: float = 3.0) -> Floats:
    """The least deviation of each circumference from these fixes, with the start pose unknown."""

    def path(circumferences: Floats) -> Any:
        poses = dead_reckon(drive.revolutions, circumferences, drive.track)
        return np.interp(drive.fixes[:, 0], drive.times, poses[:, 0] + 1j * poses[:, 1])

    slopes = [(path(truth + step) - path(truth - step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    ones = np.ones(len(drive.fixes))
    jacobian = np.array([*slopes, ones, 1j * ones, 1j * path(truth)])
    return np.asarray(
        deviation * np.sqrt(np.diag(np.linalg.inv((jacobian @ jacobian.conj().T).real))[:2])
    )


def calibrations(drive: Drive) -> dict[str, Calibration]:
    return {
        "iterative": calibrate_iteratively(drive),
        "fixed P": calibrate_iteratively(drive, fixed_p=FIXED_P),
        "augmented-ekf, wavering": calibrate_by_augmented_ekf(drive, **WAVERING),
        "augmented-ekf": calibrate_by_augmented_ekf(drive),
        "batch": calibrate_in_batch(drive, tyres=True),
        "nominal": Calibration(np.full(2, drive.nominal)),
    }


def errors(scenario: str, seed: int) -> Floats:
    """Each method's mean absolute error [m]."""
    drive, truth = record({"scenario": scenario}, seed)
    return np.array([abs(c.circumferences - truth).mean() for c in calibrations(drive).values()])


def honesty(seed: int) -> Floats:
    """For each wheel: the batch fit's error, its own deviation, and the bound."""
    drive, truth = record({}, seed)
    result = calibrate_in_batch(drive)
    assert result.covariance is not None
    claimed = np.sqrt(np.diag(result.covariance))
    return np.array([result.circumferences - truth, claimed, cramer_rao(drive, truth)])


def wear_table() -> Table:
    aisle, radius = Garage.aisle.low, Garage.turn_radius.low
    along = np.arange(0.0, Garage.length.low, 0.07)
    turned = np.cumsum(along % (aisle + math.pi * radius) > aisle) * 0.07 / radius
    rolled, rows = along[:, None] + 0.5 * TRACK * np.outer(turned, (1, -1)), []
    for wear, paper in WEAR.items():
        worn = RADIUS - 1e-3 * np.array(wear)
        error = dead_reckon(rolled, RADIUS / worn, TRACK) - dead_reckon(rolled, np.ones(2), TRACK)
        position, heading = np.hypot(error[:, 0], error[:, 1]), np.degrees(abs(error[:, 2]))
        ours = (position.mean(), position.max(), heading.mean(), heading.max())
        rows.append([f"{wear[0]}, {wear[1]}", f"{paper:.2f}", *(f"{value:.2f}" for value in ours)])
    header = ["wear [mm]", "paper: mean [m]", "mean [m]", "max [m]", "mean [°]", "max [°]"]
    return Table("Pose errors in a garage, with nominal circumferences", header, rows)


def reproduce(request: Request) -> Reproduction:
    runs, checks = request.runs or 30, request.runs or 200
    jobs: list[Any] = [
        (errors, name, seed) for name in ("paper", "dynamic") for seed in benchmark_seeds(runs)
    ]
    jobs += [(honesty, seed) for seed in benchmark_seeds(checks)]
    results: dict[int, Floats] = {}
    for index, result in finishing(operator.call, jobs, request.workers):
        results[index] = result
        request.progress(len(results), len(jobs))
    ordered = [1e3 * results[index] for index in range(len(jobs))]
    means = np.reshape(ordered[: 2 * runs], (2, runs, -1)).mean(axis=1)
    rows = [
        [name, PAPER[name], *(f"{x:.2f}" for x in ours)]
        for name, ours in zip(PAPER, means.T, strict=True)
    ]
    title = f"Mean absolute error [mm], {runs} seeds"
    comparison = Table(title, ["", "the paper", "paper", "dynamic"], rows)

    error, claimed, bound = np.swapaxes(ordered[2 * runs :], 0, 1)
    rows = [
        ["RMS error [mm]", f"{np.sqrt(np.mean(error**2)):.3f}"],
        ["Cramér-Rao bound [mm]", f"{np.sqrt(np.mean(bound**2)):.3f}"],
        ["95 % intervals that cover the truth", f"{np.mean(abs(error) < 1.96 * claimed):.1%}"],
    ]
    tables = [wear_table(), comparison, Table("", ["batch", f"{checks} seeds"], rows)]
    return Reproduction(tables, [save(_convergence(), request.out / "odometry.png")])


def _convergence() -> Any:
    drive, truth = record({}, FIRST_BENCHMARK_SEED)
    results = calibrations(drive)
    iterative, augmented = results["iterative"], results["augmented-ekf, wavering"]
    assert iterative.history is not None
    assert iterative.errors is not None
    assert augmented.history is not None
    sheet, axes = figure(1, 3, (12.0, 3.8))
    whole, by_iteration, by_time = axes.flat
    iterations = np.arange(1, len(iterative.errors) + 1)
    whole.plot(iterations, iterative.errors[:, 0], color=COLOURS[0])
    for wheel, name in enumerate(("left", "right")):
        style = {"color": COLOURS[wheel], "label": name, "linestyle": "-" if wheel == 0 else "--"}
        by_iteration.plot(iterations, 1e3 * (iterative.history[:, wheel] - truth[wheel]), **style)
        times = drive.times[-len(augmented.history) :]
        by_time.plot(times, 1e3 * (augmented.history[:, wheel] - truth[wheel]), **style)
    for plot in (whole, by_iteration):
        plot.axvline(iterations[iterative.errors[:, 0].argmin()], color=COLOURS[4], linestyle=":")
    whole.set(title="iterative: the stop", xlabel="iteration", ylabel="whole-drive error [m]")
    by_iteration.set(title="iterative", xlabel="iteration", ylabel="circumference error [mm]")
    by_time.set(title="augmented-ekf, wavering", xlabel="time [s]", ylim=(-10, 10))
    by_iteration.legend()
    return sheet
