"""Time and peak memory of reading a table of wheel counts, and one ten times as long."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

from wheelbase.formats.table import read_series


def measure(path: Path) -> None:
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    rows = len(read_series(path, ["rear_left", "rear_right"]))
    seconds, size = time.process_time() - start, path.stat().st_size
    grown = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    print(f"{rows:,} rows, {size / 2**20:.0f} MiB: {seconds:.1f} s, {grown / size:.2f} x its size")


if __name__ == "__main__":
    for count in (900_000, 9_000_000):
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder) / "wheels.csv").open("w") as file:
                print("t,rear_left,rear_right", file=file)
                for row in range(count):
                    print(f"{1.7e9 + row / 100:.2f},{row / 20:.5f},{row / 20:.5f}", file=file)
            # In a process of its own, since a peak never falls.
            (reader := multiprocessing.Process(target=measure, args=(path,))).start()
            reader.join()
