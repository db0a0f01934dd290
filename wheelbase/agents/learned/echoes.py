"""What the side sonars have shown of a street: the line of its curb, its cars and its gaps.

The frame is that of the car at the start. Lengths are in metres for a car 1.8 m wide.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from wheelbase.compiled.kernel import kernel

MOST_PINGS, MOST_POINTS = 400, 300
NO_ECHO = -100.0  # as a y
_FAR = 20.0  # behind the first ping, for the start of a gap that has not been seen
_USUAL_ROW, _ROW_DEVIATION = 2.25, 0.5  # from the curb to the side of a parked car
_START_SKEW, _CAR_SKEW = math.radians(3), math.radians(1.3)  # deviations from the street's heading
_LEAST_GAP = 3.0
_SAME_SIDE = 0.15  # in depth, for two echoes to be of one car's side
_END_REACH = 0.12  # how much further into a gap V4 hears a car by its end, on average


class Ping:
    """Of V4, which passes over the curb and so hears only cars."""

    x: float  # of the echo
    y: float
    half_width: float  # of the cone, at the echo
    lean: float  # how far ahead of the echo the middle of the cone lies


class Point:
    """An echo that may be the curb's."""

    x: float
    y: float
    deviation: float


class Gap:
    start: float
    end: float  # so far, if it is not yet closed
    is_closed: bool
    side_behind: float  # the y of the cars at its ends
    side_ahead: float


class Survey:
    offset: float  # the curb is the line y = offset + slope * x
    slope: float
    slope_deviation: float
    curb_weight: float  # of all the echoes that lie on it; one over a variance
    hears_ends: bool  # whether V4 hears a car's end from within a gap, or its rays glance off
    gap: Gap
    ping_count: int
    point_count: int
    pings: Annotated[Sequence[Ping], MOST_PINGS]  # in rising x
    points: Annotated[Sequence[Point], MOST_POINTS]


@kernel
def is_of_a_car(survey: Survey, index: int) -> bool:
    """A lone echo is a stray pulse, unless it is as deep as the next but one."""
    pings = survey.pings
    if pings[index].y == NO_ECHO:
        return False
    for other in range(max(index - 2, 0), min(index + 3, survey.ping_count)):
        if abs(other - index) == 1 and pings[other].y != NO_ECHO:
            return True
        if abs(other - index) == 2 and abs(pings[other].y - pings[index].y) < _SAME_SIDE:
            return True
    return False


@kernel
def ping_before(survey: Survey, x: float) -> int:
    """The last that was made before this place, or -1."""
    index = survey.ping_count - 1
    while index >= 0 and survey.pings[index].x > x:
        index -= 1
    return index


@kernel
def _row_slope(survey: Survey) -> tuple[float, float]:
    """The street's slope by the sides of its cars and by the start alone, and its weight."""
    weight, moment = _START_SKEW**-2, 0.0
    count = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for index in range(1, survey.ping_count + 1):
        ping = survey.pings[index - 1]
        count += 1.0
        sum_x += ping.x
        sum_y += ping.y
        sum_xx += ping.x * ping.x
        sum_xy += ping.x * ping.y
        if index < survey.ping_count and abs(survey.pings[index].y - ping.y) < 0.1:
            continue
        if count > 3.0 and ping.y != NO_ECHO:  # the side of one car ends here
            spread = sum_xx - sum_x * sum_x / count
            side_weight = 1.0 / (0.03**2 / spread + _CAR_SKEW**2)
            weight += side_weight
            moment += side_weight * (sum_xy - sum_x * sum_y / count) / spread
        count = sum_x = sum_y = sum_xx = sum_xy = 0.0
    return moment / weight, weight


@kernel
def _row_middle(survey: Survey) -> tuple[float, float, float]:
    """The mean x and y of the cars' echoes, and their number."""
    count = sum_x = sum_y = 0.0
    for index in range(survey.ping_count):
        if is_of_a_car(survey, index):
            count += 1.0
            sum_x += survey.pings[index].x
            sum_y += survey.pings[index].y
    return sum_x / max(count, 1.0), sum_y / max(count, 1.0), count


