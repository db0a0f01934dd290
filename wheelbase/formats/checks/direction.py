"""Forward or in reverse. Positions do not show it, so the streams with a sign must agree."""

from wheelbase.formats.checks.compare import compare_changes, compare_speeds, compare_turning
from wheelbase.formats.checks.review import Review
from wheelbase.formats.checks.signals import Signal, derivative, from_rates, shared_grid
from wheelbase.formats.checks.speeds import forward_share
from wheelbase.formats.logs.streams import STREAMS

_SIGNED = ("odometry", "wheels")
_MOSTLY = 0.8  # a share of the travel


def check_direction(review: Review) -> None:
    """After the sides, so that the wheels already turn the right way."""
    for stream, speed in review.speeds(_SIGNED):
        if _share(speed) > -_MOSTLY or _seen(review) < -_MOSTLY:
            continue
        others = review.speeds([other for other in _SIGNED if other != stream])
        against = [other for other, theirs in others if _are_opposed(speed, theirs)]
        if _seen(review) > _MOSTLY:
            _turn_round(review, stream, [*against, "poles"])
        elif against and _imu_speaks_against(review, speed):
            _turn_round(review, stream, [*against, "imu"])
        else:
            _doubt(review, stream, against)


def is_in_doubt(review: Review) -> bool:
    """Whether a speed says that the drive was in reverse, and no detections bear that out."""
    is_reversed = any(_share(speed) < -_MOSTLY for _, speed in review.speeds(_SIGNED))
    return is_reversed and _seen(review) > -_MOSTLY


def _share(speed: Signal | None) -> float:
    if speed is None or len(grid := shared_grid(speed)) < 3:
        return 0.0
    return forward_share(speed.sample(grid, 2.0))


def _seen(review: Review) -> float:
    return _share(review.motion("poles").speed)


def _are_opposed(backward: Signal, other: Signal) -> bool:
    return _share(other) > _MOSTLY and compare_speeds(other, backward).is_clear


def _imu_speaks_against(review: Review, speed: Signal) -> bool:
    if review.motion("imu").turning is None:
        return False
    table = review.tables["imu"]
    fit = compare_changes(derivative(speed), from_rates(table["t"], table["accel_x"]))
    return fit.is_clear and fit.ratio < 0.0


def _turn_round(review: Review, stream: str, witnesses: list[str]) -> None:
    table, names = review.tables[stream], " and ".join(map(review.short_name, witnesses))
    if stream == "odometry":
        text = f"speed is negative, but by {names} the drive was forward, so its sign was changed."
        review.mend(stream, text, speed=-table["speed"])
    elif _shows_sides(review):
        text = f"by {names}, the wheels count backward and are swapped. Both were changed back."
        review.mend(stream, text, rear_left=-table["rear_right"], rear_right=-table["rear_left"])
    else:
        text = f"by {names}, both wheels count backward, so their signs were changed."
        review.mend(stream, text, rear_left=-table["rear_left"], rear_right=-table["rear_right"])


def _shows_sides(review: Review) -> bool:
    """Whether the wheels' turning was held against another stream's."""
    wheels = review.motion("wheels").turning
    others = review.turnings([stream for stream in STREAMS if stream != "wheels"])
    return any(compare_turning(other, wheels).is_clear for _, other in others if wheels)


def _doubt(review: Review, stream: str, against: list[str]) -> None:
    if stream == "odometry":
        found = "speed says that the drive was in reverse"
        cure = f"give --column odometry.speed=-{review.heading(stream, 'speed')}"
    else:
        left, right = (review.heading(stream, name) for name in ("rear_left", "rear_right"))
        found = "the wheels say that the drive was in reverse"
        cure = (
            "they count backward and may be swapped too. For both, give "
            f"--column wheels.rear_left=-{right} --column wheels.rear_right=-{left}"
        )
    if against:
        found += f", and {review.short_name(against[0])} that it was forward"
    review.report(
        "refused" if against else "note", stream, f"{found}. If it was not in reverse, {cure}."
    )
