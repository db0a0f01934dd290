"""A column of headings against the direction of travel: its unit, its sense and its zero."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.compare import WINDOWS, compare_turning
from wheelbase.formats.checks.direction import is_in_doubt
from wheelbase.formats.checks.review import Review
from wheelbase.formats.checks.signals import from_steps, shared_grid
from wheelbase.formats.checks.speeds import forward_share
from wheelbase.formats.units import DEGREE

_CLOSE = 0.17  # [rad], a mean miss that noise and side slip explain
_QUARTER = 0.5 * math.pi


@dataclass(frozen=True)
class _Convention:
    scale: float  # negative if clockwise
    zero: float = 0.0  # [rad] from x to where it counts from

    def radians(self, values: Floats) -> Floats:
        return self.zero + self.scale * values

    def describe(self) -> str:
        unit = "degrees, " if abs(self.scale) == DEGREE else ""
        sense = "clockwise" if self.scale < 0.0 else "anticlockwise"
        degrees = math.degrees(math.remainder(self.zero, math.tau))
        zero = {0: "x", 90: "north"}.get(round(degrees), f"{degrees:.1f}° off x")
        return f"{unit}{sense} from {zero}"


_AS_IT_IS = _Convention(1.0)
_SCALES = (1.0, DEGREE, -1.0, -DEGREE)
_USUAL = [_Convention(scale) for scale in _SCALES]
_USUAL += [_Convention(scale, _QUARTER) for scale in (-1.0, -DEGREE)]  # compass bearings


def check_heading(review: Review, stream: str) -> None:
    """Of the IMU or of the reference poses."""
    table = review.tables[stream]
    if "heading" not in table or not review.options.compare:
        return
    known = np.isfinite(table["heading"])
    times, values = table["t"][known], table["heading"][known]
    if len(times) >= 5:
        for witness in ("truth",) if stream == "truth" else ("gnss", "truth"):
            if (course := _course(review, witness, times)) is not None:
                rows, directions = course
                _judge(review, stream, witness, values[rows], directions)
                return
        if _check_by_turning(review, stream, times, values):
            return
    if table.unit("heading") or abs(values).max(initial=0.0) <= math.tau + 0.1:
        review.report("unchecked", stream, "no travel bears out the sense or zero of heading.")
    elif stream == "imu" or review.options.truth_vouches:
        _give_up(review, stream, f"heading reaches {abs(values).max():.4g}, and states no unit.")


def _course(review: Review, witness: str, times: Floats) -> tuple[Any, Any] | None:
    """Rows of the headings, and the way that the vehicle travelled at each."""
    track = review.motion(witness).track
    if track is None or len(grid := shared_grid(track.direction)) < 3:
        return None
    rows = np.minimum(np.searchsorted(times, grid), len(times) - 1)
    has_heading = abs(times[rows] - grid) < 0.5
    for window in WINDOWS:
        speeds = np.nan_to_num(track.speed.sample(grid, window))
        directions = track.direction.sample(grid, window)
        shown = has_heading & np.isfinite(directions)
        is_sharp = track.speed_noise(window) < 0.05 * np.quantile(speeds, 0.9)
        if is_sharp and shown.sum() * (grid[1] - grid[0]) > max(3.0 * window, 3.0):
            return rows[shown], directions[shown]
    return None


def _judge(review: Review, stream: str, witness: str, values: Floats, directions: Any) -> None:
    def errors(convention: _Convention) -> Any:
        return np.exp(1j * convention.radians(values)) * directions.conj()

    way = 0.0 if stream == "imu" and is_in_doubt(review) else _way_of_travel(review)

    def miss(convention: _Convention) -> float:
        """Some of the drive may go the other way, but not most of it."""
        if way * np.mean(errors(convention).real) < 0.0:
            return math.inf
        return float(np.mean(np.minimum(0.5 * abs(np.angle(errors(convention) ** 2)), 0.6)))

    def with_best_zero(scale: float) -> _Convention:
        zero = -0.5 * float(np.angle(np.mean(errors(_Convention(scale)) ** 2)))
        return min((_Convention(scale, zero), _Convention(scale, zero + math.pi)), key=miss)

    # The plainer convention stands unless another is far better.
    best = _AS_IT_IS
    for convention in (*_USUAL, *map(with_best_zero, _SCALES)):
        if miss(convention) < 0.5 * miss(best) - 0.01:
            best = convention
    name = review.short_name(witness) if witness != stream else "its positions"
    found = f"by the course of {name}, heading is {best.describe()}"
    if miss(best) > _CLOSE and miss(_AS_IT_IS) < 2.0 * _CLOSE:
        text = f"heading follows the course of {name} only roughly."
        review.report("unchecked" if witness == "gnss" else "note", stream, text)
    elif miss(best) > _CLOSE:
        _give_up(review, stream, f"heading does not follow the course of {name}.")
    elif best == _AS_IT_IS:
        review.report("agrees", stream, f"heading follows the course of {name}.")
    elif stream == "imu" or best in _USUAL:
        _convert(review, stream, best, f"{found}, and was converted.")
    elif best.scale == 1.0 and abs(math.remainder(best.zero, math.tau)) < _CLOSE:
        review.report("note", stream, f"{found}. It is used as it is.")
    else:
        review.report("refused", stream, f"{found}. It must be the way that the vehicle faces.")


def _way_of_travel(review: Review) -> float:
    """1 if mostly forward, -1 if mostly in reverse, and 0 if that is too close to call."""
    for _, speed in review.speeds(("odometry", "wheels", "poles")):
        if (
            len(grid := shared_grid(speed)) > 2
            and np.isfinite(rates := speed.sample(grid, 2.0)).any()
        ):
            share = forward_share(rates)
            return math.copysign(1.0, share) if abs(share) > 0.5 else 0.0
    return 1.0


def _check_by_turning(review: Review, stream: str, times: Floats, values: Floats) -> bool:
    """Without a course, another stream's turning still shows the unit and the sense."""
    for other, witness in review.turnings(("poles", "odometry", "imu")):
        for unit in (1.0, DEGREE):
            steps = np.angle(np.exp(1j * unit * np.diff(values)))
            fit = compare_turning(witness, from_steps(times, steps))
            if not (fit.is_clear and 0.5 < abs(fit.ratio) < 2.0):
                continue
            name = review.short_name(other)
            if fit.ratio < 0.0:
                _give_up(review, stream, f"heading turns the other way from {name}.")
            elif unit == DEGREE:
                text = f"by the turning of {name}, heading is in degrees, and was converted."
                _convert(review, stream, _Convention(DEGREE), text)
            else:
                review.report("agrees", stream, f"heading follows the turning of {name}.")
            return True
    return False


def _convert(review: Review, stream: str, convention: _Convention, text: str) -> None:
    radians = convention.radians(review.tables[stream]["heading"])
    review.mend(stream, text, heading=(radians + math.pi) % math.tau - math.pi)


def _give_up(review: Review, stream: str, fault: str) -> None:
    """An IMU can do without its heading, but reference poses cannot."""
    cure = "It must count anticlockwise from x, as 'heading (rad)' or 'heading (deg)'."
    if stream == "imu":
        review.replace(stream, review.tables[stream].without("heading"))
        review.report("mended", stream, f"{fault} It was left out. {cure}")
    else:
        review.report("refused", stream, f"{fault} {cure}")
