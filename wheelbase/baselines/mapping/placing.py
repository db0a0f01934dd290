"""Putting a survey that began at 0, 0, 0 where it belongs: at a given start, or on GNSS fixes."""

import numpy as np

from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.smoothing.survey import Points, Survey, bent
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_LEG = 100.0  # GNSS deviations of travel, over which the path is fitted to the fixes in one piece
_REWEIGHINGS = 10


def place_at(survey: Survey, start: Pose) -> None:
    x, y, heading = start
    places = complex(x, y) + np.exp(1j * heading) * survey.places
    survey.move_to(places, survey.poses[:, HEADING] + heading)


def heading_deviation(survey: Survey) -> float:
    """How well the fixes can tell the heading of the whole map [rad]."""
    if len(survey.drive.fixes) < 2:
        return np.pi
    antennas = survey.antennas_at(survey.drive.fixes[:, 0].copy())
    extent = 2.0 * float(abs(antennas - antennas.mean()).max())
    return min(survey.settings.particles.gnss_deviation / max(extent, 1e-9), np.pi)


def place_on_fixes(survey: Survey) -> None:
    """Turn and shift the path onto the fixes. One that has drifted far from them is also bent."""
    times, fixes = survey.drive.fixes[:, 0].copy(), survey.drive.fixes[:, 1:3] @ np.array([1.0, 1j])
    deviation = survey.settings.particles.gnss_deviation
    antennas = survey.antennas_at(times)
    turn, shift = rigid_fit(antennas, fixes, deviation)
    survey.move_to(np.exp(1j * turn) * survey.places + shift, survey.poses[:, HEADING] + turn)
    if np.percentile(abs(survey.antennas_at(times) - fixes), 75) > 3.0 * deviation:
        _bend_onto(survey, times, fixes, deviation)


def _bend_onto(survey: Survey, times: Floats, fixes: Points, deviation: float) -> None:
    travel = np.append(0.0, np.cumsum(abs(np.diff(survey.places))))
    at_fixes, antennas = np.interp(times, survey.times, travel), survey.antennas_at(times)
    numbers = (at_fixes / (_LEG * deviation)).astype(int)
    legs = np.split(np.arange(len(times)), np.flatnonzero(np.diff(numbers)) + 1)
    legs = [leg for leg in legs if np.ptp(at_fixes[leg]) > 0.2 * _LEG * deviation]
    if not legs:
        return
    middles = [at_fixes[leg].mean() for leg in legs]
    turns = np.unwrap([rigid_fit(antennas[leg], fixes[leg], deviation)[0] for leg in legs])
    turns = np.interp(travel, middles, turns)
    survey.move_to(bent(survey.places, turns), survey.poses[:, HEADING] + turns)
    misses = fixes - survey.antennas_at(times)
    shifts = np.interp(travel, middles, [_median(misses[leg]) for leg in legs])
    survey.move_to(survey.places + shifts, survey.poses[:, HEADING])


def rigid_fit(points: Points, targets: Points, deviation: float) -> tuple[float, complex]:
    """The turn, and then shift, that lay points on their targets. Wild targets count for little."""
    weights = (
        1.0
        / (1.0 + abs(targets - _median(targets)) / (abs(points - points.mean()).max() + deviation))
        ** 4
    )
    turn, shift = 0.0, 0j
    for _ in range(_REWEIGHINGS):
        centre, target = np.average(points, weights=weights), np.average(targets, weights=weights)
        turn = float(np.angle(np.vdot(points - centre, weights * (targets - target))))
        shift = complex(target - np.exp(1j * turn) * centre)
        misses = abs(np.exp(1j * turn) * points + shift - targets)
        weights = 1.0 / (1.0 + (misses / max(deviation, float(np.median(misses)))) ** 2)
    return turn, shift


def _median(points: Points) -> complex:
    return complex(np.median(points.real), np.median(points.imag))
