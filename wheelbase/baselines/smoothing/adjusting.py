"""The poses, poles and calibration that best fit all the measurements at once."""

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np

from wheelbase.baselines.localization.measurements import Residual, Sighting, compare_sighting
from wheelbase.baselines.localization.state import (
    CALIBRATION,
    HEADING,
    MOVING,
    RANGE_SCALE,
    SIZE,
    SPEED_SCALE,
    prior_variances,
)
from wheelbase.baselines.smoothing.ordering import elimination_order
from wheelbase.baselines.smoothing.solver import Factors, minimise
from wheelbase.baselines.smoothing.survey import NO_POLE, Survey, rows_of
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of
from wheelbase.world.geometry import Pose, wrap

_CALIBRATIONS = CALIBRATION.stop - CALIBRATION.start
_OF_MOTION = MOVING - SPEED_SCALE  # the first calibrations; the rest are the detector's
_LEAST_DEVIATION = 1e-4  # [m, rad] of a move, which keeps the equations well conditioned
_HELD = 1e-4  # [m, rad] the deviation of what is not to move
_FIX_REPEATS = 10.0  # [s] within which fixes have much the same error, and count as one
# Deviations beyond which a measurement is let go.
_SIGHTING_SCALE, _MOVE_SCALE, _FIX_SCALE = 2.0, 5.0, 3.0


class Known(enum.Enum):
    """What is given, and so stays as it is."""

    START = enum.auto()  # the first pose, unless the survey is on fixes
    POSES = enum.auto()
    POLES = enum.auto()


def adjust(survey: Survey, steps: int, known: Known = Known.START) -> None:
    """Improve a survey in place, by at most so many steps."""
    guess = np.concatenate(
        [survey.poses.ravel(), rows_of(survey.poles).ravel(), survey.state[CALIBRATION]]
    )
    problem = _Problem(survey, known, guess)
    problem.take(minimise(problem.factors_at, guess, elimination_order(survey), steps))


