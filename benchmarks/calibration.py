"""Time and memory of reading and calibrating a 400 s log at 50 Hz, and one ten times as long."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from wheelbase.baselines.odometry.drive import dead_reckon
from wheelbase.baselines.odometry.logs import calibrate, read_drive
from wheelbase.formats.drive_log import DriveLog

TRUTH = np.array([1.950, 1.953])


def write_log(folder: Path, seconds: int) -> None:
    times = np.arange(0.0, seconds, 0.02)
    rolled, turned = 19.0 * times + 60.0 * np.sin(times / 9.0), 2.0 * np.sin(times / 13.0)
    revolutions = (rolled[:, None] + 0.8 * np.outer(turned, (-1, 1))) / TRUTH
    fixes = np.random.default_rng(0).normal(dead_reckon(revolutions, TRUTH, 1.6)[:, :2], 3.0)
    for name, header, rows in (
        ("wheels", "rear_left,rear_right", revolutions),
        ("gnss", "x,y", fixes),
    ):
        np.savetxt(
            folder / f"{name}.csv",
            np.column_stack([times, rows]),
            "%.8f",
            ",",
            header=f"t,{header}",
        )


def work(folder: Path) -> float:
    start = time.perf_counter()
    result, _ = calibrate(read_drive(DriveLog(folder), 1.964, 1.6, with_imu=False), "batch")
    assert abs(result.circumferences - TRUTH).max() < 1e-3
    return time.perf_counter() - start


if __name__ == "__main__":
    first = None
    for length in (400, 4000):
        with tempfile.TemporaryDirectory() as name:
            write_log(Path(name), length)
            seconds = min(work(Path(name)) for _ in range(4))
            tracemalloc.start()
            work(Path(name))
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        first = first or (seconds, peak)
        print(f"{length} s of log: {seconds:.2f} s ({seconds / first[0]:.1f} x),", end=" ")
        print(f"{peak:.0f} MB ({peak / first[1]:.1f} x)")
