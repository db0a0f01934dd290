"""Deciding afresh, once the poses are good, which sightings are of which pole, and what is one."""

import numpy as np
from scipy.spatial import KDTree

from wheelbase.baselines.localization.hypotheses import GATE
from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.smoothing.survey import NO_POLE, Points, Survey, rows_of
from wheelbase.compiled.records import Floats, Ints

_CANDIDATES = 4  # nearest poles that a sighting is compared with
_SAME = 6.0  # the squared distance, in a sighting's deviations, within which two poles are one
_MEDIAN_SQUARE = 0.455  # of a standard normal
_TOGETHER = 0.1  # two poles that share more than this of the lesser's frames are indeed two


def merge_poles(survey: Survey) -> None:
    """Give up each pole that is next to one seen more often, unless they are seen side by side."""
    hits, used = survey.hits(), np.flatnonzero(survey.labels != NO_POLE)
    rows_by_pole = np.split(
        used[np.argsort(survey.labels[used], kind="stable")], np.cumsum(hits)[:-1]
    )
    measure, rules = _Measure(survey), survey.settings.tracking
    tree, same_as = KDTree(rows_of(survey.poles)), np.arange(len(hits))
    kept = np.zeros(len(hits), bool)
    for pole in np.argsort(-hits, kind="stable").tolist():
        rows, place = rows_by_pole[pole], survey.poles[pole]
        if not len(rows):
            continue
        sharpest = rows[survey.sightings["range"][rows].argmin(keepdims=True)]
        radius = max(
            rules.merge_distance, float(np.sqrt(_SAME * measure.variances[sharpest].max()))
        )
        near = np.array(tree.query_ball_point((place.real, place.imag), radius))
        near = near[kept[near]]
        offsets = survey.poles[near] - place
        alike = (abs(offsets) < rules.merge_distance) | (measure.squares(sharpest, offsets) < _SAME)
        for other in near[alike][np.argsort(abs(offsets[alike]))].tolist():
            shared = np.isin(survey.nodes[rows], survey.nodes[rows_by_pole[other]])
            if shared.mean() <= _TOGETHER:
                same_as[pole] = other
                break
        else:
            kept[pole] = True
    survey.labels = np.append(same_as, NO_POLE)[survey.labels]
    survey.keep_poles(kept)


def reassign(survey: Survey) -> None:
    """Give each sighting to the pole that fits it best, if any does. A pole takes one a frame."""
    if not len(survey.poles):
        return
    points, rows = survey.points(), np.arange(len(survey.labels))
    ranks = list(range(1, min(_CANDIDATES, len(survey.poles)) + 1))
    near = KDTree(rows_of(survey.poles)).query(rows_of(points), ranks)[1]
    squares = _Measure(survey).squares(rows[:, None], survey.poles[near] - points[:, None])
    labels, squares = near[rows, squares.argmin(axis=1)], squares.min(axis=1)
    best_first = np.argsort(squares, kind="stable")
    claims = survey.nodes * len(survey.poles) + labels
    winners = best_first[np.unique(claims[best_first], return_index=True)[1]]
    winners = winners[squares[winners] < GATE]
    survey.labels = np.full(len(rows), NO_POLE)
    survey.labels[winners] = labels[winners]


def widen_noise(survey: Survey) -> None:
    """Raise the detector's variances if its sightings scatter more than they allow."""
    used = np.flatnonzero(survey.labels != NO_POLE)
    if len(used):
        offsets = survey.poles[survey.labels[used]] - survey.points()[used]
        squares = _Measure(survey).parts(used, offsets)
        survey.sensor_noise *= np.maximum(np.median(squares, axis=0) / _MEDIAN_SQUARE, 1.0)


class _Measure:
    """Offsets on the map, in the deviations of a sighting."""

    def __init__(self, survey: Survey) -> None:
        self.variances = survey.variances()
        self._rays = np.exp(
            1j * (survey.poses[survey.nodes, HEADING] + survey.sightings["bearing"])
        )

    def parts(self, rows: Ints, offsets: Points) -> Floats:
        """The squares along each sighting's ray and across it, on a last axis."""
        turned = offsets / self._rays[rows]
        return np.asarray(np.stack([turned.real, turned.imag], -1) ** 2 / self.variances[rows])

    def squares(self, rows: Ints, offsets: Points) -> Floats:
        return np.asarray(self.parts(rows, offsets).sum(axis=-1))