@kernel
def fit_curb(survey: Survey) -> None:
    """One round of least squares, in which echoes far from the last line count for little."""
    x, y, cars = _row_middle(survey)
    y = y - _USUAL_ROW if cars else survey.offset
    weight = _ROW_DEVIATION**-2  # the row hints at the curb behind it
    sum_x, sum_y, sum_xx, sum_xy = weight * x, weight * y, weight * x * x, weight * x * y
    for index in range(survey.point_count):
        point = survey.points[index]
        miss = point.y - survey.offset - survey.slope * point.x
        own = 1.0 / (point.deviation**2 + 0.5 * miss * miss)
        weight += own
        sum_x += own * point.x
        sum_y += own * point.y
        sum_xx += own * point.x * point.x
        sum_xy += own * point.x * point.y
    slope, slope_weight = _row_slope(survey)
    spread = sum_xx - sum_x * sum_x / weight + slope_weight
    survey.slope = (sum_xy - sum_x * sum_y / weight + slope * slope_weight) / spread
    survey.offset = (sum_y - survey.slope * sum_x) / weight
    survey.slope_deviation, survey.curb_weight = spread**-0.5, weight


@kernel
def _side_near(survey: Survey, index: int, direction: int) -> float:
    """How far out the car stands whose end is at this ping. The first echoes may be of that end."""
    side, end = NO_ECHO, survey.pings[index].x
    while 0 <= index < survey.ping_count and abs(survey.pings[index].x - end) < 1.5:
        if is_of_a_car(survey, index):
            side = max(side, survey.pings[index].y)
        index += direction
    return side


@kernel
def _end_of_car(survey: Survey, index: int, direction: int, side: float) -> float:
    """The x at which a car ends, from its last echo toward the gap in this direction."""
    ping = survey.pings[index]
    if ping.y < side - _SAME_SIDE:  # the outermost ray has met its end
        return ping.x + ping.lean - direction * 0.8 * ping.half_width
    # The cone has left the car somewhere between this ping and the next.
    reach = 0.68 * ping.half_width + (_END_REACH if survey.hears_ends else 0.0)
    return 0.5 * (ping.x + survey.pings[index + direction].x) + ping.lean - direction * reach


@kernel
def find_gap(survey: Survey, x: float) -> bool:
    """Note the last gap that begins before this place, if there is one."""
    pings, gap = survey.pings, survey.gap
    ahead = survey.ping_count  # the ping at which the car ahead of a gap begins
    for behind in range(survey.ping_count - 1, -2, -1):
        if behind >= 0 and not is_of_a_car(survey, behind):
            continue
        if ahead > behind + 1:
            gap.is_closed = ahead < survey.ping_count
            gap.start, gap.end = pings[0].x - _FAR, pings[ahead - 1].x
            gap.side_behind = gap.side_ahead = NO_ECHO
            if behind >= 0:
                gap.side_behind = _side_near(survey, behind, -1)
                gap.start = _end_of_car(survey, behind, 1, gap.side_behind)
            if gap.is_closed:
                gap.side_ahead = _side_near(survey, ahead, 1)
                gap.end = _end_of_car(survey, ahead, -1, gap.side_ahead)
            if gap.start < x and gap.end - gap.start > _LEAST_GAP:
                return True
        ahead = behind
    return False


@kernel
def curb_heard(survey: Survey, start: float, end: float) -> float:
    """Over what length, between two places, there are echoes on the curb's line."""
    first, last = end, start
    for index in range(survey.point_count):
        point = survey.points[index]
        if start < point.x < end and abs(point.y - survey.offset - survey.slope * point.x) < 0.12:
            first, last = min(first, point.x), max(last, point.x)
    return max(last - first, 0.0)
