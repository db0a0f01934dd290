"""How well marks bear out lanes, and the least squares that move a lane onto its marks."""

import functools
import math
from typing import NamedTuple

import numpy as np

from wheelbase.baselines.abv.vision.markings import Pieces
from wheelbase.baselines.abv.vision.settings import Fit
from wheelbase.baselines.abv.vision.spline import SPREAD, TERMS, WIDTH, basis, slope_basis
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, pack

FAR_RIGHT, RIGHT_LINE, LEFT_LINE, FAR_LEFT = range(4)
_CHANCE_SIDES = (-0.3, -0.18, -0.06, 0.06, 0.18, 0.3)  # in widths: where no line should be
_packed = functools.cache(pack)


class Agreement(NamedTuple):
    """For each lane: the support of its four lines, and the normal equations of its inliers."""

    support: Floats
    information: Floats
    pull: Floats


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for term in range(WIDTH):
        total += first[term] * second[term]
    return total


@allocating_kernel
def _agree(
    lanes: Floats, marks: Pieces, places: Floats, slopes: Floats, fit: Fit, widen: float
) -> tuple[Floats, Floats, Floats]:
    support, row = np.zeros((len(lanes), 4)), np.empty(TERMS)
    information, pull = np.zeros((len(lanes), TERMS, TERMS)), np.zeros((len(lanes), TERMS))
    for index, lane in enumerate(lanes):
        for mark, ahead in enumerate(marks.ahead):
            slope, width = _dot(lane, slopes[mark]), lane[WIDTH] + lane[SPREAD] * ahead
            stretch = math.sqrt(1.0 + slope * slope)  # a slanting lane is wider along a row
            across = marks.left[mark] - _dot(lane, places[mark])
            if not abs(across) < 2.0 * stretch * width or width < 0.3 * lane[WIDTH]:
                continue
            line = math.floor(across / (stretch * width)) + 2
            side, gate = (line - 1.5) * stretch, fit.gate + fit.gate_growth * ahead
            error = (across - side * width) / (widen * gate)
            twist = abs(marks.slope[mark] - slope - side * lane[SPREAD])
            if abs(error) >= 1.0 or twist > widen * fit.slope_gate + marks.slack[mark]:
                continue
            weight = marks.weight[mark] * (1.0 - error * error)
            support[index, line] += weight
            weight *= (1.0 - error * error) / (fit.deviation * gate) ** 2  # Tukey's
            weight *= 1.0 if RIGHT_LINE <= line <= LEFT_LINE else fit.neighbours
            for term in range(WIDTH):
                row[term] = places[mark, term]
            row[WIDTH], row[SPREAD] = side, side * ahead
            for term in range(TERMS):
                pull[index, term] += weight * row[term] * marks.left[mark]
                for other in range(term + 1):
                    information[index, term, other] += weight * row[term] * row[other]
        for term in range(TERMS):
            for other in range(term):
                information[index, other, term] = information[index, term, other]
    return support, information, pull


class Evidence:
    """One frame's marks."""

    def __init__(self, marks: Pieces, fit: Fit) -> None:
        self.marks, self._fit, self._packed = marks, fit, _packed(fit)
        self._places, self._slopes = basis(marks.ahead), slope_basis(marks.ahead)

    def agreement(self, lanes: Floats, widen: float = 1.0) -> Agreement:
        """`widen` scales the gates."""
        return Agreement(
            *_agree(lanes, self.marks, self._places, self._slopes, self._packed, widen)
        )

    def fitness(self, support: Floats) -> Floats:
        """A log-likelihood. By the roots, two faint lines count for more than one that is clear."""
        outer = self._fit.neighbours
        return np.asarray(self._fit.sharpness * np.sqrt(support) @ (outer, 1.0, 1.0, outer))

    def chance(self, lane: Floats) -> float:
        """The support that a line finds inside the lane, where there is none."""
        shifted = lane + np.outer(np.array(_CHANCE_SIDES) - 0.5, [*lane[WIDTH:], 0, 0, 0, 0, 0])
        return float(np.median(self.agreement(shifted).support[:, LEFT_LINE]))

    def on_line(self, lane: Floats, side: float) -> Floats:
        """How far ahead the marks of one line are."""
        ahead = self.marks.ahead
        gate = self._fit.gate + self._fit.gate_growth * ahead
        return np.asarray(ahead[abs(self.marks.left - basis(ahead, side) @ lane) < gate])
