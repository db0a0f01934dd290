"""Robust least squares on a time series, with intervals that allow for correlated errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from wheelbase.compiled.records import Floats

_BLOCK = (1.0, 3.0)  # [s]: errors this far apart are taken to be independent
_BLOCKS = 15  # wanted
_OUTLIER = 3.0  # deviations, beyond which an error counts for less
_VAGUE = 1e-4  # the weight of a prior that only keeps a blind direction from dividing by zero


@dataclass(frozen=True)
class Fit:
    values: Floats
    margins: Floats  # half of each 95 % interval
    errors: Floats


def fit_series(
    errors_of: Callable[[Floats], Floats],
    starts: Sequence[Sequence[float]],
    bounds: tuple[Sequence[float], Sequence[float]],
    times: Floats,
    least_noise: float,
) -> Fit:
    """`times` are those of the errors. No drive is trusted to be cleaner than `least_noise`."""
    settings = {"bounds": bounds, "x_scale": 0.1, "diff_step": 1e-4, "max_nfev": 60}
    rough = [optimize.least_squares(errors_of, start, **settings) for start in starts]
    best = min(rough, key=lambda result: result.cost)
    noise = max(1.4826 * float(np.median(np.abs(best.fun))), least_noise)
    robust = {"loss": "huber", "f_scale": _OUTLIER * noise}
    values = optimize.least_squares(errors_of, best.x, **settings, **robust).x
    errors = errors_of(values)
    slopes = optimize.approx_fprime(values, errors_of, 1e-4).reshape(len(errors), -1)
    weights = np.sqrt(_OUTLIER * noise / np.maximum(np.abs(errors), _OUTLIER * noise))
    margins = _margins(slopes * weights[:, None] / noise, errors * weights / noise, times)
    return Fit(values, margins, errors)


def _margins(slopes: Floats, errors: Floats, times: Floats) -> Floats:
    """By a jackknife that leaves out one block of time after another. Errors are in deviations.

    So a value that rests on a single moment of the drive gets a wide interval.
    """
    length = float(np.clip(np.ptp(times) / _BLOCKS, *_BLOCK))
    blocks = ((times - times[0]) / length).astype(int)
    information = slopes.T @ slopes + _VAGUE * np.eye(slopes.shape[1])
    gradient = slopes.T @ errors
    shifts = []
    for block in np.unique(blocks):
        own_slopes, own_errors = slopes[blocks == block], errors[blocks == block]
        rest = information - own_slopes.T @ own_slopes
        shifts.append(np.linalg.solve(rest, gradient - own_slopes.T @ own_errors))
    count = len(shifts)
    if count < 3:
        return np.full(slopes.shape[1], np.inf)
    jackknife = (count - 1) * np.var(shifts, axis=0)
    independent = np.diag(np.linalg.inv(information))
    return np.asarray(stats.t.ppf(0.975, count - 1) * np.sqrt(np.maximum(jackknife, independent)))
