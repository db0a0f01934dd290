"""Odometry: learn how far to trust each second of the drive, and what to add to it.

Each second gives two equations. The GNSS path against the wheels' travel tells their common size,
and the gyro against the wheels' turn tells their difference. The network weights and corrects both,
and the estimate is the least-squares fit to all the seconds so far.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wheelbase.agents.estimators.perceptron import Layers, perceptron, positive
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Bools

INPUTS, OUTPUTS = 10, 4
_FIX = 0.01  # the HDOP above which a sample has one
_TURN_ERROR = 0.003  # [rad], of the order of a second's
# What holds the fit near nominal wheels and a true gyro, until the drive says otherwise.
_PRIOR_TRAVEL, _PRIOR_GAIN, _PRIOR_DIFFERENCE = 1.0, 0.05, 0.003


class Second(NamedTuple):
    """By env. The wheels are taken to be of the nominal size."""

    features: Any
    travel: Any  # [m] by the wheels, between the mean fixes of the last two seconds that had any
    surplus: Any  # [m] by which those fixes lie further apart
    turn: Any  # [rad] by the wheels
    spin: Any  # [rad] that a difference between them of 100 % would add
    turn_surplus: Any  # [rad] by which the gyro turned further


class Seconds:
    """Sums up each step's fifty samples, for a batch of envs."""

    def __init__(self, briefing: Briefing, envs: int) -> None:
        self._briefing = briefing
        self._place = np.full(envs, np.nan, complex)  # the last mean fix
        self._since = np.zeros(envs)  # [m] rolled since then
        self._rolled, self._turn, self._variance = np.zeros((3, envs))  # of the last second

    def add(self, observations: Vector, starts: Bools) -> Second:
        briefing = self._briefing
        seen = briefing.layout.decode(observations)
        self._place[starts] = np.nan
        left, right = np.moveaxis(seen["wheels"] * briefing.priors["circumference"], -1, 0)
        distances = np.cumsum(0.5 * (left + right), axis=1)
        rolled, turn = distances[:, -1], (right - left).sum(axis=1) / briefing.priors["track"]
        gyro = seen["imu"][..., 2].mean(axis=1) * briefing.period
        place, distance, variance = _mean_fix(seen, distances)

        is_pair = np.isfinite(place - self._place)
        travel = np.where(is_pair, self._since + distance, 0.0)
        surplus = np.where(is_pair, np.abs(place - self._place) - travel, 0.0)
        features = (
            rolled / 15.0,
            rolled - self._rolled,
            (rolled - self._rolled) * rolled / 15.0,
            travel * (turn + self._turn) ** 2 / 4.0,  # what a chord cuts off grows with this
            3.0 * np.abs(turn - self._turn),
            np.abs(turn) * rolled / 3.0,
            10.0 * (variance + self._variance) / (travel + 1.0),  # and what noise adds, with this
            np.log1p(np.abs(surplus)),
            np.log1p(np.abs(travel - rolled)),
            seen["gnss"][..., 2].max(axis=1) / 2.0,
        )
        has_fix = np.isfinite(place)
        self._place[has_fix] = place[has_fix]
        self._since = np.where(has_fix, -distance, self._since) + rolled
        self._rolled, self._turn, self._variance = rolled, turn, variance
        spin = rolled / briefing.priors["track"]
        columns = (np.stack(features, axis=-1), travel, surplus, turn, spin, gyro - turn)
        return Second(*(column.astype(np.float32) for column in columns))


def _mean_fix(seen: Mapping[str, Any], distances: Any) -> tuple[Any, Any, Any]:
    """Its place (NaN if there is none), the distance rolled by then, and its variance."""
    places, has_fix = seen["gnss"][..., 0] + 1j * seen["gnss"][..., 1], seen["gnss"][..., 2] > _FIX
    count = has_fix.sum(axis=1)
    shares = has_fix / np.maximum(count, 1)[:, None]
    place, distance = (shares * places).sum(axis=1), (shares * distances).sum(axis=1)
    offsets, leads = places - place[:, None], distances - distance[:, None]
    slope = (shares * offsets * leads).sum(axis=1) / ((shares * leads**2).sum(axis=1) + 1e-9)
    scatter = (shares * np.abs(offsets - slope[:, None] * leads) ** 2).sum(axis=1)
    return np.where(count, place, np.nan), distance, 0.5 * scatter / np.maximum(count - 2, 1)


def moments(xp: Any, layers: Layers, second: Second) -> Any:
    """What a second adds to the sums that `errors` solves."""
    outputs = perceptron(xp, layers, second.features)
    size_weight = positive(xp, outputs[..., 0])
    turn_weight = positive(xp, outputs[..., 1]) / _TURN_ERROR**2
    surplus = second.surplus + 0.005 * outputs[..., 2] * second.travel
    turn_surplus = second.turn_surplus + 0.02 * outputs[..., 3] * second.turn
    sums = (
        size_weight * second.travel,
        size_weight * surplus,
        turn_weight * second.turn**2,
        turn_weight * second.turn * second.spin,
        turn_weight * second.spin**2,
        turn_weight * second.turn * turn_surplus,
        turn_weight * second.spin * turn_surplus,
    )
    return xp.stack(sums, -1)


def errors(xp: Any, sums: Any) -> tuple[Any, Any]:
    """By what share the wheels are larger than nominal, and the right one than the left."""
    travel, surplus, turns, crossed, spins, by_turn, by_spin = xp.moveaxis(sums, -1, 0)
    turns, spins = turns + _PRIOR_GAIN**-2, spins + _PRIOR_DIFFERENCE**-2
    determinant = turns * spins - crossed**2
    gain = 1.0 + (spins * by_turn - crossed * by_spin) / determinant
    difference = (turns * by_spin - crossed * by_turn) / determinant
    return surplus / (travel + _PRIOR_TRAVEL), difference / gain


class WheelSizing:
    """Drives a batch."""

    def __init__(self, layers: Layers, briefing: Briefing, envs: int) -> None:
        self._layers, self._briefing = layers, briefing
        self._seconds = Seconds(briefing, envs)
        self._sums = np.zeros((envs, 7))

    def __call__(self, observations: Vector, starts: Bools) -> Vector:
        # With an axis more, each env has a product of its own, and rounds as it would alone.
        second = Second(*(column[:, None] for column in self._seconds.add(observations, starts)))
        self._sums += moments(np, self._layers, second)[:, 0]
        self._sums[starts] = 0.0
        size, difference = errors(np, self._sums)
        common = self._briefing.priors["circumference"] * (1.0 + size)
        wheels = common[:, None] * (1.0 + np.outer(difference, [-0.5, 0.5]))
        return self._briefing.actions.encode_rows(wheels)
