"""A robot's latency, lags, gains and steering offset, from one drive."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.records import Bools, Floats
from wheelbase.hardware.twin.drive import Drive
from wheelbase.hardware.twin.fitting import Fit, fit_series
from wheelbase.hardware.twin.model import Model

_WINDOW = 0.2  # [s]. Speeds over this are fitted, so that slip does not add up.
_AFTER_PULSES = 0.3  # [s] that are left out after the motor crept
_LATENCIES = (0.03, 0.2, 0.5)  # [s] from which the search starts
_LATENCY_RANGE, _LAG_RANGE = (-0.1, 1.0), (0.001, 2.0)  # [s]
_GAIN_RANGE, _OFFSET_RANGE = (-5.0, 5.0), (-0.5, 0.5)
_LEAST_NOISE = 1e-3  # [m/s] or [rad/s]
# Shares of the motion's mean square that are left unexplained. A loose fit needs a sure latency.
_LOOSE_FIT, _POOR_FIT = 0.01, 0.1
_SPEED = ("speed_latency", "speed_lag", "speed_gain")
_STEERING = ("steering_latency", "steering_lag", "steering_gain", "steering_offset")
# A value is not determined if its margin exceeds both this much and this share of it.
_WIDEST = {"latency": (0.03, 0.0), "lag": (0.015, 0.2), "gain": (0.0, 0.1), "offset": (0.01, 0.1)}


@dataclass(frozen=True)
class Estimate:
    """With its 95 % interval. If `doubt` says why it is not determined, the numbers are NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    doubt: str = ""


@dataclass(frozen=True)
class Curves:
    """A speed or a turn rate, over the fitted windows."""

    times: Floats
    told: Floats
    measured: Floats
    fitted: Floats

    @property
    def error(self) -> float:
        return math.sqrt(np.mean((self.measured - self.fitted) ** 2))


@dataclass(frozen=True)
class Twin:
    estimates: dict[str, Estimate]
    curves: dict[str, Curves]  # of the speed and the turn rate
    remarks: list[str]


class Windows:
    """Overlapping stretches of a drive, one from each reading of its odometry."""

    def __init__(self, times: Floats) -> None:
        ends = np.searchsorted(times, times + _WINDOW)
        self._starts = np.flatnonzero(ends < len(times))
        self._ends = ends[self._starts]
        self.begin, self.end = times[self._starts], times[self._ends]

    def rates(self, totals: Floats) -> Floats:
        return np.asarray((totals[self._ends] - totals[self._starts]) / (self.end - self.begin))


def identify(drive: Drive) -> Twin:
    model, windows = Model(drive), Windows(drive.times)
    estimates, curves = _speed(drive, model, windows)
    speed_gain = estimates["speed_gain"].value
    if drive.turn is None:
        doubt = "nothing measured the turn: that needs a gyro, or an encoder on each wheel"
        estimates |= dict.fromkeys(_STEERING, Estimate(doubt=doubt))
    elif drive.robot.base == "differential" and math.isnan(speed_gain):
        estimates |= dict.fromkeys(_STEERING, Estimate(doubt="it rests on the speed gain"))
    else:
        steering, turning = _steering(drive, drive.turn, model, windows, speed_gain)
        estimates |= steering
        curves |= turning
    latency = _shared_latency(estimates["speed_latency"], estimates["steering_latency"])
    return Twin({"latency": latency, **estimates}, curves, _remarks(drive, estimates))


def _speed(
    drive: Drive, model: Model, windows: Windows
) -> tuple[dict[str, Estimate], dict[str, Curves]]:
    usable = ~_pulsed(drive, windows)
    if not drive.speeds.any():
        return dict.fromkeys(_SPEED, Estimate(doubt="it was never told to move")), {}
    if not usable.any():
        return dict.fromkeys(_SPEED, Estimate(doubt="it only crept: drive faster")), {}
    ranges = (_LATENCY_RANGE, _LAG_RANGE, _GAIN_RANGE)
    fit, curves = _fit(model.distance, drive.distance, (1.0,), ranges, windows, usable)
    advice = "the speed changed too little or too seldom"
    return _estimates(_SPEED, fit, ranges, curves, advice), {"speed": curves}


def _steering(
    drive: Drive, turn: Floats, model: Model, windows: Windows, speed_gain: float
) -> tuple[dict[str, Estimate], dict[str, Curves]]:
    def predict(latency: float, lag: float, gain: float, offset: float) -> Floats:
        return model.turn(latency, lag, gain, offset, speed_gain)

    ranges = (_LATENCY_RANGE, _LAG_RANGE, _GAIN_RANGE, _OFFSET_RANGE)
    fit, curves = _fit(predict, turn, (1.0, 0.0), ranges, windows, np.isfinite(windows.begin))
    advice = "the steering changed too little or too seldom while it moved"
    return _estimates(_STEERING, fit, ranges, curves, advice), {"turn rate": curves}


