"""Turning: the unit of each yaw rate, and which streams take left for right."""

import itertools
import math
import warnings

import numpy as np
from scipy.spatial import KDTree

from wheelbase.formats.checks.compare import Fit, change_fits, compare_turning
from wheelbase.formats.checks.review import WITNESSES, Review
from wheelbase.formats.checks.speeds import forward_share
from wheelbase.formats.logs.streams import STREAMS
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.formats.units import DEGREE

_GYROS = ("odometry", "imu")
_USUAL = 1.25  # a scale that is worth no note
_WRONG = 3.0  # a skid-steered robot's odometry may be out by nearly this
_HARDEST = 25.0  # [m/s^2] across, more than tyres can give
_DECISIVE = 10.0  # votes, more than all the others have together
_SUBJECTS = {
    "odometry": "yaw_rate",
    "imu": "yaw_rate",
    "wheels": "rear_left and rear_right",
    "poles": "y",
    "gnss": "the positions",
    "truth": "the positions",
}


def check_yaw_rates(review: Review) -> None:
    for stream, turning in review.turnings(_GYROS):
        others = [other for other in (*WITNESSES, *_GYROS) if other != stream]
        fits = ((other, compare_turning(w, turning)) for other, w in review.turnings(others))
        if clear := next(((other, fit) for other, fit in fits if fit.is_clear), None):
            _judge_scale(review, stream, *clear)
        else:
            _check_relation(review, stream)
    if review.options.compare and review.is_sound("odometry"):
        _check_grip(review)


def check_sides(review: Review) -> None:
    """Streams that turn opposite ways vote. The minority is mended, and a tie is refused."""
    turnings = dict(review.turnings(list(STREAMS)))
    pairs = itertools.combinations(turnings, 2)
    fits = {(a, b): compare_turning(turnings[a], turnings[b]) for a, b in pairs}
    clear = {pair: fit for pair, fit in fits.items() if fit.is_clear}
    for camps in _camps(clear):
        votes = [sum(_votes(review, stream) for stream in camp) for camp in camps]
        if votes[0] == votes[1]:
            for first, second in itertools.product(*camps):
                _refuse_tie(review, *sorted((first, second), key=list(_SUBJECTS).index))
            continue
        wrong, right = camps if votes[0] < votes[1] else camps[::-1]
        for stream in wrong:
            _turn_over(review, stream, _spell(review, right))
    if "wheels" in turnings and not any("wheels" in pair for pair in clear):
        review.report("unchecked", "wheels", "no other stream shows which wheel is the left.")


def check_track(review: Review) -> None:
    """The wheels' difference over the turning is the distance between them."""
    wheels, options = review.motion("wheels").turning, review.options
    if wheels is None or options.circumference is None:
        return
    for stream, witness in review.turnings(WITNESSES):
        fit = compare_turning(witness, wheels)
        if not fit.is_clear:
            continue
        track = abs(fit.ratio) * options.circumference
        found = f"by the turns of {review.short_name(stream)}, the track is {track:.3g} m"
        miss = abs(math.log(track / (options.track or track))) - 4.0 / fit.strength
        if miss > math.log(_USUAL):
            text = f"{found}, far from {options.track:g}. Check --track."
            review.report("refused", "wheels", text, stream)
        elif miss > 0.05:
            review.report("note", "wheels", f"{found}, not {options.track:g}. Check --track.")
        else:
            review.report("agrees", "wheels", f"{found}.")
        return