class _Problem:
    """The unknowns are the poses, then the poles, then the calibration."""

    def __init__(self, survey: Survey, known: Known, guess: Floats) -> None:
        self._survey, self._known, self._guess = survey, known, guess
        self._first_pole = survey.poses.size
        self._first_calibration = self._first_pole + 2 * len(survey.poles)
        self._range_scale = survey.state[RANGE_SCALE]
        self._held = {
            Known.START: np.arange(0 if survey.on_fixes else 3),
            Known.POSES: np.arange(self._first_pole),
            Known.POLES: np.arange(self._first_pole, self._first_calibration),
        }[known]

    def take(self, unknowns: Floats) -> None:
        poses, poles, calibration = np.split(unknowns, [self._first_pole, self._first_calibration])
        self._survey.poses = poses.reshape(-1, 3)
        self._survey.poles = poles[::2] + 1j * poles[1::2]
        self._survey.state[CALIBRATION] = calibration

    def factors_at(self, unknowns: Floats) -> list[Factors]:
        self.take(unknowns)
        offsets = (self._guess - unknowns)[self._held]
        held = _priors(offsets, np.full(len(offsets), _HELD), self._held)
        factors = [held, self._sightings(), self._calibration()]
        if self._known is not Known.POSES:
            factors.append(self._moves())
        if self._survey.on_fixes:
            factors.append(self._fixes())
        if self._survey.start:
            factors.append(self._start(self._survey.start))
        return factors

    def _calibration(self) -> Factors:
        variances, expected = prior_variances(self._survey.settings), np.zeros(SIZE)
        if self._known is Known.START:  # the detector is then the ruler
            variances[RANGE_SCALE] = 0.0
            expected[RANGE_SCALE] = self._range_scale
        deviations = np.sqrt(variances[CALIBRATION]) + 1e-7
        columns = self._first_calibration + np.arange(_CALIBRATIONS)
        return _priors((expected - self._survey.state)[CALIBRATION], deviations, columns)

    def _start(self, start: Pose) -> Factors:
        rules = self._survey.settings.particles
        deviations = np.array(
            [rules.start_deviation, rules.start_deviation, rules.heading_deviation]
        )
        offsets = start - self._survey.poses[0]
        offsets[HEADING] = wrap(offsets[HEADING])
        return Factors(
            (offsets / deviations)[None],
            np.diag(1.0 / deviations)[None],
            np.arange(3)[None],
            _FIX_SCALE,
        )

    def _sightings(self) -> Factors:
        survey = self._survey
        used = np.flatnonzero(survey.labels != NO_POLE)
        nodes, labels = survey.nodes[used], survey.labels[used]
        residuals: Any = np.zeros(len(used), dtype_of(Residual))
        _compare_all(
            residuals,
            survey.sightings[used],
            survey.poses[nodes],
            rows_of(survey.poles[labels]),
            survey.state.copy(),
            survey.settings.sensor.x,
        )
        by_states = residuals["jacobian"][:, :, : 3 + _CALIBRATIONS - _OF_MOTION]
        jacobians = np.dstack([by_states, -by_states[:, :, :HEADING]])
        detector = self._first_calibration + np.arange(_OF_MOTION, _CALIBRATIONS)
        columns = np.hstack(
            [
                _pose_columns(nodes),
                np.tile(detector, (len(used), 1)),
                self._first_pole + 2 * labels[:, None] + np.arange(2),
            ]
        )
        deviations = np.sqrt(survey.variances()[used])
        return Factors(
            residuals["value"] / deviations,
            jacobians / deviations[:, :, None],
            columns,
            _SIGHTING_SCALE,
        )

    def _moves(self) -> Factors:
        """In the odometry's own metres. In the map's, a smaller map would always fit better."""
        survey = self._survey
        moves = survey.moves(survey.times[:-1], survey.times[1:])
        factor = 1.0 + survey.state[SPEED_SCALE]
        back = np.exp(-1j * survey.poses[:-1, HEADING])
        steps = np.diff(survey.places) * back
        residuals = moves["pose"] - np.column_stack(
            [rows_of(steps), np.diff(survey.poses[:, HEADING])]
        )

        jacobians = np.zeros((len(moves), 3, 6 + _OF_MOTION))
        jacobians[:, :HEADING, 3] = rows_of(back)
        jacobians[:, :HEADING, 4] = rows_of(1j * back)
        jacobians[:, HEADING, 5] = 1.0
        jacobians[:, :, :3] = -jacobians[:, :, 3:6]
        jacobians[:, :HEADING, HEADING] = rows_of(-1j * steps)
        jacobians[:, :, 6:] = -moves["jacobian"][:, :, SPEED_SCALE:]
        jacobians[:, :HEADING, 6] = -rows_of(steps) / factor

        widening = np.sqrt(survey.motion_noise[[0, 0, 1]]) * (factor, factor, 1.0)
        noise = moves["noise"] * np.outer(widening, widening) + _LEAST_DEVIATION**2 * np.eye(3)
        whitened = np.linalg.solve(np.linalg.cholesky(noise), np.dstack([residuals, jacobians]))
        nodes = np.arange(len(moves))
        odometer = np.tile(self._first_calibration + np.arange(_OF_MOTION), (len(moves), 1))
        columns = np.hstack([_pose_columns(nodes), _pose_columns(nodes + 1), odometer])
        return Factors(whitened[:, :, 0], whitened[:, :, 1:], columns, _MOVE_SCALE)

    def _fixes(self) -> Factors:
        survey = self._survey
        times, x, y, hdop = survey.drive.fixes.T
        nodes = np.searchsorted(survey.times, times, "right") - 1
        antennas = survey.antennas_at(times)
        levers = antennas - survey.places[nodes]
        jacobians = np.zeros((len(times), 2, 3))
        jacobians[:, :, :HEADING] = np.eye(2)
        jacobians[:, :, HEADING] = rows_of(1j * levers)
        deviations = survey.settings.particles.gnss_deviation * hdop
        repeats = fix_repeats(times)
        deviations *= np.sqrt(repeats)
        residuals = rows_of(x + 1j * y - antennas) / deviations[:, None]
        scale = _FIX_SCALE / float(np.sqrt(np.median(repeats)))
        return Factors(
            residuals, jacobians / deviations[:, None, None], _pose_columns(nodes), scale
        )


def fix_repeats(times: Floats) -> Ints:
    """How many fixes share much of each one's error, itself included."""
    half = 0.5 * _FIX_REPEATS
    return np.searchsorted(times, times + half) - np.searchsorted(times, times - half)


def _priors(offsets: Floats, deviations: Floats, columns: Ints) -> Factors:
    return Factors(
        (offsets / deviations)[:, None], 1.0 / deviations[:, None, None], columns[:, None]
    )


def _pose_columns(nodes: Ints) -> Ints:
    return 3 * nodes[:, None] + np.arange(3)


@kernel
def _compare_all(
    residuals: Sequence[Residual],
    sightings: Sequence[Sighting],
    poses: Floats,
    poles: Floats,
    state: Floats,
    mount: float,
) -> None:
    for index in range(len(sightings)):
        for axis in range(3):
            state[axis] = poses[index, axis]
        compare_sighting(
            residuals[index], state, sightings[index], mount, poles[index, 0], poles[index, 1]
        )
