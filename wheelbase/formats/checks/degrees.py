"""Latitude and longitude that have changed places."""

from wheelbase.formats.checks.compare import compare_speeds
from wheelbase.formats.checks.review import Review, motion_of


def check_order(review: Review) -> None:
    """A degree of longitude is the shorter, so swapped fixes change their speed as they turn."""
    table, written = review.tables["gnss"], review.motion("gnss").speed
    if "lat" not in table or written is None or abs(table["lon"]).max() > 90.0:
        return
    columns = {"lat": table["lon"], "lon": table["lat"]}
    swapped = motion_of("gnss", table.changed(**columns)).speed
    stream, speed = next(review.speeds(("odometry", "wheels")), ("", None))
    if swapped is None or speed is None:
        return
    before, after = compare_speeds(written, speed), compare_speeds(swapped, speed)
    if after.is_clear and 1.0 - before.explained > 5.0 * (1.0 - after.explained) + 0.002:
        text = f"by {review.short_name(stream)}, lat and lon are swapped, and were changed back."
        review.mend("gnss", text, **columns)
