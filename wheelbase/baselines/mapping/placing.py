"""Putting a survey that began at 0, 0, 0 where it belongs: at a given start, or on GNSS fixes."""

import math

import numpy as np

from wheelbase.baselines.localization.state import HEADING, RANGE_SCALE, SPEED_SCALE
from wheelbase.baselines.smoothing.adjusting import adjust, fix_repeats
from wheelbase.baselines.smoothing.survey import Points, Survey, bent
from wheelbase.compiled.records import Floats, Ints
from wheelbase.world.geometry import Pose

_LEG = 100.0  # GNSS deviations of travel, over which the path is fitted to the fixes in one piece
_REWEIGHINGS = 10
_RESCALINGS = 4
# Deviations within which a start agrees with the fixes: the receiver's, and the heading's.
_START_OFF, _START_TURNED = 1.5, 3.0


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


def place_on_fixes(survey: Survey, start: Pose | None) -> None:
    """Scale, turn, shift and bend the survey onto its fixes. A start counts if they bear it out."""
    times, x, y, _ = survey.drive.fixes.T.copy()
    fixes, deviation = x + 1j * y, survey.settings.particles.gnss_deviation
    legs = _legs(survey, times)
    _rescale(survey, times, fixes, legs)
    turn, shift, _ = _rigid_fit(survey.antennas_at(times), fixes, deviation)
    survey.move_to(np.exp(1j * turn) * survey.places + shift, survey.poses[:, HEADING] + turn)
    if legs and np.percentile(abs(survey.antennas_at(times) - fixes), 75) > 3.0 * deviation:
        _bend_onto(survey, times, fixes, legs)
    survey.on_fixes = True
    adjust(survey, steps=10)
    # With its drift gone, the whole drive is one long ruler. The fixes have already stretched the
    # map by part of what its scale is wrong, so that shows only over a few rounds.
    for _ in range(_RESCALINGS):
        before = survey.places
        _rescale(survey, times, fixes, [np.arange(len(times))])
        moved = abs(survey.places - before).max()
        adjust(survey, steps=5)
        if moved < 0.25 * deviation:
            break
    if start and _agrees(survey, start):
        survey.start = start
        adjust(survey, steps=10)


def start_offsets(survey: Survey, start: Pose) -> tuple[float, float]:
    """The distance and the angle between a start and the survey's first pose."""
    x, y, heading = survey.poses[0].tolist()
    return math.dist(start[:2], (x, y)), abs(math.remainder(start[2] - heading, math.tau))


def _agrees(survey: Survey, start: Pose) -> bool:
    rules, (offset, turn) = survey.settings.particles, start_offsets(survey, start)
    position = math.hypot(rules.gnss_deviation, rules.start_deviation)
    heading = math.hypot(heading_deviation(survey), rules.heading_deviation)
    return offset < _START_OFF * position and turn < _START_TURNED * heading


def _legs(survey: Survey, times: Floats) -> list[Ints]:
    """The fixes' rows, in runs that are short enough for drift to be small, yet show a heading."""
    length = _LEG * survey.settings.particles.gnss_deviation
    travel = np.interp(times, survey.times, survey.travel())
    breaks = np.flatnonzero(np.diff(travel // length)) + 1
    return [
        leg for leg in np.split(np.arange(len(times)), breaks) if np.ptp(travel[leg]) > 0.2 * length
    ]


def _rescale(survey: Survey, times: Floats, fixes: Points, legs: list[Ints]) -> None:
    """Calibrate the detector's range scale by the fixes alone.

    Least squares would also take it from the many sightings, whose small biases outweigh the fixes.
    """
    deviation, antennas = survey.settings.particles.gnss_deviation, survey.antennas_at(times)
    information = 1.0 / (survey.settings.calibration.range_scale**2 + 1e-12)
    stretch = information * survey.state[RANGE_SCALE]  # the prior pulls toward an exact detector
    for leg in legs:
        turn, shift, weights = _rigid_fit(antennas[leg], fixes[leg], deviation)
        laid = np.exp(1j * turn) * antennas[leg] + shift
        arms = laid - np.average(laid, weights=weights)
        weights /= deviation**2 * fix_repeats(times[leg])
        information += weights @ abs(arms) ** 2
        stretch += np.vdot(weights * arms, fixes[leg] - laid).real
    factor = 1.0 + stretch / information
    survey.state[RANGE_SCALE] = (1.0 + survey.state[RANGE_SCALE]) / factor - 1.0
    survey.state[SPEED_SCALE] = (1.0 + survey.state[SPEED_SCALE]) * factor - 1.0
    centre = antennas.mean()
    survey.move_to(centre + factor * (survey.places - centre), survey.poses[:, HEADING])


def _bend_onto(survey: Survey, times: Floats, fixes: Points, legs: list[Ints]) -> None:
    deviation, antennas = survey.settings.particles.gnss_deviation, survey.antennas_at(times)
    travel = survey.travel()
    middles = [np.interp(times[leg], survey.times, travel).mean() for leg in legs]
    turns = np.unwrap([_rigid_fit(antennas[leg], fixes[leg], deviation)[0] for leg in legs])
    turns = np.interp(travel, middles, turns)
    survey.move_to(bent(survey.places, turns), survey.poses[:, HEADING] + turns)
    misses = fixes - survey.antennas_at(times)
    shifts = np.interp(travel, middles, [_median(misses[leg]) for leg in legs])
    survey.move_to(survey.places + shifts, survey.poses[:, HEADING])


def _rigid_fit(points: Points, targets: Points, deviation: float) -> tuple[float, complex, Floats]:
    """The turn, and then shift, that lay points on their targets; and how much each counted."""
    extent = abs(points - points.mean()).max() + deviation
    weights = (1.0 + abs(targets - _median(targets)) / extent) ** -4  # far too far to be right
    turn, shift = 0.0, 0j
    for _ in range(_REWEIGHINGS):
        centre, target = np.average(points, weights=weights), np.average(targets, weights=weights)
        turn = float(np.angle(np.vdot(points - centre, weights * (targets - target))))
        shift = complex(target - np.exp(1j * turn) * centre)
        misses = abs(np.exp(1j * turn) * points + shift - targets)
        weights = 1.0 / (1.0 + (misses / max(deviation, float(np.median(misses)))) ** 2)
    return turn, shift, weights


def _median(points: Points) -> complex:
    return complex(np.median(points.real), np.median(points.imag))