def _judge_scale(review: Review, stream: str, witness: str, fit: Fit) -> None:
    ratio = abs(fit.ratio)
    found = f"yaw_rate is {ratio:.3g} times what {review.short_name(witness)} shows"
    if abs(math.log(ratio * DEGREE)) < math.log(2.0):
        rates = review.tables[stream]["yaw_rate"] * DEGREE
        review.mend(stream, f"{found}, so it is read as deg/s.", yaw_rate=rates)
        if abs(math.log(ratio * DEGREE)) > math.log(_USUAL):
            review.report("note", stream, "even as deg/s, yaw_rate has another scale.", witness)
    elif witness in _GYROS and abs(math.log(ratio / DEGREE)) < math.log(2.0):
        return  # it is the other that is in degrees
    elif abs(math.log(ratio)) - 2.0 / fit.strength < math.log(_USUAL):
        review.report("agrees", stream, f"{found}.")
    elif abs(math.log(ratio)) < math.log(_WRONG) or witness == "poles":
        review.report("note", stream, f"{found}. Check its scale.", witness)
    else:
        cure = "It must be in rad/s, or have its unit in its heading, as in 'yaw_rate (deg/s)'."
        review.report("refused", stream, f"{found}. {cure}", witness)


def _check_relation(review: Review, stream: str) -> None:
    """No witness bears it out. That is a fault if the positions show turns beyond doubt."""
    turning = review.motion(stream).turning
    for other in ("gnss", "truth"):
        if turning is None or not _shows_turns(review, other):
            continue
        witness = review.motion(other).turning
        fits = change_fits(witness, turning) if witness else []
        if fits and max(fit.explained for fit in fits if fit.count >= 20 or fit is fits[0]) < 0.3:
            text = (
                f"yaw_rate does not follow the turns of {review.short_name(other)}. It must be the "
                "rate about the upright axis, on the same clock. If that is another column, name "
                f"it, as in --column {stream}.yaw_rate=gyro_y."
            )
            review.report("refused", stream, text, other)
            return
    review.report("unchecked", stream, "no other stream bears out the sign or unit of yaw_rate.")


def _shows_turns(review: Review, stream: str) -> bool:
    """Whether a third stream agrees with these turns."""
    witness = review.motion(stream).turning
    others = review.turnings([other for other in STREAMS if other != stream])
    fits = (compare_turning(witness, turning) for _, turning in others if witness)
    if any(fit.is_clear and fit.explained > 0.8 and fit.size > 0.02 for fit in fits):
        return True
    return _turns_outweigh_noise(review, stream)


def _turns_outweigh_noise(review: Review, stream: str) -> bool:
    """Noise and wander bend a slow track, but not one that covers 15 m in each window."""
    track = review.motion(stream).track
    if track is None:
        return False
    for fit in change_fits(track.turning, track.turning):
        grid = np.linspace(track.speed.start, track.speed.end, 2000)
        speed = float(np.quantile(np.nan_to_num(track.speed.sample(grid, fit.window)), 0.7))
        noise = 2.5 * track.speed_noise(fit.window) / max(speed * fit.window, 1e-9)
        if fit.count >= 20 and speed * fit.window > 15.0 and fit.size > max(4.0 * noise, 0.02):
            return True
    return False


def _check_grip(review: Review) -> None:
    table = review.tables["odometry"]
    across = float(np.quantile(abs(table["speed"] * table["yaw_rate"]), 0.9))
    if across > _HARDEST:
        text = (
            f"speed and yaw_rate make {across:.0f} m/s^2 across, which no tyre holds. Write their "
            "units in their headings, as in 'yaw_rate (deg/s)' or 'speed (km/h)'."
        )
        review.report("refused", "odometry", text)


def _camps(fits: dict[tuple[str, str], Fit]) -> list[tuple[list[str], list[str]]]:
    """For each group of related streams, those that turn one way and those that turn the other."""
    groups: list[dict[str, float]] = [{stream: 1.0} for stream in STREAMS]
    for (a, b), fit in sorted(fits.items(), key=lambda item: -item[1].strength):
        first, second = (next(group for group in groups if s in group) for s in (a, b))
        if first is not second:
            turn = math.copysign(1.0, fit.ratio) * first[a] * second[b]
            first.update({stream: turn * sign for stream, sign in second.items()})
            groups.remove(second)
    return [
        ([s for s in group if group[s] > 0.0], [s for s in group if group[s] < 0.0])
        for group in groups
        if min(group.values()) < 0.0
    ]


