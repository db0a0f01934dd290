"""Write a drive log as your own logger would, and calibrate the wheels from it.

The drive is made up: a circle of 50 m radius at 10 m/s, on wheels of 1.95 and 1.96 m.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

RADIUS, SPEED, TRACK = 50.0, 10.0, 1.6


def save(name, **columns):
    rows, header = np.column_stack(list(columns.values())), ",".join(columns)
    np.savetxt(Path("my_drive") / name, rows, "%.5f", ",", header=header, comments="")


Path("my_drive").mkdir(exist_ok=True)
t = np.arange(0.0, 90.0, 0.02)
turn = SPEED * t / RADIUS
left, right = turn * (RADIUS - 0.5 * TRACK), turn * (RADIUS + 0.5 * TRACK)
save("wheels.csv", t=t, rear_left=left / 1.95, rear_right=right / 1.96)

fixes = slice(None, None, 10)
noise = np.random.default_rng(0).normal(0.0, 0.3, (2, len(t[fixes])))
x, y = RADIUS * np.array([np.sin(turn[fixes]), 1.0 - np.cos(turn[fixes])]) + noise
save("gnss.csv", t=t[fixes], x=x, y=y)

command = ["calibrate", "my_drive", "--circumference", "2.0", "--track", str(TRACK)]
subprocess.run([sys.executable, "-m", "wheelbase", *command], check=True)
