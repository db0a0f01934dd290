"""Telling poles from things that move, or that stood still only for a while.

A pole is detected on most of the visits that have it in view. Anything else is missing on most.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.smoothing.survey import NO_POLE, Survey, rows_of
from wheelbase.compiled.records import Bools, Floats, Ints

_PRESENT, _OFTEN_HIDDEN = 0.53, 0.25  # of `presence`
_OCCASIONS = 4
_SEPARATE = 10.0  # [s] between occasions
_SHADOW = 0.04  # [rad] on each side of a pole, within which it may hide another
_BANDS = 10  # of range, each with its own rate of detection
_AWAY = 3.0  # [s] out of view, which ends a visit
_LOOK = 3.0  # detections that are to be expected in one look
_LOOKS_A_VISIT = 3.0  # a longer visit counts for no more


def is_permanent(survey: Survey) -> Bools:
    """Whether each is mostly found; or is often hidden, but found again and again."""
    shares = presence(survey)
    return (shares > _PRESENT) | ((shares > _OFTEN_HIDDEN) & (_occasions(survey) >= _OCCASIONS))


def _occasions(survey: Survey) -> Ints:
    """How many separate times each pole was detected."""
    used = np.flatnonzero(survey.labels != NO_POLE)
    used = used[np.argsort(survey.labels[used], kind="stable")]
    labels, times = survey.labels[used], survey.times[survey.nodes[used]]
    begins = (np.diff(labels, prepend=NO_POLE) != 0) | (np.diff(times, prepend=0.0) > _SEPARATE)
    return np.bincount(labels[begins], minlength=len(survey.poles))


def presence(survey: Survey) -> Floats:
    """For each pole, the looks at its place that found it, over those that would find a pole.

    A look is as many frames as should give a few detections. Far looks often fail, as things get
    in the way, so they count for less.
    """
    count = len(survey.poles)
    if not count:
        return np.empty(0)
    poles, nodes, ranges, detected = _views(survey)
    if not len(poles):
        return np.ones(count)
    bands = (_BANDS * ranges / (1.001 * ranges.max())).astype(int)
    arrives = np.append(True, (np.diff(poles) != 0) | (np.diff(survey.times[nodes]) > _AWAY))
    shares: Any = np.ones(count)
    for _ in range(4):  # what a pole is like is learnt from all at first, and then from the best
        typical = shares >= min(0.5, shares.max())
        expected = _mean_by_band(bands, detected, typical[poles])[bands]
        begins, weights = _looks(arrives, expected)
        found = np.add.reduceat(detected, begins) > 0
        owners = poles[begins]
        chances = _mean_by_band(bands[begins], found, weights * typical[owners])[bands[begins]]
        weights *= chances**2
        shares = np.bincount(owners, weights * found, count) + 1e-9
        shares /= np.bincount(owners, weights * chances, count) + 1e-9
    return np.asarray(shares)


def _mean_by_band(bands: Ints, values: Any, weights: Any) -> Floats:
    sums = np.bincount(bands, values * weights, _BANDS)
    return np.asarray(sums / (np.bincount(bands, weights, _BANDS) + 1e-9))


def _looks(arrives: Bools, expected: Floats) -> tuple[Ints, Floats]:
    """Cut visits into looks, by the detections expected of each view. Gives starts and weights."""
    visits = np.cumsum(arrives) - 1
    before = np.cumsum(expected) - expected
    numbers = ((before - before[arrives][visits]) / _LOOK).astype(int)
    begins = np.flatnonzero(arrives | np.append(True, np.diff(numbers) != 0))
    weights = np.add.reduceat(expected, begins) / _LOOK
    in_visit = np.bincount(visits[begins], weights)[visits[begins]]
    return begins, weights * _LOOKS_A_VISIT / np.maximum(in_visit, _LOOKS_A_VISIT)


def _views(survey: Survey) -> tuple[Ints, Ints, Floats, Floats]:
    """Each pole and frame that has it in view, by pole and then time; its range; if detected."""
    sensor, frames = survey.settings.sensor, np.unique(survey.nodes)
    turns = np.exp(1j * survey.poses[:, HEADING])
    origins = survey.places + sensor.x * turns
    pairs = KDTree(rows_of(survey.poles)).sparse_distance_matrix(
        KDTree(rows_of(origins[frames])), survey.reach, output_type="ndarray"
    )
    poles, nodes, ranges = pairs["i"], frames[pairs["j"]], pairs["v"]
    bearings = np.angle((survey.poles[poles] - origins[nodes]) / turns[nodes])
    # The view is taken from the detections, since settings may describe it wrongly.
    right, left = np.percentile(survey.sightings["bearing"], [0.5, 99.5])
    nearest = np.percentile(survey.sightings["range"], 0.5)
    in_view = (right <= bearings) & (bearings <= left) & (ranges >= nearest)
    poles, nodes, ranges, bearings = (rows[in_view] for rows in (poles, nodes, ranges, bearings))

    keys, used = poles * len(survey.times) + nodes, survey.labels != NO_POLE
    detected = np.isin(keys, survey.labels[used] * len(survey.times) + survey.nodes[used])
    hits = survey.hits()
    solid = hits[poles] >= np.percentile(hits, 50)
    kept = np.flatnonzero(detected | ~_hidden(nodes, ranges, bearings, solid))
    kept = kept[np.argsort(keys[kept])]
    return poles[kept], nodes[kept], ranges[kept], detected[kept].astype(float)


def _hidden(nodes: Ints, ranges: Floats, bearings: Floats, solid: Bools) -> Bools:
    """Whether each view has a solid pole in front of it."""
    hidden, views = np.zeros(len(nodes), bool), np.lexsort((bearings, nodes))
    for places_away in (-3, -2, -1, 1, 2, 3):
        others = np.roll(views, places_away)
        in_line = (nodes[others] == nodes[views]) & (
            abs(bearings[others] - bearings[views]) < _SHADOW
        )
        hidden[views] |= in_line & solid[others] & (ranges[others] < ranges[views])
    return hidden