def _fit(
    predict: Callable[..., Floats],
    totals: Floats,
    ideal: tuple[float, ...],
    ranges: tuple[tuple[float, float], ...],
    windows: Windows,
    usable: Bools,
) -> tuple[Fit, Curves]:
    """`predict` takes a latency, a lag, and values that are `ideal` on a perfect robot."""
    measured = windows.rates(totals)[usable]
    times = 0.5 * (windows.begin + windows.end)[usable]

    def errors_of(values: Floats) -> Floats:
        return np.asarray(windows.rates(predict(*values))[usable] - measured)

    starts = [(latency, 0.1, *ideal) for latency in _LATENCIES]
    lows, highs = zip(*ranges, strict=True)
    fit = fit_series(errors_of, starts, (lows, highs), times, _LEAST_NOISE)
    told = windows.rates(predict(0.0, _LAG_RANGE[0], *ideal))[usable]
    return fit, Curves(times, told, measured, measured + fit.errors)


def _estimates(
    names: tuple[str, ...],
    fit: Fit,
    ranges: tuple[tuple[float, float], ...],
    curves: Curves,
    advice: str,
) -> dict[str, Estimate]:
    told, size = np.mean(curves.told**2), np.mean(curves.measured**2)
    if size < 0.01 * told and told > (20.0 * _LEAST_NOISE) ** 2:
        return dict.fromkeys(names, Estimate(doubt="the robot did not follow. Was it armed?"))
    unexplained = curves.error**2 / size if size and told > curves.error**2 else 0.0
    out_of_step = unexplained > _LOOSE_FIT and not fit.margins[0] <= _WIDEST["latency"][0]
    if out_of_step or unexplained > _POOR_FIT:
        return dict.fromkeys(names, Estimate(doubt="no delay and lag fit its motion: see the plot"))
    estimates = {}
    for name, value, margin, (low, high) in zip(
        names, fit.values.tolist(), fit.margins.tolist(), ranges, strict=True
    ):
        kind = name.rpartition("_")[2]
        absolute, share = _WIDEST[kind]
        if not margin <= max(absolute, share * abs(value)):
            estimates[name] = Estimate(doubt=advice)
        elif value > 0.99 * high or (kind != "lag" and value < 0.99 * low):
            # That has bent the other values too.
            doubt = f"its {kind} lies outside {low:g} to {high:g}: check the clocks and the units"
            return dict.fromkeys(names, Estimate(doubt=doubt))
        elif kind == "lag":
            estimates[name] = Estimate(value, max(value - margin, 0.0), value + margin)
        else:
            estimates[name] = Estimate(value, value - margin, value + margin)
    return estimates


def _pulsed(drive: Drive, windows: Windows) -> Bools:
    """The windows that creeping reaches into. Its pulses follow the odometry, and hide the lag."""
    creeping = (drive.speeds != 0.0) & (np.abs(drive.speeds) < drive.least_speed)
    times = drive.command_times[creeping]
    first = np.searchsorted(times, windows.begin - _AFTER_PULSES)
    return np.asarray(np.searchsorted(times, windows.end) > first)


def _shared_latency(speed: Estimate, steering: Estimate) -> Estimate:
    """The simulator has one for both: their mean, with an interval that holds both of theirs."""
    known = [one for one in (speed, steering) if not one.doubt]
    if not known:
        return speed
    value = sum(one.value for one in known) / len(known)
    return Estimate(value, min(one.low for one in known), max(one.high for one in known))


def _remarks(drive: Drive, estimates: dict[str, Estimate]) -> list[str]:
    robot, remarks = drive.robot, []
    for part in ("speed", "steering"):
        latency = estimates[f"{part}_latency"]
        if latency.high < -0.01:
            remarks.append(f"The {part} changes before its command. Check the log's clocks.")
        if estimates[f"{part}_gain"].value < 0.0:
            remarks.append(f"The {part} goes the wrong way. Run check-robot --arm, on blocks.")
    delay = estimates["speed_latency"].value + estimates["speed_lag"].value
    if delay > robot.limits.reaction:
        remarks.append(
            f"It takes {delay:.2f} s to react, and the guard counts on "
            f"{robot.limits.reaction:g}. Raise limits.reaction, or it may not stop short."
        )
    steered_by_wheels = robot.protocol == "arduino" and robot.base == "ackermann"
    if steered_by_wheels and not estimates["steering_gain"].doubt:
        remarks.append(
            "The turn comes from the driven wheels' encoders. It shows the servo only as far as "
            "the front wheels overrule them, so check the steering against a circle on the floor."
        )
    return remarks
