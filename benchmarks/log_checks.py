"""How the checks of a drive log fare on made-up drives: sound ones, and ones with one fault.

Usage, from the repository's root: python -m benchmarks.log_checks [FIRST_SEED DRIVES]
"""

import collections
import copy
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.log_drives import NOMINAL, TRACK, drive, write_log
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.logs.streams import LogOptions

# The stream and the column that each fault spoils, and how.
FAULTS = {
    "yaw rate clockwise": ("odometry", "yaw_rate", np.negative),
    "yaw rate in deg/s": ("imu", "yaw_rate", np.degrees),
    "speed in km/h": ("odometry", "speed", lambda speed: 3.6 * speed),
    "heading as a bearing": ("imu", "heading", lambda angle: (90.0 - np.degrees(angle)) % 360.0),
    "one wheel mirrored": ("wheels", "rear_left", np.negative),
    "GNSS 7 s late": ("gnss", "t", lambda t: t + 7.0),
    "clock in ms": ("odometry", "t", lambda t: 1000.0 * t),
}
STREAMS = ("odometry", "wheels", "imu", "gnss")


def random_drive(seed: int) -> dict:
    """From a walking robot with a poor receiver to a car on a motorway."""
    generator = np.random.default_rng(seed)
    speed = np.exp(generator.uniform(np.log(0.5), np.log(30.0)))
    return drive(
        seed,
        seconds=generator.uniform(40.0, 300.0),
        speed=speed,
        turning=min(generator.choice((0.01, 0.05, 0.2)), 2.0 / speed),
        gnss_noise=generator.choice((0.02, 0.5, 2.0)),
        degrees=generator.random() < 0.5,
    )


def review(streams: dict, *names: str):
    with tempfile.TemporaryDirectory() as folder:
        options = LogOptions(circumference=NOMINAL, track=TRACK)
        return DriveLog(write_log(Path(folder), streams, *names), options).review


def outcome(sound: dict, stream: str, column: str, spoil) -> str:
    spoilt = copy.deepcopy(sound)
    spoilt[stream][column] = spoil(spoilt[stream][column])
    found = review(spoilt, *STREAMS)
    verdicts = {finding.verdict for finding in found.findings if stream in finding.streams}
    if "refused" in verdicts:
        return "refused"
    if column not in found.tables[stream]:
        return "left out"
    error = found.tables[stream][column][-20:] - sound[stream][column][-20:]
    if column == "heading":
        error = np.angle(np.exp(1j * error))
    if abs(error).max() < {"t": 0.5, "heading": 0.15}.get(column, 1e-6):
        return "mended"
    return "noted" if verdicts & {"note", "mended"} else "missed"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (1000, 100))
    counts = collections.defaultdict(collections.Counter)
    for seed in range(first, first + count):
        sound = random_drive(seed)
        for names in (STREAMS, ()):
            alarms = [
                f for f in review(sound, *names).findings if f.verdict in ("refused", "mended")
            ]
            counts["sound"]["changed or refused" if alarms else "passed"] += 1
            for finding in alarms:
                print(f"seed {seed}: {finding.verdict} {finding.text}")
        for name, fault in FAULTS.items():
            counts[name][outcome(sound, *fault)] += 1
    for name, outcomes in counts.items():
        print(f"{name}: {dict(outcomes)}")
