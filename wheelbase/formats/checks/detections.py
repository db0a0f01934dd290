"""The vehicle's motion, as shown by how detected poles move from one frame to the next."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.signals import Signal, from_steps
from wheelbase.formats.table import Table

_MOST_ROWS = 300_000  # a wrong sign shows as well in these as in all


def motion_from_detections(poles: Table) -> tuple[Signal, Signal] | None:
    """The velocity in the detections' own frame, as a complex number, and the turning."""
    poles = poles.take(slice(_MOST_ROWS))
    times, frame = np.unique(poles["t"], return_inverse=True)
    if len(times) < 20:
        return None
    places = poles["x"] + 1j * poles["y"]
    earlier, later = _matches(places, frame)
    before, after, interval = places[earlier], places[later], frame[earlier]
    for _ in range(2):
        if not len(interval):
            return None
        travel, turn, count = _rigid_motions(before, after, interval, len(times) - 1)
        misses = abs(after * np.exp(1j * turn[interval]) + travel[interval] - before)
        fitted = count[interval] >= 2
        kept = fitted & (misses <= 4.0 * np.median(misses[fitted] if fitted.any() else 0.0) + 1e-6)
        before, after, interval = before[kept], after[kept], interval[kept]
    travel, turn, count = _rigid_motions(before, after, interval, len(times) - 1)
    return from_steps(times, travel, count >= 2), from_steps(times, turn, count >= 2)


def _matches(places: Any, frame: Any) -> tuple[Any, Any]:
    """The rows of detections in consecutive frames that are each other's nearest."""
    apart = 10.0 * abs(places).max() + 1.0  # a third axis keeps the frames apart
    points = np.column_stack([places.real, places.imag, apart * frame])
    tree, step = KDTree(points), np.array([0.0, 0.0, apart])
    following, preceding = (
        np.minimum(tree.query(points + way * step, distance_upper_bound=0.5 * apart)[1], len(frame))
        for way in (1.0, -1.0)
    )
    rows = np.arange(len(frame))
    earlier = rows[np.append(preceding, -1)[following] == rows]
    return earlier, following[earlier]


def _rigid_motions(before: Any, after: Any, interval: Any, size: int) -> tuple[Any, Floats, Any]:
    """For each interval: the later pose in the earlier frame, and how many poles tell it."""
    count = np.bincount(interval, minlength=size)

    def mean(values: Any) -> Any:
        real, imaginary = (np.bincount(interval, part, size) for part in (values.real, values.imag))
        return (real + 1j * imaginary) / np.maximum(count, 1)

    middle_before, middle_after = mean(before), mean(after)
    turn = np.angle(mean(before * after.conj()) - middle_before * middle_after.conj())
    return middle_before - middle_after * np.exp(1j * turn), turn, count
