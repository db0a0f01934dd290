"""The figures of docs/localizing.md for `localize`: python -m benchmarks.localizing DATA"""

import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from tests.drives import World, blinded, carried
from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import deviations, wrapped
from wheelbase.baselines.localization.passes import Run, filter_drive
from wheelbase.baselines.poles.logs import reference_poses
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.smoother import smooth_drive
from wheelbase.baselines.smoothing.survey import Survey, rows_of
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.formats.settings import read_settings
from wheelbase.formats.table import read_series
from wheelbase.recordings.localizing import read_drive
from wheelbase.world.geometry import Pose

SETTINGS = read_settings(Path(__file__).parents[1] / "configs/logs/mrclam.toml", Settings)
REFERENCES = {"mrclam": "truth.csv", "mrclam_hard": "reference.csv", "kidnapped": "truth.csv"}
RATE, SEEDS = 5.0, 20
Trial = tuple[World, Drive, Pose | None]


def load(folder: Path) -> World:
    drive, zero = read_drive(DriveLog(folder))
    reference = read_series(folder / REFERENCES[folder.name], ["x", "y", "heading"])
    truth = np.column_stack([reference["t"] - zero, reference_poses(reference, reference["t"])])
    return World(drive, read_pole_map(folder / "map.csv"), truth)


def poses_at(world: World, times: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(times, world.truth[:, 0], v) for v in world.truth[:, 1:].T])


def perturbed(world: World, begin: float, seed: int) -> Trial:
    """The filter draws no random numbers. So a seed drops a tenth of the detections instead, and
    spoils the start by the settings' deviations."""
    random, rules = np.random.default_rng(seed), SETTINGS.particles
    drive = world.drive.between(begin, world.drive.end)
    kept = drive.detections[random.random(len(drive.detections)) > 0.1]
    spread = rules.start_deviation, rules.start_deviation, rules.heading_deviation
    start = random.normal(poses_at(world, np.array([drive.start]))[0], spread)
    return world, Drive(drive.odometry, kept), tuple(start)


def report(name: str, trials: Iterable[Trial], method: Callable[..., Run] = filter_drive) -> None:
    errors, lost, covered = [], [], []
    for world, drive, start in trials:
        found = method(drive, world.poles, SETTINGS, drive.ticks(RATE), start).estimates
        found = found[np.isfinite(found["pose"][:, 0])]
        misses = found["pose"] - poses_at(world, found["t"])
        misses[:, 2] = wrapped(misses[:, 2])
        errors.append(np.hypot(misses[:, 0], misses[:, 1]))
        lost.append(found["lost"])
        covered.append(abs(misses) < 2.0 * deviations(found))
    wrong, flagged = np.concatenate(errors) > 1.0, np.concatenate(lost)
    caught = f"{flagged[wrong].mean():.1%}" if wrong.any() else "-"
    print(
        f"  {name:24}{len(errors):4} runs"
        f"  worst RMS {max(np.sqrt(np.mean(e**2)) for e in errors):.3f}"
        f"  worst median {max(map(np.median, errors)):.3f}"
        f"  most wrong {max((e > 1.0).sum() for e in errors) / RATE:3.0f} s"
        f"  wrong at the end {sum(e[-1] > 1.0 for e in errors)}"
        f"  flagged if wrong {caught:>6}, if right {flagged[~wrong].mean():.1%}"
        f"  within two deviations {np.concatenate(covered).mean(axis=0).round(3)}",
        flush=True,
    )


def report_held_out(world: World) -> None:
    """Needs no truth: how far from their poles lie the detections of seconds that were withheld."""
    drive = world.drive
    withheld = drive.detections[:, 0] % 5.0 > 4.0
    given = Drive(drive.odometry, drive.detections[~withheld])
    survey = Survey(Drive(drive.odometry, drive.detections[withheld]), SETTINGS)
    for method in (filter_drive, smooth_drive):
        run = method(given, world.poles, SETTINGS, survey.times, world.start)
        survey.poses, survey.state = run.estimates["pose"], run.state
        distances = KDTree(world.poles[:, :2]).query(rows_of(survey.points()))[0]
        print(f"  withheld detections, by {method.__name__}: median {np.median(distances):.3f}")
    survey.poses = poses_at(world, survey.times)
    distances = KDTree(world.poles[:, :2]).query(rows_of(survey.points()))[0]
    print(f"  the same, by the reference's poses: median {np.median(distances):.3f}")


def main(data: Path) -> None:
    for name in REFERENCES:
        print(name)
        world = load(data / name)
        drive, end = world.drive, int(world.drive.end)
        report("as recorded", [(world, drive, world.start)])
        report("smoothed", [(world, drive, world.start)], smooth_drive)
        report_held_out(world)
        report("seeds", (perturbed(world, 0.0, seed) for seed in range(SEEDS)))
        later = range(100, end - 30, 100)
        report("later starts", (perturbed(world, t, seed) for t in later for seed in range(SEEDS)))
        cuts = [blinded(drive, t, t + 40.0) for t in range(0, end - 60, 10)]
        report("40 s cut out", ((world, cut, world.start) for cut in cuts))
        parts = [drive.between(t, t + 200.0) for t in range(0, end - 150, 20)]
        report("no start", ((world, part, None) for part in parts))
        jumps = [carried(world, t, t + 100.0) for t in range(30, end - 170, 20)]
        report("carried off", ((jump, jump.drive, world.start) for jump in jumps))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]))
