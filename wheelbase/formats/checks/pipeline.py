"""The checks, in the order in which each may lean on those before it."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.checks import clocks, degrees, headings, mounting, speeds, turning
from wheelbase.formats.checks.direction import check_direction
from wheelbase.formats.checks.rates import check_rates
from wheelbase.formats.checks.review import Finding, Review, Survey
from wheelbase.formats.checks.spikes import LIMITS, without_spikes
from wheelbase.formats.checks.stretches import check_stretches
from wheelbase.formats.checks.wheels import WheelCheck
from wheelbase.formats.geodesy import middle
from wheelbase.formats.logs.streams import CONTINUOUS, QUATERNION, STREAMS, LogOptions, Source
from wheelbase.formats.table import Table

_LARGEST = 1e12  # no column comes near this, and its square is still finite


def review_log(source: Source, options: LogOptions, scale: float, survey: Survey | None) -> Review:
    """Read every stream, mend what is certain, and record the rest."""
    review = Review({}, options, scale, survey)
    for stream in filter(source.has, STREAMS):
        with _recorded(review, stream):
            review.tables[stream] = _tidy(stream, source.read(stream))
    clocks.settle_units_and_days(review)

    has_wheels = review.is_sound("wheels") and len(review.tables["wheels"]) > 1
    wheels = WheelCheck(review) if has_wheels else None
    if wheels:
        wheels.settle_form()
    if review.is_sound("imu"):
        mounting.stand_imu_upright(review)
    clocks.settle_shifts(review)
    clocks.check_spans(review)
    check_rates(review)

    if review.is_sound("gnss"):
        degrees.check_order(review)
    mounting.check_detector(review)
    speeds.check_lengths(review)
    speeds.check_odometry(review)
    if wheels:
        wheels.settle_unit()
    turning.check_yaw_rates(review)
    turning.check_sides(review)
    check_direction(review)
    check_stretches(review)
    turning.check_track(review)
    for stream in filter(review.is_sound, ("imu", "truth")):
        headings.check_heading(review, stream)
    mounting.check_accelerations(review)

    for stream in filter(review.is_sound, STREAMS):
        with _recorded(review, stream):
            _check_ranges(stream, review.tables[stream])
    return review


@contextlib.contextmanager
def _recorded(review: Review, stream: str) -> Iterator[None]:
    """Keep a stream's notes and errors for whoever comes to read it."""
    refusals = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            yield
        except InputError as error:
            refusals.append(Finding("refused", (stream,), str(error)))
    notes = (str(one.message) for one in caught if one.category is InputWarning)
    review.findings += [*(Finding("note", (stream,), text) for text in notes), *refusals]


def _tidy(stream: str, table: Table) -> Table:
    """What can be done for one stream alone."""
    if stream == "gnss":
        table = _with_a_fix(table)
    if stream != "poles":
        table = without_spikes(table)
    for name in table.columns:
        table.require(name, -_LARGEST, _LARGEST)
    if "lat" in table:
        middle(table)  # which refuses what is no latitude or longitude
    if "qw" in table:
        x, y, z, w = (table[name] for name in QUATERNION)
        heading = np.arctan2(2.0 * (w * z + x * y), w**2 + x**2 - y**2 - z**2)
        table = table.changed(heading=heading).without(*QUATERNION)
    return table


def _with_a_fix(table: Table) -> Table:
    """Until it has one, a receiver gives 0, 0, and ROS a negative status."""
    lacking = table["status"] < 0.0 if "status" in table else np.zeros(len(table), bool)
    if "lat" in table:
        lacking |= (table["lat"] == 0.0) & (table["lon"] == 0.0)
    if lacking.all():
        raise InputError(f"{table.path} has no fix: every position is 0, 0 or marked as none.")
    return table.leave_out(lacking, "without a fix").without("status")


def _check_ranges(stream: str, table: Table) -> None:
    for name, limit in LIMITS.items():
        if name in table:
            table.require(name, -limit, limit)
    if stream in CONTINUOUS:
        clocks.note_gap(table)
