"""Closing loops: finding that poles which were taken for new were seen before.

The drive is taken a stretch at a time. The pattern of each stretch's poles is sought among the
earlier poles. Where it is found, the poles are merged and the path is bent to meet them.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wheelbase.baselines.localization.estimates import wrapped
from wheelbase.baselines.localization.pole_index import index_poles
from wheelbase.baselines.localization.search import find_placements, telling_pairs
from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.smoothing.survey import NO_POLE, Points, Survey, bent, mean_by, rows_of
from wheelbase.compiled.records import Floats, Ints

_DRIFT = 0.02  # the deviation that a metre of travel adds, with poles in view
_BLIND_DRIFT = 0.2  # and with none
_WARP = 0.005  # the deviation of a pole within a stretch, as a share of the detector's reach
_CONVINCING = 9.0  # the log of the odds that a closure needs, against there being none
_CLEAR_LEAD = 4.0  # and against the next best: rows of poles look alike from many places
_LARGEST_PATTERN = 30
_PAIRS = 8
_MOST_PLACEMENTS = 10  # for each pair
_FEWEST_POLES = 3
_MOST_TRIED = 200


@dataclass(frozen=True)
class _Closure:
    turn: float  # [rad] about the origin, before the shift
    shift: complex
    new: Ints  # poles that prove to be
    old: Ints  # these


def close_loops(survey: Survey) -> int:
    """Merge a survey's repeated poles, and bend its path. Gives the number of poles merged."""
    closer = _Closer(survey)
    travel = survey.travel()
    stretches = (travel / (0.5 * survey.reach)).astype(int)
    bounds = np.append(np.unique(stretches, return_index=True)[1], len(travel)).tolist()
    for first, end in itertools.pairwise(bounds):
        closer.take_stretch(first, end)
    merged = len(survey.poles) - len(np.unique(closer.same_as))
    survey.labels = np.append(closer.same_as, NO_POLE)[survey.labels]
    survey.move_to(closer.places, closer.headings)
    return merged


