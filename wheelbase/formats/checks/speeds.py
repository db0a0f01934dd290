"""Speeds against the distance that fixes, reference poses and detections show."""

import itertools
import math

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats import units
from wheelbase.formats.checks.compare import Fit, compare_speeds, speed_fits
from wheelbase.formats.checks.review import WITNESSES, Review
from wheelbase.formats.checks.signals import Signal

_SPEED_UNITS = {
    name: units.SPEED[units.squeeze_unit(name)] for name in ("km/h", "mph", "knots", "cm/s", "mm/s")
}
_LENGTH_UNITS = ("cm", "mm", "km", "ft")
_METRES_IN_A_DEGREE = (3e4, 1.3e5)  # of latitude or longitude, short of the Arctic
_EXACT = 0.06  # within which a ratio is that of a unit
_WORN = 1.15  # a scale that tyres and slip explain
_WRONG = 1.6  # and one that they cannot
_LONG_DRIVE = 50.0  # [m] across, well beyond a receiver's wander


def check_lengths(review: Review) -> None:
    """The witnesses against one another."""
    for (first, witness), (second, tested) in itertools.combinations(review.speeds(WITNESSES), 2):
        fit = compare_speeds(witness, tested)
        if not fit.is_clear or _is_within(fit.ratio, _WRONG):
            continue
        names = review.short_name(first), review.short_name(second)
        if unit := _length_unit(fit.ratio):
            text = f"by {names[0]}, x and y are in {unit}. {_state_lengths(second, unit)}"
            review.report("refused", second, text)
        elif unit := _length_unit(1.0 / fit.ratio):
            text = f"by {names[1]}, x and y are in {unit}. {_state_lengths(first, unit)}"
            review.report("refused", first, text)
        elif second != "poles":
            text = f"it covers {fit.ratio:.3g} times the distance of {names[0]}. Check their units."
            review.report("refused", second, text, first)


def check_odometry(review: Review) -> None:
    speed = review.motion("odometry").speed
    if speed is None:
        return
    for stream, witness in review.speeds(WITNESSES):
        if (fit := compare_speeds(witness, speed)).is_clear:
            _judge_scale(review, stream, fit)
            break
    else:
        check_relation(review, "odometry", "speed", speed)


def check_relation(review: Review, stream: str, column: str, speed: Signal) -> bool:
    """For a speed that no witness has borne out. False if the positions speak against it."""
    for other in ("gnss", "truth"):
        track = review.motion(other).track
        if track is None or track.extent < _LONG_DRIVE:
            continue
        fits = speed_fits(track.speed, speed)
        is_plain = any(f.count >= 10 and f.size > 10.0 * track.speed_noise(f.window) for f in fits)
        if is_plain and max(fit.explained for fit in fits) < 0.6:
            text = (
                f"the motion in {column} is not that of {review.short_name(other)}. Check that "
                "these are the right columns, of the same drive, on the same clock."
            )
            review.report("refused", stream, text, other)
            return False
    review.report("unchecked", stream, f"no other stream bears out the scale of {column}.")
    return True


def forward_share(rates: Floats) -> float:
    """From -1 if all the travel is backward to 1 if all is forward."""
    return float(np.nansum(rates) / max(np.nansum(abs(rates)), 1e-12))


def _judge_scale(review: Review, witness: str, fit: Fit) -> None:
    table, name = review.tables["odometry"], review.short_name(witness)
    found = f"speed is {fit.ratio:.2f} times what {name} shows"
    may_be_other_lengths = "x" in review.tables[witness]
    for spelt, factor in _SPEED_UNITS.items():
        # Speeds in mm/s look the same as positions in km, but for their size.
        is_km = spelt == "mm/s" and may_be_other_lengths and abs(table["speed"]).max() < 50.0
        if abs(fit.ratio * factor - 1.0) < _EXACT and not is_km:
            speeds = factor * table["speed"]
            review.mend("odometry", f"{found}, so it is read as {spelt}.", speed=speeds)
            return
    if _is_within(fit.ratio, _WORN):
        review.report("agrees", "odometry", f"{found}.")
    elif may_be_other_lengths and (unit := _length_unit(1.0 / fit.ratio)):
        text = f"by {review.short_name('odometry')}, x and y are in {unit}. "
        review.report("refused", witness, text + _state_lengths(witness, unit))
    elif _is_within(fit.ratio, _WRONG) or witness == "poles":
        review.report("note", "odometry", f"{found}. Check its scale.", witness)
    else:
        cure = "Write its unit in its heading, as in 'speed (km/h)', and check that of t."
        review.report("refused", "odometry", f"{found}. {cure}", witness)


def _is_within(ratio: float, factor: float) -> bool:
    return abs(math.log(ratio)) < math.log(factor)


def _length_unit(per_metre: float) -> str | None:
    if _METRES_IN_A_DEGREE[0] < 1.0 / per_metre < _METRES_IN_A_DEGREE[1]:
        return "degrees"
    return next((u for u in _LENGTH_UNITS if abs(per_metre * units.LENGTH[u] - 1.0) < _EXACT), None)


def _state_lengths(stream: str, unit: str) -> str:
    if unit == "degrees":
        return "Head them lon and lat." if stream == "gnss" else "They must be in metres."
    return f"Write that in their headings, as in 'x ({unit})'."
