"""ABV behind a recorded leader, beside the production car that followed it.

Usage: python benchmarks/openacc.py following.csv, with columns t, speed and follower_speed.
"""

import sys

from wheelbase.bench.papers.abv import drive, jerk_rms
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.formats.table import read_series

if __name__ == "__main__":
    logs = [drive({"leader": sys.argv[1]}, seed) for seed in benchmark_seeds(20)]
    print(f"collisions: {sum(log['collision'][-1] for log in logs):.0f} in {len(logs)} runs")
    print(f"abv's RMS jerk: {max(jerk_rms(log['speed']) for log in logs):.3f} m/s^3 at worst")
    follower = read_series(sys.argv[1], ["follower_speed"])["follower_speed"]
    print(f"the production car's: {jerk_rms(follower):.3f} m/s^3")
