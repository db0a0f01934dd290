"""The figures of docs/localizing.md for `map`: python -m benchmarks.mapping DATA"""

import multiprocessing
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.localizing import SETTINGS as MRCLAM
from benchmarks.localizing import load
from tests import drives
from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.mapping.mapper import map_drive
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.survey import rows_of
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.settings import read_settings
from wheelbase.recordings.localizing import read_drive

PARK = read_settings(Path(__file__).parents[1] / "configs/logs/victoria-park.toml", Settings)


def parts_of(drive: Drive) -> dict[str, Drive]:
    middle = 0.5 * drive.end
    return {
        "whole": drive,
        "first half": drive.between(0.0, middle),
        "second half": drive.between(middle, drive.end),
        "40 s cut out": drives.blinded(drive, middle, middle + 40.0),
    }


def report_room(folder: Path) -> None:
    """The poles are laid on the real ones by the drive's path, and then by each other."""
    world = load(folder)
    real, tree = world.poles[:, :2] @ (1.0, 1j), KDTree(world.poles[:, :2])
    for name, part in parts_of(world.drive).items():
        survey = map_drive(part, MRCLAM)
        poles = drives.aligned(survey.places, world.places_at(survey.times))(survey.poles)
        distances, nearest = tree.query(rows_of(poles))
        found, theirs = poles[distances < 0.5], real[nearest[distances < 0.5]]
        worst = abs(drives.aligned(found, theirs)(found) - theirs).max()
        count = len(set(theirs.tolist()))
        print(
            f"{folder.name}, {name}: {count} found, {len(poles) - count} false, worst {worst:.3f}"
        )


def report_park(whole: Drive) -> None:
    for name, part in parts_of(whole).items():
        survey = map_drive(Drive(part.odometry, part.detections), PARK)
        times, x, y, _ = part.fixes.T.copy()
        antennas, fixes = survey.antennas_at(times), x + 1j * y
        median = np.median(abs(drives.aligned(antennas, fixes)(antennas) - fixes))
        print(f"victoria_park, {name}: {len(survey.poles)} poles, {median:.2f} m from the fixes")


def to_and_fro(drive: Drive, times: int) -> Drive:
    """A drive forward, then in reverse, and so on: the same ground many times over."""
    length, odometry, detections = drive.end + 0.1, [], []
    for number in range(times):
        leg = drive.backward() if number % 2 else drive
        shift = np.array([number * length - leg.start, 0.0, 0.0, 0.0])
        odometry.append(leg.odometry + shift[:3])
        detections.append(leg.detections + shift)
    return Drive(np.vstack(odometry), np.vstack(detections))


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def cost(drive: Drive, settings: Settings) -> str:
    """Run in a new process, so that the peak of memory is this drive's."""
    map_drive(drive.between(0.0, 30.0), settings)  # loads the compiled code
    before, began = megabytes("VmRSS"), time.process_time()
    poles = map_drive(drive, settings).poles
    seconds, grown = time.process_time() - began, megabytes("VmHWM") - before
    return (
        f"{len(drive.detections):,} detections, {len(poles)} poles, {seconds:.1f} s, {grown:.0f} MB"
    )


def main(data: Path) -> None:
    report_room(data / "mrclam")
    report_room(data / "mrclam_hard")
    park = read_drive(DriveLog(data / "victoria_park"))[0]
    report_park(park)
    for times in (1, 10):
        onward = drives.make_world(drives.road(700 * times)).drive
        cases = {
            "same ground": (to_and_fro(park, times), PARK),
            "new ground": (onward, drives.SETTINGS),
        }
        for name, case in cases.items():
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(f"{name} x {times}: {pool.apply(cost, case)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]))
