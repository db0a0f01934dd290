"""The path that the wheels' counts give, and how it changes with each of the fit's parameters.

The parameters are the two circumferences and the delay of the fixes. Four more may follow, for
tyres that yield: their side-slip, squash, spin and growth, in the units of a scenario's keys.
"""

from typing import Any, NamedTuple

import numpy as np

from wheelbase.baselines.odometry.drive import Drive, smoothed
from wheelbase.compiled.records import Floats

RIGID = 3  # parameters, for tyres that do not yield
TYRE_DEVIATIONS = (0.01, 0.001, 0.01, 1e-5)  # of slip, squash, spin and growth: a car's usual sizes
_SMOOTHING = 0.5  # [s] over which speeds are taken, so that an encoder's steps do not show
_NUDGE = 0.1  # [s] to either side, for the path's speed at a fix


class _Steps(NamedTuple):
    """The motion from each sample to the next, and its derivatives by all but the delay."""

    moves: Any  # complex: forward, and to the left
    turns: Floats
    slopes: list[tuple[Any, Any]]  # of the moves and of the turns


def _rigid_steps(drive: Drive, circumferences: Floats) -> _Steps:
    left, right = np.diff(drive.revolutions, axis=0).T
    slopes = [(0.5 * left, -left / drive.track), (0.5 * right, right / drive.track)]
    left, right = left * circumferences[0], right * circumferences[1]
    return _Steps(0.5 * (left + right), (right - left) / drive.track, slopes)


def _yielding_steps(drive: Drive, rigid: _Steps, tyres: Floats) -> _Steps:
    slip, squash, spin, growth = tyres
    intervals = np.diff(drive.times)
    speed = smoothed(rigid.moves / intervals, drive.times, _SMOOTHING)
    push = smoothed(np.gradient(speed) / intervals, drive.times, _SMOOTHING)
    squares = speed**2

    stretch = (1.0 + growth * squares) / (1.0 + spin * push)
    # The outer tyre is squashed and so turns faster, which makes each bend look sharper.
    straightening = 1.0 / (1.0 + 2.0 * squash * squares / drive.track)
    sliding = -1j * squares  # the move for each radian of turn and of slip

    def with_slide(move: Any, turn: Floats) -> tuple[Any, Floats]:
        return move + slip * sliding * turn, turn

    forward, turns = rigid.moves * stretch, rigid.turns * stretch * straightening
    slopes = [
        with_slide(move * stretch, turn * stretch * straightening) for move, turn in rigid.slopes
    ]
    slopes.append((sliding * turns, np.zeros(len(turns))))
    slopes.append(with_slide(0.0, -2.0 * squares / drive.track * straightening * turns))
    for share in (-push / (1.0 + spin * push), squares / (1.0 + growth * squares)):
        slopes.append(with_slide(share * forward, share * turns))
    return _Steps(*with_slide(forward, turns), slopes)


def path_at_fixes(drive: Drive, parameters: Floats) -> tuple[Any, Any]:
    """The path as complex numbers, and its derivatives.

    Those are by each parameter, and last by the rate of the fixes' clock.
    """
    steps = _rigid_steps(drive, parameters[:2])
    if len(parameters) > RIGID:
        steps = _yielding_steps(drive, steps, parameters[RIGID:])
    times = drive.fixes[:, 0] - parameters[2]

    def midway(turns: Floats) -> Floats:
        return np.cumsum(turns) - 0.5 * turns

    def summed(moves: Any, at: Floats) -> Any:
        return np.interp(at, drive.times, np.append(0.0, np.cumsum(moves)))

    direction = np.exp(1j * midway(steps.turns))
    moves = steps.moves * direction
    slopes = [
        summed(move * direction + 1j * midway(turn) * moves, times) for move, turn in steps.slopes
    ]
    by_delay = (summed(moves, times - _NUDGE) - summed(moves, times + _NUDGE)) / (2.0 * _NUDGE)
    by_rate = by_delay * (times - times.mean())
    return summed(moves, times), np.array([*slopes[:2], by_delay, *slopes[2:], by_rate])