def _spell(review: Review, camp: list[str]) -> str:
    names = " and ".join(map(review.short_name, camp))
    fixes = review.tables["gnss"] if camp == ["gnss"] else None
    if fixes is not None and "lat" in fixes and fixes.stack("lat", "lon").min() > 0.0:
        return f"{names} (if the drive was in the north and the east, as its signs say)"
    return names


def _votes(review: Review, stream: str) -> float:
    table = review.tables[stream]
    if stream == "poles" and _fit_the_map(review):
        return _DECISIVE
    if "lat" in table:
        return 2.5  # only a lost minus sign mirrors these
    if stream == "wheels" and _count_backward(review):
        return 0.5
    return 1.0


def _count_backward(review: Review) -> bool:
    table = review.tables["wheels"]
    return forward_share(np.diff(table["rear_left"] + table["rear_right"])) < -0.8


def _fit_the_map(review: Review) -> bool:
    """Whether the first detections lie on the map as they are, and not when mirrored."""
    table, survey = review.tables["poles"], review.survey
    if survey is None:
        return False
    first = table.take(table["t"] == table["t"][0])
    x, y, heading = survey.start
    with warnings.catch_warnings(action="ignore"):  # its notes come when it is read for use
        poles = KDTree(read_pole_map(survey.path)[:, :2])
    misses = []
    for side in (1.0, -1.0):
        places = complex(x, y) + np.exp(1j * heading) * (first["x"] + 1j * side * first["y"])
        points = np.column_stack([places.real, places.imag])
        misses.append(np.mean(poles.query(points)[0]))
    return len(first) >= 2 and bool(misses[0] < min(1.0, 0.3 * misses[1]))


def _turn_over(review: Review, stream: str, against: str) -> None:
    table = review.tables[stream]
    if stream in _GYROS:
        text = f"by {against}, yaw_rate is positive to the right, so its sign was changed."
        review.mend(stream, text, yaw_rate=-table["yaw_rate"])
    elif stream == "poles":
        text = f"by {against}, y is positive to the right, so its sign was changed."
        review.mend(stream, text, y=-table["y"])
    elif stream == "wheels" and _count_backward(review):
        text = f"by {against}, both wheels count backward, so their signs were changed."
        review.mend(stream, text, rear_left=-table["rear_left"], rear_right=-table["rear_right"])
    elif stream == "wheels":
        text = f"by {against}, rear_left and rear_right are swapped, and were changed back."
        review.mend(stream, text, rear_left=table["rear_right"], rear_right=table["rear_left"])
    else:
        text = f"by {against}, its positions are mirrored. {_cure(review, stream)}"
        review.report("refused", stream, text)


def _refuse_tie(review: Review, first: str, second: str) -> None:
    text = (
        f"by {_SUBJECTS[first]} the vehicle turns left where by {_SUBJECTS[second]} of "
        f"{review.short_name(second)} it turns right, and nothing tells which has the wrong sign. "
        f"{_cure(review, first)} {_cure(review, second)}"
    )
    review.report("refused", first, text, second)


def _cure(review: Review, stream: str) -> str:
    def option(column: str, source: str, sign: str = "") -> str:
        return f"--column {stream}.{column}={sign}{review.heading(stream, source)}"

    if stream in _GYROS:
        return f"If yaw_rate is positive to the right, give {option('yaw_rate', 'yaw_rate', '-')}."
    if stream == "poles":
        return f"If a pole's y is positive to the right, give {option('y', 'y', '-')}."
    if stream == "wheels":
        swap = f"{option('rear_left', 'rear_right')} {option('rear_right', 'rear_left')}"
        return f"If the wheels are swapped, give {swap}."
    if "lat" in review.tables[stream]:
        return (
            f"West and south are negative. If lon lacks its sign, give {option('lon', 'lon', '-')}."
        )
    return f"If x is north and y east, give {option('x', 'y')} {option('y', 'x')}."