class _Closer:
    def __init__(self, survey: Survey) -> None:
        self._survey, self._reach = survey, survey.reach
        self.places, self.headings = survey.places, survey.poses[:, HEADING].copy()
        self.same_as = np.arange(len(survey.poles))
        self._local, self._variances = survey.local_points(), survey.variances().mean(axis=1)
        used = np.flatnonzero(survey.labels != NO_POLE)
        # A pole moves with the pose that it was first seen from.
        self._homes = survey.nodes[used[np.unique(survey.labels[used], return_index=True)[1]]]
        self._offsets = (survey.poles - self.places[self._homes]) / np.exp(
            1j * self.headings[self._homes]
        )
        self._hits = survey.hits()
        self._last_seen = np.full(len(survey.poles), -1)
        seeing = np.isin(np.arange(1, len(self.places)), survey.nodes[used])
        drifts = abs(np.diff(self.places)) * np.where(seeing, _DRIFT, _BLIND_DRIFT)
        self._drift = np.append(0.0, np.cumsum(drifts))
        self._closed = 0  # the pose at which the last closure ended
        self._turn, self._shift = 0.0, 0j  # that the poses still to come are owed

    def take_stretch(self, first: int, end: int) -> None:
        self._carry(slice(first, end), self._turn, self._shift)
        rows = np.arange(*np.searchsorted(self._survey.nodes, [first, end]))
        rows = rows[self._survey.labels[rows] != NO_POLE]
        poles, groups, hits = np.unique(
            self.same_as[self._survey.labels[rows]], return_inverse=True, return_counts=True
        )
        if len(poles) >= _FEWEST_POLES:
            nodes, weights = self._survey.nodes[rows], 1.0 / self._variances[rows]
            seen = self.places[nodes] + np.exp(1j * self.headings[nodes]) * self._local[rows]
            # Errors of one pole's sightings are much alike, so their mean is not much better.
            variances = hits / np.bincount(groups, weights) + (_WARP * self._reach) ** 2
            order = np.argsort(-hits, kind="stable")
            points = mean_by(groups, seen, weights)
            if closure := self._find(poles[order], points[order], variances[order], first):
                self._close(closure, first, end)
        self._last_seen[self.same_as[poles]] = end - 1

    def _find(self, poles: Ints, points: Points, variances: Floats, node: int) -> _Closure | None:
        """Where some poles, seen at these points from about a pose, lie among the earlier ones."""
        here = self.places[node]
        old, places, deviations = self._candidates(poles, node)
        if len(old) < _FEWEST_POLES:
            return None
        found = self._placements(
            (points - here)[:_LARGEST_PATTERN], variances, places - here, deviations
        )
        if not len(found):
            return None

        tree = KDTree(rows_of(places))
        shifts, turns = found["x"] + 1j * found["y"], wrapped(found["heading"])
        deviation = deviations[tree.query(rows_of(here + shifts))[1]]
        moved = abs(shifts) + 0.5 * self._reach * abs(turns)
        evidence = found["evidence"] - 0.5 * (moved / deviation) ** 2
        best = int(evidence.argmax())
        apart = abs(shifts - shifts[best]) + self._reach * abs(turns - turns[best])
        rivals = evidence[apart > 6.0 * np.sqrt(np.median(variances))]
        if evidence[best] < max(_CONVINCING, rivals.max(initial=0.0) + _CLEAR_LEAD):
            return None

        turn = float(turns[best])
        shift = here + shifts[best] - np.exp(1j * turn) * here
        distances, nearest = tree.query(rows_of(np.exp(1j * turn) * points + shift))
        matched = np.flatnonzero(distances < 3.0 * np.sqrt(variances))
        matched = matched[np.unique(nearest[matched], return_index=True)[1]]
        if len(matched) < _FEWEST_POLES:
            return None
        return _Closure(turn, complex(shift), poles[matched], old[nearest[matched]])

    def _candidates(self, present: Ints, node: int) -> tuple[Ints, Points, Floats]:
        """The earlier poles that may be in sight of a pose, with their places and deviations."""
        earlier = self._last_seen >= 0
        earlier[present] = False
        old = np.flatnonzero(earlier)
        homes = self._homes[old]
        places = self.places[homes] + np.exp(1j * self.headings[homes]) * self._offsets[old]
        deviations = self._deviations(old, node)
        beyond = np.maximum(abs(places - self.places[node]) - 2.0 * self._reach, 0.0) / deviations
        # Clutter piles up on ground that is driven often, so only the likeliest are tried.
        near = np.flatnonzero(beyond < 3.0)
        promise = self._hits[old[near]] * np.exp(-0.5 * beyond[near] ** 2)
        near = near[np.argsort(-promise, kind="stable")[:_MOST_TRIED]]
        near = near[np.argsort(places[near].real, kind="stable")]  # as an index has them
        return old[near], places[near], deviations[near]

    def _placements(
        self, points: Points, variances: Floats, places: Points, deviations: Floats
    ) -> Any:
        """Each point is tried only on the poles that drift could have put where it is."""
        pattern = np.column_stack([rows_of(points), variances[: len(points)]])
        index = index_poles(np.column_stack([rows_of(places), np.full(len(places), np.nan)]))
        share = max(self._survey.settings.recovery.unmapped_share, 0.5)
        found = [find_placements(pattern, [], index, np.arange(0), share, 1)]
        for pair in telling_pairs(pattern, range(min(len(pattern), _PAIRS))):
            point = points[pair[0]]
            limits = 3.0 * deviations * max(1.0, 2.0 * abs(point) / self._reach)
            anchors = np.flatnonzero(abs(places - point) < limits)
            found.append(find_placements(pattern, [pair], index, anchors, share, _MOST_PLACEMENTS))
            found[-1]["evidence"] -= np.log(len(places) / max(len(anchors), 1))
        return np.concatenate(found)

    def _deviations(self, old: Ints, node: int) -> Floats:
        """How far some earlier poles may be from where they seem, as seen from a pose."""
        since_seen = self._drift[node] - self._drift[self._last_seen[old]]
        since_closed = self._drift[node] - self._drift[self._closed]
        # The last closure tied the drive to some of the earlier poles, but not to all.
        drift = np.minimum(since_seen, since_closed + 0.3 * since_seen)
        return np.asarray(drift + 0.05 * self._reach)

    def _close(self, closure: _Closure, first: int, end: int) -> None:
        since = min(max(self._closed, int(self._last_seen[closure.old].max())), first)
        target = np.exp(1j * closure.turn) * self.places[first] + closure.shift
        if since < first:
            span = slice(since, first + 1)
            drift = self._drift[span] - self._drift[since]
            shares = drift / max(drift[-1], 1e-12)
            places = bent(self.places[span], shares * closure.turn)
            self.places[since:first] = (places + shares * (target - places[-1]))[:-1]
            self.headings[since:first] += shares[:-1] * closure.turn
        self._carry(slice(first, end), closure.turn, closure.shift)
        self._turn += closure.turn
        self._shift = np.exp(1j * closure.turn) * self._shift + closure.shift
        renamed = np.arange(len(self.same_as))
        renamed[closure.new] = closure.old
        self.same_as = renamed[self.same_as]
        self._last_seen[closure.new] = -1
        self._hits[closure.old] += self._hits[closure.new]
        self._closed = end - 1

    def _carry(self, nodes: slice, turn: float, shift: complex) -> None:
        self.places[nodes] = np.exp(1j * turn) * self.places[nodes] + shift
        self.headings[nodes] += turn
