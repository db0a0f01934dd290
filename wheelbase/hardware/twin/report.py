"""What to do with a twin: the simulator's options, the robot's trim, and a plot of the fit."""

import dataclasses
import json
import math
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.envs.mixture import build_task
from wheelbase.envs.task import Task
from wheelbase.hardware.fit import Scaling
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.twin.drive import Drive
from wheelbase.hardware.twin.identify import Curves, Twin
from wheelbase.render.figures import COLOURS, figure, save

_TRIM_RANGES = {
    "speed_gain": (0.5, 2.0),
    "steering_gain": (0.5, 2.0),
    "steering_offset": (-0.3, 0.3),
}
_UNITS = {"speed": "m/s", "turn rate": "rad/s"}
_CLOSE_UP = 4.0  # [s]
_HARDEST, _QUICKEST = 15.0, 20.0  # the most acceleration and steering rate that a vehicle takes


def simulator_options(
    twin: Twin, drive: Drive, task: str | None, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The `given` options of a task, with what was determined. The rest keep their defaults."""
    known = {name: one.value for name, one in twin.estimates.items() if not one.doubt}
    options = dict(given)
    if "latency" in known:
        options["latency"] = round(max(known["latency"], 0.0), 3)
    lags = {name: round(known[name], 3) for name in ("speed_lag", "steering_lag") if name in known}
    if not lags:
        return options
    vehicle = given.get("vehicle") or {}
    vehicle = {"preset": vehicle} if isinstance(vehicle, str) else vehicle
    ramps = _ramps(drive.robot, trim(twin), build_task(task, given)) if task else {}
    return options | {"vehicle": {**vehicle, **lags, **ramps}}


def _ramps(robot: Robot, found: dict[str, float], task: Task) -> dict[str, float]:
    """The guard's limits on acceleration and steering rate, in the task's units."""
    robot = dataclasses.replace(robot, trim=dataclasses.replace(robot.trim, **found))
    scaling, limits = Scaling.between(robot, task), robot.limits
    # Rounded down, or the robot would be refused as too weak for its own twin.
    acceleration = math.floor(100.0 * min(limits.acceleration / scaling.scale, _HARDEST)) / 100.0
    steering_rate = round(min(limits.steering_rate / scaling.stretch, _QUICKEST), 2)
    ramps = {
        "max_acceleration": acceleration,
        "max_braking": acceleration,
        "max_steering_rate": steering_rate,
    }
    if limits.like_the_task:  # the gentler of the two holds
        return {k: v for k, v in ramps.items() if v < getattr(task.briefing.vehicle, k)}
    return ramps


def as_flags(options: dict[str, Any]) -> str:
    words = []
    for key, value in options.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return shlex.join(words)


def trim(twin: Twin) -> dict[str, float]:
    """The [trim] of the robot's file. A gain that is far off is a mistake to mend, not to trim."""
    if far_off(twin):  # the others were fitted to the same mistake
        return {}
    found = {name: twin.estimates[name] for name in _TRIM_RANGES}
    return {name: round(one.value, 4) for name, one in found.items() if not one.doubt}


def far_off(twin: Twin) -> list[str]:
    """A remark for each value that no trim should make up for."""
    return [
        f"{name} = {value:.3g} is too far off to trim, so none is given. Check the log's units, "
        "and the robot file's wheels, gains and wheelbase."
        for name, (low, high) in _TRIM_RANGES.items()
        if (value := twin.estimates[name].value) < low or value > high
    ]


def plot_fit(twin: Twin, path: Path) -> Path:
    rows = len(twin.curves)
    sheet, axes = figure(rows, 2, (12.0, 0.6 + 3.0 * rows), width_ratios=(2.5, 1), sharey="row")
    for (name, curves), (whole, close_up) in zip(twin.curves.items(), axes, strict=True):
        unit, start = _UNITS[name], _liveliest(curves)
        for plot in (whole, close_up):
            _draw(plot, curves)
            plot.set_xlabel("time [s]")
        whole.axvspan(start, start + _CLOSE_UP, color="black", alpha=0.06, lw=0)
        whole.set_ylabel(f"{name} [{unit}]")
        whole.set_title(f"The {name}: RMS error {curves.error:.2g} {unit}", loc="left")
        close_up.set_xlim(start, start + _CLOSE_UP)
        close_up.set_title("The shaded part", loc="left")
    sheet.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return save(sheet, path)


def _draw(plot: Any, curves: Curves) -> None:
    gaps = np.flatnonzero(np.diff(curves.times) > 0.3) + 1  # no line crosses what was left out
    times, told, fitted = (
        np.insert(v, gaps, np.nan) for v in (curves.times, curves.told, curves.fitted)
    )
    plot.plot(times, told, color=COLOURS[6], lw=1.0, label="a perfect robot")
    plot.plot(curves.times, curves.measured, ".", color=COLOURS[1], ms=3.5, label="measured")
    plot.plot(times, fitted, color=COLOURS[0], lw=1.0, label="the twin")


def _liveliest(curves: Curves) -> float:
    """The start of the close-up in which the command changes most."""
    change = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(curves.told)))])
    within = np.interp(curves.times + _CLOSE_UP, curves.times, change) - change
    return float(curves.times[within.argmax()])
