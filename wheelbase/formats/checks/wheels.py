"""From what a wheel's column holds to cumulative revolutions.

Its form is found first, since shifts between clocks need that, and its unit afterwards.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats import units
from wheelbase.formats.checks import counters
from wheelbase.formats.checks.compare import Fit, compare_speeds
from wheelbase.formats.checks.review import WITNESSES, Review
from wheelbase.formats.checks.signals import from_steps
from wheelbase.formats.checks.speeds import check_relation

_COLUMNS = ("rear_left", "rear_right")
_WITNESSES = (*WITNESSES, "odometry")
_RATES = units.REVOLUTION_RATE | units.TICK_RATE | units.SPEED
_TICKS = units.TICKS | units.TICK_RATE
_LENGTHS = units.LENGTH | units.SPEED
# The units that a column may have when its heading states none.
_UNSTATED = {
    "totals": {"rev": "revolutions", "rad": "radians", "deg": "degrees", "ticks": "ticks"},
    "increments": {"rev": "revolutions", "rad": "radians", "m": "metres", "ticks": "ticks"},
    "speeds": {"mps": "m/s", "kmph": "km/h", "mph": "mph", "radps": "rad/s", "revps": "rev/s"}
    | {"rpm": "rpm", "ticksps": "ticks/s"},
}
_NEAR = 0.06  # of the nominal circumference, for a unit to be taken from the data
_FAR = 0.25  # and for one that is stated, or is the default


@dataclass(frozen=True)
class _Reading:
    """One way to read the two columns."""

    form: str  # a key of _UNSTATED
    left: Floats  # totals
    right: Floats
    period: float | None = None


class WheelCheck:
    def __init__(self, review: Review) -> None:
        self._review = review
        self._written = review.tables["wheels"]
        self._unit = self._written.unit("rear_left") or self._written.unit("rear_right")
        self._form = "totals"
        self._signs = (1.0, 1.0)

    def settle_form(self) -> None:
        """Totals, which may wrap, or a value for each row. One wheel may count backward."""
        review = self._review
        if len({_kind(self._written.unit(column)) for column in _COLUMNS}) > 1:
            review.report("refused", "wheels", "the two wheels' headings state different units.")
            return
        if fault := _idle_column(*(self._written[column] for column in _COLUMNS)):
            review.report("refused", "wheels", f"{fault} Check the encoders and their wiring.")
            return
        best, best_sign, least = None, 1.0, math.inf
        for reading in self._readings():
            for sign in (1.0, -1.0):
                explained = self._fit(sign * reading.left + reading.right)[1].explained
                # The plainer reading stands unless another is far better.
                if best is None or (explained > 0.85 and 1.005 - explained < 0.5 * least):
                    best, best_sign, least = reading, sign, 1.005 - explained
            if least < 0.01:
                break
        assert best is not None
        self._form = best.form
        if best.period:
            period = best.period / abs(units.WHEEL.get(self._unit, 1.0))
            review.report("mended", "wheels", f"the counters wrap at {period:.10g}, and run on.")
        if best_sign < 0.0:
            left_is_mirrored = best.left[-1] - best.left[0] < best.right[-1] - best.right[0]
            self._signs = (-1.0, 1.0) if left_is_mirrored else (1.0, -1.0)
            wheel = _COLUMNS[self._signs.index(-1.0)]
            review.report("mended", "wheels", f"{wheel} counts backward, so its sign was changed.")
        self._store(best, 1.0)

    def settle_unit(self) -> None:
        review = self._review
        if not review.is_sound("wheels") or self._has_jump():
            return
        choices = list(self._choices())
        if not any(fit.is_clear for *_, fit in choices) or review.options.circumference is None:
            self._take_as_stated(*choices[0])
            return
        least = min(1.005 - fit.explained for *_, fit in choices)
        matches = []
        for reading, witness, fit in choices:
            if fit.is_clear and 1.005 - fit.explained < 3.0 * least:
                for unit in [self._unit] if self._unit else _UNSTATED[reading.form]:
                    matches.append((self._miss(unit, fit), unit, reading, witness, fit))
        self._choose(sorted(matches, key=lambda match: match[0]))

    def _readings(self) -> Iterator[_Reading]:
        times = self._written["t"]
        left, right = (self._written[column] for column in _COLUMNS)
        if self._unit not in _RATES:
            scale, ticks = units.WHEEL.get(self._unit, 1.0), self._review.options.ticks
            periods = [counters.find_period(times, wheel, scale, ticks) for wheel in (left, right)]
            if period := max(filter(None, periods), default=None):
                ways = (counters.unwrappings(times, wheel, period) for wheel in (left, right))
                for left_totals, right_totals in zip(*ways, strict=False):
                    yield _Reading("totals", left_totals, right_totals, period)
            yield _Reading("totals", left, right)
        yield self._per_row("increments" if self._unit and self._unit not in _RATES else "speeds")

    def _per_row(self, form: str) -> _Reading:
        add_up = _integral if form == "speeds" else _sum
        left, right = (add_up(self._written["t"], self._written[column]) for column in _COLUMNS)
        return _Reading(form, left, right)

    def _choices(self) -> Iterator[tuple[_Reading, str, Fit]]:
        """At a steady rate, only the unit tells speeds from increments."""
        table = self._review.tables["wheels"]
        readings = [_Reading(self._form, table["rear_left"], table["rear_right"])]
        if self._form == "speeds" and not self._unit:
            other = self._per_row("increments")
            left, right = self._signs[0] * other.left, self._signs[1] * other.right
            readings.append(_Reading("increments", left, right))
        self._signs = (1.0, 1.0)
        for reading in readings:
            yield reading, *self._fit(reading.left + reading.right)

    def _fit(self, both: Floats) -> tuple[str, Fit]:
        """The best witness of the mean of two wheels."""
        speed = from_steps(self._review.tables["wheels"]["t"], 0.5 * np.diff(both))
        fits = [(s, compare_speeds(signal, speed)) for s, signal in self._review.speeds(_WITNESSES)]
        clear = [(stream, fit) for stream, fit in fits if fit.is_clear]
        return clear[0] if clear else max(fits, key=lambda f: f[1].explained, default=("", Fit()))

    def _factor(self, unit: str) -> float:
        """Revolutions for one of the column's values, or NaN if an option is needed for that."""
        factor = 1.0 if self._unit else units.WHEEL[unit]
        if unit in _TICKS:
            return factor / (self._review.options.ticks or math.nan)
        if unit in _LENGTHS:
            return factor / (self._review.options.circumference or math.nan)
        return factor

    def _circumference(self, unit: str, fit: Fit) -> float:
        """What the drive implies, if the columns have this unit."""
        return self._review.scale / (fit.ratio * self._factor(unit))

    def _miss(self, unit: str, fit: Fit) -> float:
        nominal = self._review.options.circumference or math.nan
        miss = abs(self._circumference(unit, fit) / nominal - 1.0)
        return miss if math.isfinite(miss) else math.inf

    def _default_unit(self) -> str:
        return self._unit or ("ticks" if self._review.options.ticks else "rev")

    def _choose(self, matches: list[tuple[float, str, _Reading, str, Fit]]) -> None:
        """Each match has its miss of the nominal circumference, and the best comes first."""
        near = [match for match in matches if match[0] < 1.5 * _NEAR]
        for miss, unit, reading, witness, fit in matches:
            is_default = unit == self._default_unit() and (self._unit or reading.form == "totals")
            is_alone = len(near) == 1 and miss < _NEAR and not self._unit
            if (is_default and miss < _FAR) or (is_alone and not self._defaults_fit(matches)):
                size = f"{self._circumference(unit, fit):.3f} m"
                name = self._review.short_name(witness)
                found = f"a revolution rolls {size}"
                if unit in _LENGTHS:
                    nominal = self._review.options.circumference or math.nan
                    share = self._circumference(unit, fit) / nominal
                    found = f"the vehicle covers {share:.3f} times what they say"
                self._review.report("agrees", "wheels", f"by {name}, {found}.")
                self._accept(reading, unit)
                return
        _, _, reading, witness, fit = matches[0]
        rivals = [f"{reading.form} in {_UNSTATED[reading.form][u]}" for _, u, reading, *_ in near]
        self._refuse(witness, fit, rivals if len(near) > 1 else [])

    def _defaults_fit(self, matches: list[tuple[float, str, _Reading, str, Fit]]) -> bool:
        return self._form == "totals" and any(
            unit == self._default_unit() and miss < _FAR for miss, unit, *_ in matches
        )

    def _take_as_stated(self, reading: _Reading, witness: str, fit: Fit) -> None:
        """With no clear witness, or no nominal circumference to tell a unit by."""
        review, unit = self._review, self._default_unit()
        if not fit.is_clear:
            speed = review.motion("wheels").speed
            if speed and not check_relation(review, "wheels", "rear_left and rear_right", speed):
                return
        if reading.form != "totals" and not self._unit:
            text = "the columns hold speeds or increments, not totals. Write the unit in each "
            text += "heading, as in 'rear_left (rad/s)', or give --circumference to find it by."
            review.report("refused", "wheels", text)
        elif math.isnan(self._factor(unit)):
            option = "--ticks N, for one revolution" if unit in _TICKS else "--circumference"
            review.report("refused", "wheels", f"the columns are in {unit}, so give {option}.")
        else:
            if fit.is_clear:
                size = f"{self._circumference(unit, fit):.4g} m"
                text = f"by {review.short_name(witness)}, a revolution rolls {size}. "
                review.report("unchecked", "wheels", text + "--circumference would check that.")
            self._accept(reading, unit)

    def _accept(self, reading: _Reading, unit: str) -> None:
        review = self._review
        if not self._unit and (reading.form != "totals" or unit != self._default_unit()):
            name = _UNSTATED[reading.form][unit]
            review.report("mended", "wheels", f"the columns are read as {reading.form} in {name}.")
        elif reading.form == "increments":
            review.report("mended", "wheels", "the columns are increments, and were added up.")
        if unit in _LENGTHS:
            review.wheels_were_lengths = True
            review.report(
                "note",
                "wheels",
                "the logger has already turned revolutions into speeds or lengths, so they show "
                "no circumference, only a factor on the one that it used. To measure one, log "
                "revolutions or ticks.",
            )
        self._store(reading, self._factor(unit))

    def _refuse(self, witness: str, fit: Fit, rivals: list[str]) -> None:
        review, nominal = self._review, self._review.options.circumference or math.nan
        rolled, name = review.scale / fit.ratio, review.short_name(witness)
        written = self._written["rear_left"]
        is_whole = not (written % 1.0).any()
        write_unit = "write the unit in each heading, as in 'rear_left (rad)' or 'rear_left (rpm)'"
        if rivals:
            text = f"the columns may be {' or '.join(rivals)}, so {write_unit}."
        elif self._unit in _TICKS or (not self._unit and is_whole and rolled < 0.25 * nominal):
            text = "the columns count ticks, so give --ticks N, those in one revolution of a wheel."
            if self._form == "totals" or self._unit:
                text += f" By {name} and --circumference, that is about {nominal / rolled:,.0f}."
        elif self._form == "totals" or self._unit:
            size = self._circumference(self._default_unit(), fit)
            text = (
                f"by {name}, a revolution rolls {size:.4g} m, far from {nominal:g}. Check "
                f"--circumference and the units of {name}, or {write_unit}."
            )
        else:
            text = f"the columns hold speeds or increments in no unit that fits, so {write_unit}."
        review.report("refused", "wheels", text)

    def _has_jump(self) -> bool:
        """A counter that was reset, or that wraps at no usual number."""
        table = self._review.tables["wheels"]
        steps = np.maximum(*(abs(np.diff(table[column])) for column in _COLUMNS))
        intervals = np.diff(table["t"])
        moving = steps > 0.0
        if self._form != "totals" or moving.sum() < 20:
            return False
        fast = np.quantile(steps[moving] / intervals[moving], 0.9)
        longest = np.quantile(steps[moving], 0.9)
        jumps = steps > 20.0 * np.maximum(longest, fast * intervals)
        if jumps.any():
            row = jumps.argmax()
            text = (
                f"a wheel jumps by {steps[row]:.6g} at {table.row(row + 1)}. Its counter was "
                "reset, or wraps at an unusual number. Keep the rows on one side of that."
            )
            self._review.report("refused", "wheels", text)
        return bool(jumps.any())

    def _store(self, reading: _Reading, factor: float) -> None:
        left, right = (factor * sign for sign in self._signs)
        columns = {
            "rear_left": reading.left if left == 1.0 else left * reading.left,
            "rear_right": reading.right if right == 1.0 else right * reading.right,
        }
        self._review.replace("wheels", self._review.tables["wheels"].changed(**columns))


def _idle_column(left: Floats, right: Floats) -> str | None:
    """One wheel that never moves while the other turns on and on."""
    for name, still, other in (("rear_left", left, right), ("rear_right", right, left)):
        if not np.ptp(still) and np.count_nonzero(np.diff(other)) > 200:
            return f"{name} never changes, while the other wheel turns."
    return None


def _kind(unit: str) -> tuple[bool, bool, bool]:
    return unit in _RATES, unit in _TICKS, unit in _LENGTHS


def _integral(times: Floats, rates: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(0.5 * (rates[1:] + rates[:-1]) * np.diff(times))])


def _sum(times: Floats, increments: Floats) -> Floats:
    """Where rows are missing and the next has not made up for them, it stands in for them."""
    intervals = np.diff(times)
    rows = np.maximum(np.rint(intervals / np.median(intervals)), 1.0)
    made_up = abs(increments[1:]) > 0.5 * (1.0 + rows) * abs(increments[:-1])
    return np.concatenate([[0.0], np.cumsum(increments[1:] * np.where(made_up, 1.0, rows))])
