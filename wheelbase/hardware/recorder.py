"""Saving a run as a drive log, flushed as it goes."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from wheelbase.briefing import Briefing
from wheelbase.errors import InputError
from wheelbase.formats.drive_log import LOG_FORMAT
from wheelbase.formats.output import write_text
from wheelbase.formats.pole_map import write_pole_map
from wheelbase.hardware.link import Link, Sent

ROBOT_COPY = "robot.toml"
_HEADERS = {
    "odometry": "t,speed,yaw_rate",
    "wheels": "t,rear_left,rear_right",
    "imu": "t,accel_x,accel_y,yaw_rate,heading",
    "gnss": "t,x,y,hdop",
    "poles": "t,x,y,width",
    "commands": "t,speed,steering",
    "travel": "t,distance,turn",
}


def check_log_folder(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Give the log a folder of its own.")


class Recorder:
    """One episode. Lengths are the task's, and log.toml gives the scale to the robot's."""

    def __init__(
        self,
        folder: Path,
        link: Link,
        robot_file: Path,
        scale: float = 1.0,
        measured: str = "odometry",
        briefing: Briefing | None = None,
    ) -> None:
        check_log_folder(folder)
        about = [f"format_version = {LOG_FORMAT}", f"scale = {scale}", f'measured = "{measured}"']
        if link.least_speed:
            about.append(f"least_speed = {link.least_speed}")
        write_text(folder / "log.toml", "\n".join(about) + "\n")
        shutil.copyfile(robot_file, folder / ROBOT_COPY)
        if briefing and "poles" in briefing.sensors:
            write_pole_map(folder / "map.csv", briefing.priors["map"])
        self._folder, self._link, self._scale = folder, link, scale
        self._period = briefing.period if briefing else 0.0
        self._files: dict[str, TextIO] = {}
        self._distance = self._turn = 0.0
        self._start: float | None = None  # time.monotonic() at the log's t = 0

    def add_link(self, start: float) -> None:
        """What was sent and heard since the last call, unsmoothed. The first `start` is t = 0."""
        self._start = self._start or start
        history, measures_turn = self._link.history, self._link.guard.odometer.measures_turn
        for entry in (history.popleft() for _ in range(len(history))):
            time = entry.time - self._start
            if time < -0.2:
                continue
            if isinstance(entry, Sent):
                self._write("commands", time, entry.speed / self._scale, entry.steering)
            elif measures_turn:
                self._write("travel", time, entry.distance / self._scale, entry.turn)
            else:  # a turn that was worked out from the steering says nothing about it
                self._write("travel", time, entry.distance / self._scale)

    def add_motion(self, time: float, duration: float, distance: float, turn: float) -> None:
        wheels = self._link.robot.wheels
        self._distance += distance * self._scale
        self._turn += turn
        sway = 0.5 * wheels.track * self._turn
        self._write("odometry", time - 0.5 * duration, distance / duration, turn / duration)
        left, right = self._distance - sway, self._distance + sway
        self._write("wheels", time, left / wheels.rear_left, right / wheels.rear_right)

    def add_observation(self, time: float, seen: Mapping[str, Any]) -> None:
        if "imu" in seen:  # blocks of samples
            times = time - self._period * np.arange(len(seen["imu"]))[::-1] / len(seen["imu"])
            for sample, imu, fix in zip(times, seen["imu"], seen["gnss"], strict=True):
                self._write("imu", sample, *imu)
                if fix[2] > 0.1:
                    self._write("gnss", sample, *fix)
        elif seen.get("new_fix", seen.get("gnss_found", 0.0)) > 0.5:
            self._write("gnss", time, *seen["gnss"], seen.get("hdop", 1.0))
        if seen.get("new_frame", 0.0) > 0.5:
            for pole in (row for row in seen.get("poles", ()) if row[2] > 1e-3):
                self._write("poles", time - seen["frame_age"], *pole)

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def _write(self, stream: str, *values: float) -> None:
        if stream not in self._files:
            self._files[stream] = (self._folder / f"{stream}.csv").open("w", buffering=1)
            print(*_HEADERS[stream].split(",")[: len(values)], sep=",", file=self._files[stream])
        print(",".join(f"{value:.6f}" for value in values), file=self._files[stream])
