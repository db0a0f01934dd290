"""What a fit over the whole drive hides: a yaw rate that fails for a while, or has a bias."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.compare import compare_changes, compare_turning
from wheelbase.formats.checks.review import Review
from wheelbase.formats.checks.signals import Signal, shared_grid

_GYROS = ("odometry", "imu")
_SMOOTHING, _STRETCH = 2.0, 10.0  # [s]
_LEAST = 0.02  # [rad/s], a miss that is worth a note


def check_stretches(review: Review) -> None:
    """After units and signs. The first witness that shows the turns judges."""
    for stream, turning in review.turnings(_GYROS):
        others = [other for other in ("truth", "gnss", *_GYROS) if other != stream]
        for other, witness in review.turnings(others):
            fit = compare_turning(witness, turning)
            is_related = fit.is_clear or (fit.explained >= 0.3 and fit.strength >= 4.0)
            # Where a sign changes on the way, only the sizes of the turns agree.
            sizes = compare_changes(witness.then(np.abs), turning.then(np.abs))
            if not (is_related or sizes.is_clear):
                continue
            ratio = fit.ratio if fit.is_clear else 1.0
            window = max(
                min((f.window for f in (fit, sizes) if f.is_clear), default=0.0), _SMOOTHING
            )
            if fault := _fault(witness, turning, ratio, window, review.short_name(other)):
                review.withdraw(stream, "yaw_rate is")
                # Of two gyroscopes, either may be the one at fault.
                review.report("note", stream, fault, *([other] if other in _GYROS else []))
            break


def _fault(witness: Signal, tested: Signal, ratio: float, window: float, name: str) -> str | None:
    grid = shared_grid(witness, tested)
    theirs, ours = witness.sample(grid, window), tested.sample(grid, window) / ratio
    known, width = np.isfinite(theirs + ours), round(_STRETCH / (grid[1] - grid[0])) | 1
    times, theirs, ours = grid[known], theirs[known], ours[known]
    if len(times) < 3 * width:
        return None

    def level(values: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum(uniform_filter1d(values**2, width), 0.0)))

    size, bias = float(np.sqrt(np.mean(theirs**2))), float(np.median(ours - theirs))
    misses = ours - theirs - bias
    levels = level(misses)
    noise = float(np.quantile(levels, 0.25))
    floor = max(6.0 * noise, 0.3 * size, _LEAST)
    faulty = levels > np.maximum(0.7 * np.maximum(level(theirs), level(ours - bias)), floor)
    # One jolt raises the level of a whole stretch, so the miss itself must last.
    rows = np.flatnonzero(faulty & (abs(misses) > floor))
    runs = np.split(rows, np.flatnonzero(np.diff(times[rows]) > _STRETCH) + 1)
    runs = [run for run in runs if len(run) > max(0.5, 2.0 * window / _STRETCH) * width]
    if runs:
        longest = times[max(runs, key=len)]
        more = f", and in {len(runs) - 1} more stretch(es)" if len(runs) > 1 else ""
        return (
            f"yaw_rate does not follow the turns of {name} from t = {longest[0]:.0f} to "
            f"{longest[-1]:.0f}{more}. Check both there, or cut that from the log."
        )
    if abs(bias) > max(_LEAST, 0.5 * size, 2.0 * noise):
        return (
            f"yaw_rate is {bias * ratio:+.3f} rad/s off the turns of {name} throughout. "
            "Take that bias out of it."
        )
    return None
