"""Clocks that run at different rates, so that the delay between two streams grows."""

import numpy as np
from scipy.stats import linregress

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.review import Review
from wheelbase.formats.checks.signals import Signal, shared_grid

_PIECES = 8
_SHORTEST = 10.0  # [s] of a piece
_REACH = 6.0  # [s], the longest delay that is looked for
_LEAST = 0.1  # [s] gained over the drive, that is worth a note
_BROKEN = 0.003  # a rate that no crystal is off by


def check_rates(review: Review) -> None:
    speeds = dict(review.speeds(("odometry", "wheels", "truth", "gnss")))
    streams = list(speeds)
    drifts = {s: _drift(speeds[streams[0]], speeds[s]) for s in streams[1:]}
    found = [(stream, streams[0], *drift) for stream, drift in drifts.items() if drift]
    if len(found) == len(drifts) > 1:  # it is the first that differs from all the rest
        stream, leader, rate, seconds = found[0]
        found = [(leader, stream, -rate, seconds)]
    for stream, other, rate, seconds in found:
        text = (
            f"its clock runs {100.0 * abs(rate):.2g} % {'faster' if rate > 0.0 else 'slower'} than "
            f"that of {review.short_name(other)}, which makes {seconds:.1f} s over the drive. "
            "Stamp both by one clock, or rescale t in the one that is wrong."
        )
        is_broken = abs(rate) > _BROKEN and seconds > 5.0 * _LEAST
        review.report("refused" if is_broken else "note", stream, text)


def _drift(witness: Signal, tested: Signal) -> tuple[float, float] | None:
    """The tested clock's gain for each second, and over the drive, if it gains steadily."""
    grid = shared_grid(witness, tested)
    if len(grid) < 3 or grid[-1] - grid[0] < _PIECES * _SHORTEST:
        return None
    step = grid[1] - grid[0]
    theirs, ours = (abs(signal.sample(grid, 2.0)) for signal in (witness, tested))
    reach, points = max(round(_REACH / step), 2), []
    for rows in np.array_split(np.arange(reach, len(grid) - reach), _PIECES):
        if (
            delay := _delay(theirs[rows], ours[rows[0] - reach : rows[-1] + reach + 1])
        ) is not None:
            points.append((grid[rows].mean(), step * (delay - reach)))
    if len(points) < 5:
        return None
    line = linregress(*np.transpose(points))
    rate, seconds = float(line.slope), float(abs(line.slope) * (grid[-1] - grid[0]))
    return (rate, seconds) if seconds > _LEAST and abs(rate) > 10.0 * line.stderr else None


def _delay(piece: Floats, longer: Floats) -> float | None:
    """The row of `longer` at which the piece fits, with a fraction. None if it fits nowhere."""
    views = np.lib.stride_tricks.sliding_window_view(longer, len(piece))
    known = np.isfinite(piece) & np.isfinite(views).all(axis=0)
    if known.sum() < 0.5 * len(piece) or piece[known].std() <= 1e-3 * piece[known].max():
        return None
    ours, theirs = piece[known] - piece[known].mean(), views[:, known]
    scores = theirs @ ours / np.maximum(theirs.std(axis=1) * ours.std() * len(ours), 1e-300)
    best = int(scores.argmax())
    if not 0 < best < len(scores) - 1 or scores[best] < 0.95:
        return None
    before, peak, after = scores[best - 1 : best + 2]
    return float(best + 0.5 * (after - before) / max(2.0 * peak - before - after, 1e-12))
