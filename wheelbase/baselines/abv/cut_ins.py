"""Foreseeing a cut-in. The paper has no such stage: it follows only what is in its own lane."""

from collections import deque
from typing import Any

import numpy as np

from wheelbase.baselines.abv.differentiator import slope_weights
from wheelbase.baselines.abv.objects import VEHICLE
from wheelbase.baselines.abv.tracking import Track
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Bools, Ints
from wheelbase.world.vehicle import Vehicle

_WINDOW = 0.8  # [s] over which a lateral speed is taken
_REACH = 25.0  # [m] of gap; beyond it the lane is too unsure, and there is time to wait and see
_NEAR_THE_LINE = 0.55  # [m]; the side of a car that keeps its lane is farther off
_DOUBT = 0.02  # [m/s] of lateral speed for each metre of gap, as the beams and the lane spread
_STILL_MOVING = 0.1  # [m/s] of lateral speed, above which a foreseen cut-in stays one
_BRAKE_DELAY = 0.05  # [s], besides the lag of the drive


@allocating_kernel
def _vehicles_ahead(tracks: list[Track], front: float) -> Ints:
    """Their indices."""
    indices, count = np.empty(len(tracks), np.int64), 0
    for index, track in enumerate(tracks):
        if track.kind == VEHICLE and track.near > front:
            indices[count] = index
            count += 1
    return indices[:count]


class CutIns:
    """Finds the vehicles ahead that move toward the lane, while the car can still stop for them.

    To brake for one that is nearer would leave the car beside it as it comes over.
    """

    def __init__(self, vehicle: Vehicle, period: float, lane_width: float, drift: float) -> None:
        """`drift` is the least lateral speed [m/s] that counts, close by."""
        self._vehicle, self._lane_width, self._drift = vehicle, lane_width, drift
        self._weights = slope_weights(max(round(_WINDOW / period), 2) + 1, period)
        self._sides: dict[int, deque[tuple[float, float]]] = {}  # each track's right and left
        self._foreseen: set[int] = set()

    def update(self, tracks: Any, lane: int, speed: float) -> Bools:
        """Which of the tracks are cutting in to this lane."""
        is_cutting_in = np.zeros(len(tracks), bool)
        sides, foreseen = {}, set()
        for index in _vehicles_ahead(tracks, self._vehicle.front).tolist():
            track = tracks[index]
            identity = int(track["identity"])
            sides[identity] = self._sides.get(identity) or deque(maxlen=len(self._weights))
            sides[identity].append((float(track["right"]), float(track["left"])))
            if self._cuts_in(track, sides[identity], lane, speed):
                is_cutting_in[index] = True
                foreseen.add(identity)
        self._sides, self._foreseen = sides, foreseen
        return is_cutting_in

    def _cuts_in(
        self, track: Any, sides: deque[tuple[float, float]], lane: int, speed: float
    ) -> bool:
        centre = lane * self._lane_width
        right, left = sides[-1]
        to_the_line = max(right - centre, centre - left) - 0.5 * self._lane_width
        if to_the_line > _NEAR_THE_LINE or len(sides) < len(self._weights):
            return False
        if right < centre < left:  # it is in the lane already
            return False
        right_rate, left_rate = (self._weights @ np.array(sides)).tolist()
        approach = -right_rate if right > centre else left_rate
        if int(track["identity"]) in self._foreseen:
            return bool(approach > _STILL_MOVING)
        gap = float(track["near"]) - self._vehicle.front
        closing = max(speed - float(track["state"][2]), 0.0)
        is_drifting = approach > self._drift + _DOUBT * gap
        return bool(is_drifting and self._room_to_shed(closing) < gap < _REACH)

    def _room_to_shed(self, closing: float) -> float:
        """[m] that full braking needs, to match a speed."""
        delay = self._vehicle.speed_lag + _BRAKE_DELAY
        return closing * delay + closing**2 / (2.0 * self._vehicle.max_braking)
