"""What a robot was told and what it did, from its drive log."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, checked_number
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.settings import read_settings, read_toml
from wheelbase.formats.table import read_series
from wheelbase.hardware.recorder import ROBOT_COPY
from wheelbase.hardware.robot import Robot

_SHORTEST, _LONGEST = 3.0, 3600.0  # [s]


@dataclass(frozen=True)
class Drive:
    """In the robot's own units. A command holds until the next."""

    robot: Robot
    command_times: Floats
    speeds: Floats  # of the rear axle
    steerings: Floats
    times: Floats
    distance: Floats
    turn: Floats | None  # None if nothing measured it
    least_speed: float = 0.0  # slower commands were sent as pulses


def read_drive(folder: Path, robot_file: Path | None = None) -> Drive:
    log = DriveLog(folder)
    if not (folder / "commands.csv").is_file():
        raise InputError(
            f"The log {folder} lacks commands.csv, with t, speed and steering, so nothing says "
            "what the robot was told. Record one with `wheelbase exercise`, or with `run --log`."
        )
    robot_file = robot_file or folder / ROBOT_COPY
    if not robot_file.is_file():
        raise InputError(f"There is no {robot_file}. Name the robot's file with --robot.")
    robot = read_settings(robot_file, Robot)
    about = read_toml(folder / "log.toml") if (folder / "log.toml").is_file() else {}

    commands = read_series(folder / "commands.csv", ["speed", "steering"])
    commands.require("steering", -1.5, 1.5)
    commands.require("speed", -150.0, 150.0)
    times, distance, turn = _travel(log)
    first, last = commands["t"][0], commands["t"][-1]
    within = (times >= first) & (times <= last)
    shared = float(np.ptp(times[within])) if within.any() else 0.0
    if not _SHORTEST <= shared <= _LONGEST or within.sum() < 2.0 * shared:
        raise InputError(
            f"The commands of {folder} run from t = {first:.1f} to {last:.1f}, and its odometry "
            f"has {within.sum()} rows in that time. They must share one clock, in seconds, for "
            f"{_SHORTEST:g} s to an hour, with two rows a second or more."
        )
    return Drive(
        robot=robot,
        command_times=commands["t"] - first,
        speeds=log.scale * commands["speed"],
        steerings=commands["steering"],
        times=times[within] - first,
        distance=log.scale * distance[within],
        turn=None if turn is None else turn[within],
        least_speed=checked_number("least_speed", about.get("least_speed", 0.0), 0.0, 50.0),
    )


def _travel(log: DriveLog) -> tuple[Floats, Floats, Floats | None]:
    """Times, distances and turns. In our own logs odometry.csv is smoothed, and travel.csv not."""
    if (log.folder / "travel.csv").is_file():
        travel = read_series(log.folder / "travel.csv", ["distance"], optional=["turn"])
        if "turn" not in travel or np.isnan(travel["turn"]).all():
            return travel["t"], travel["distance"], None
        travel = travel.take(np.flatnonzero(np.isfinite(travel["turn"])))
        return travel["t"], travel["distance"], np.unwrap(travel["turn"])
    if (log.folder / ROBOT_COPY).is_file() and (log.folder / "log.toml").is_file():
        raise InputError(f"The log {log.folder} has lost its travel.csv.")
    odometry = log.read("odometry")
    times = odometry["t"]
    distance = cumulative_trapezoid(odometry["speed"], times, initial=0.0)
    return times, distance, cumulative_trapezoid(odometry["yaw_rate"], times, initial=0.0)
