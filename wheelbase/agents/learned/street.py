"""Parking's sonars and odometer, reduced to where the car stands by the curb and the last gap.

Lengths are in metres for a car 1.8 m wide.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wheelbase.agents.learned.echoes import (
    MOST_PINGS,
    MOST_POINTS,
    NO_ECHO,
    Survey,
    curb_heard,
    find_gap,
    fit_curb,
    is_of_a_car,
    ping_before,
)
from wheelbase.briefing import Briefing, Layout, Vector
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bools, Floats, Ints, dtype_of, pack_all, zeros
from wheelbase.errors import InputError
from wheelbase.sensors.sonar import Mount
from wheelbase.world.geometry import along_arc, clip, rotate, wrap

_FRONT, _REAR, _FAR_CURB, _NEAR_CURB, _SIDE = range(5)  # V0 to V4
_PARALLEL = math.radians(15)  # within which the level sonars hear faces square on
_ALONG = math.radians(25)  # within which V4 maps the row
_PING_SPACING = 0.15
_LEAST_ROOM, _MOST_ROOM = 0.2, 3.4  # behind a parked car
_OUT_OF_THE_ROW = 1.5  # left of the start
_PARKED, _PASSING = 0.33, 4.6  # from the curb to the car's side at the start, as first guesses


@dataclass(frozen=True)
class _Car:
    mounts: Annotated[Sequence[Mount], 5]
    reach: float
    half_angle: float
    front: float  # from the rear axle
    rear: float
    half_width: float
    goal: float  # from the curb to the car's side
    starts_parked: bool
    hears_ends: bool


class _Features:
    """In the order in which a network reads them. A `near` or `fine` one is cut off at a small
    value, so that small errors stand out. Those of the gap are zero until there is one.
    """

    heading: float  # from the street's
    near_heading: float
    fine_heading: float
    error: float  # of the rear axle, left of where the rules want it
    near_error: float
    fine_error: float
    tail_to_curb: float
    nose_to_curb: float
    slope_doubt: float  # of the curb's line
    curb_certainty: float
    room_ahead: float
    near_room_ahead: float
    room_behind: float
    near_room_behind: float
    gear: float
    length: float  # of the car
    gap_is_closed: float
    past_gap_start: float
    past_gap_end: float
    spare_length: float
    curb_heard: float  # which tells a space from a driveway
    tail_to_gap_start: float
    side_behind: float  # from the curb, of the cars at the gap's ends
    side_ahead: float
    corner_ahead: float  # of the car ahead, as the right front corner sees it
    corner_left: float


class _Drive:
    x: float
    y: float
    heading: float
    odometer: float
    gear: float  # the sign of the last move
    ends: Annotated[Floats, 2, 3]  # the x of the latest echoes of V0 and V1
    survey: Survey


@kernel
def _echo(drive: _Drive, mount: Mount, distance: float, aside: float) -> tuple[float, float]:
    """Where a side sonar's echo lies. It comes by the squarest ray within `aside` of the axis."""
    x, y = rotate(mount.x, mount.y, math.cos(drive.heading), math.sin(drive.heading))
    bearing = drive.heading + mount.yaw + 0.5 * math.pi
    slant = bearing - clip(bearing - drive.survey.slope, -aside, aside)
    return drive.x + x + distance * math.sin(slant), drive.y + y - distance * math.cos(slant)


@kernel
def _note_row(drive: _Drive, car: _Car, reading: float) -> None:
    survey, mount = drive.survey, car.mounts[_SIDE]
    is_heard = reading < 0.999 * car.reach
    aside, heading = 0.6 * car.half_angle, drive.heading - survey.slope
    x, y = _echo(drive, mount, reading if is_heard else 1.5, aside)
    count = survey.ping_count
    is_new = count == 0 or x > survey.pings[count - 1].x + _PING_SPACING
    if is_new and count < MOST_PINGS and abs(heading) < _ALONG:
        ping = survey.pings[count]
        ping.x, ping.y = x, y if is_heard else NO_ECHO
        ping.half_width = car.half_angle * reading
        ping.lean = clip(heading, -aside, aside) * reading
        survey.ping_count += 1


@kernel
def _may_be_curb(drive: _Drive, car: _Car, x: float, y: float) -> bool:
    """Once the line is known, an echo must lie near it. And V4 must have heard no car there."""
    survey = drive.survey
    miss = abs(y - survey.offset - survey.slope * x)
    before = ping_before(survey, x)
    is_known = car.starts_parked or survey.curb_weight > 2000.0
    if is_known and miss < 0.35:
        return True
    if before < 0 or before + 1 == survey.ping_count or miss > 1.3:
        return False
    return not (is_of_a_car(survey, before) or is_of_a_car(survey, before + 1))


@kernel
def _note_curb(drive: _Drive, car: _Car, mount: Mount, distance: float) -> None:
    survey = drive.survey
    # The further the curb, the fewer rays are level with it, and the less the echo strays aside.
    rays = clip(9.0 / distance, 1.0, 8.0)
    aside = 0.8 * car.half_angle * (2.0 * 0.5 ** (1.0 / rays) - 1.0)
    x, y = _echo(drive, mount, distance, aside)
    if survey.point_count < MOST_POINTS and _may_be_curb(drive, car, x, y):
        slant = abs(drive.heading - survey.slope + mount.yaw + 0.5 * math.pi)
        point = survey.points[survey.point_count]
        point.x, point.y = x, y
        point.deviation = 0.015 + distance * (0.005 + 0.06 * slant)
        survey.point_count += 1


@kernel
def _is_hemmed_in(drive: _Drive, end: int) -> bool:
    """Of a car that starts parked: whether the car that it has heard at this end still matters."""
    return end == _REAR or (drive.gear != 0.0 and drive.y < _OUT_OF_THE_ROW)


@kernel
def _note_ends(drive: _Drive, car: _Car, sonar: Floats) -> None:
    """Turned further, V0 and V1 lose the cars ahead and behind. So they are remembered."""
    if abs(drive.heading - drive.survey.slope) < _PARALLEL:
        for end in (_FRONT, _REAR):
            mount, latest = car.mounts[end], drive.ends[end]
            if car.starts_parked and sonar[end] > _MOST_ROOM and _is_hemmed_in(drive, end):
                continue  # the sonar may be passing beside a narrow car
            latest[2], latest[1] = latest[1], latest[0]
            along = mount.x + math.copysign(sonar[end], mount.x)
            latest[0] = drive.x + along * math.cos(drive.heading)


@kernel
def _begin(drive: _Drive, car: _Car, sonar: Floats) -> None:
    survey = drive.survey
    drive.x = drive.y = drive.heading = drive.odometer = drive.gear = survey.slope = 0.0
    survey.ping_count = survey.point_count = 0
    survey.curb_weight, survey.hears_ends = 0.0, car.hears_ends
    survey.offset = -car.half_width - (_PARKED if car.starts_parked else _PASSING)
    if car.starts_parked:
        point = survey.points[0]
        point.x, point.y, point.deviation = 0.5 * car.front, survey.offset, 0.08
        survey.point_count = 1
        for age in range(3):
            drive.ends[_REAR, age] = -car.rear - _LEAST_ROOM
    for _ in range(2):
        _note_ends(drive, car, sonar)


@kernel
def _take_in(drive: _Drive, car: _Car, odometer: float, heading: float, sonar: Floats) -> None:
    rolled, turned = odometer - drive.odometer, wrap(heading - drive.heading)
    drive.x, drive.y, drive.heading = along_arc(drive.x, drive.y, drive.heading, rolled, turned)
    drive.odometer = odometer
    if abs(rolled) > 0.01:
        drive.gear = math.copysign(1.0, rolled)
    _note_row(drive, car, sonar[_SIDE])
    _note_ends(drive, car, sonar)
    if 0.55 < sonar[_FAR_CURB] < 0.999 * car.reach:
        _note_curb(drive, car, car.mounts[_FAR_CURB], sonar[_FAR_CURB])
    # Nearer, V3 hears the top of the curb, and further, the road.
    if 0.28 < sonar[_NEAR_CURB] < 0.56:
        _note_curb(drive, car, car.mounts[_NEAR_CURB], 0.95 * sonar[_NEAR_CURB])
    fit_curb(drive.survey)


@kernel
def _from_curb(survey: Survey, x: float, y: float) -> float:
    return y - survey.offset - survey.slope * x


@kernel
def _median(values: Floats) -> float:
    return float(max(min(values[0], values[1]), min(max(values[0], values[1]), values[2])))


@kernel
def _describe_pose(drive: _Drive, car: _Car, out: _Features) -> None:
    survey = drive.survey
    heading = drive.heading - survey.slope
    out.heading = heading
    out.near_heading = clip(heading, -0.15, 0.15)
    out.fine_heading = 10.0 * clip(heading, -0.03, 0.03)

    axle = _from_curb(survey, drive.x, drive.y)
    out.error = axle - car.half_width - car.goal
    out.near_error = clip(out.error, -0.8, 0.8)
    out.fine_error = clip(out.error, -0.2, 0.2)
    side = axle - car.half_width * math.cos(heading)
    out.tail_to_curb = min(side - car.rear * math.sin(heading), 1.0)
    out.nose_to_curb = min(side + car.front * math.sin(heading), 1.0)
    out.slope_doubt = math.log(survey.slope_deviation)
    out.curb_certainty = math.log(survey.curb_weight)

    ahead = _median(drive.ends[_FRONT]) - drive.x - car.front * math.cos(heading)
    behind = drive.x - car.rear * math.cos(heading) - _median(drive.ends[_REAR])
    corner = car.half_width * abs(math.sin(heading))
    out.room_ahead = clip(ahead - corner, -3.0, 8.0)
    out.near_room_ahead = clip(ahead - corner, 0.0, 1.0)
    out.room_behind = clip(behind - corner, 0.0, 3.0)
    out.near_room_behind = clip(behind - corner, 0.0, 1.0)
    out.gear = drive.gear
    out.length = car.front + car.rear


@kernel
def _describe_gap(drive: _Drive, car: _Car, out: _Features) -> None:
    survey, gap = drive.survey, drive.survey.gap
    if not find_gap(survey, drive.x + 0.5 * car.front + 1.0):
        return
    heading = drive.heading - survey.slope
    cos, sin = math.cos(heading), math.sin(heading)
    # The street runs askew, so its square is not this frame's.
    side = max(gap.side_ahead, gap.side_behind)
    x = drive.x + (survey.slope * (drive.y - side) if side != NO_ECHO else 0.0)
    out.gap_is_closed = 1.0 if gap.is_closed else -1.0
    out.past_gap_start = clip(x - gap.start, -3.0, 12.0)
    out.past_gap_end = clip(x - gap.end, -7.0, 7.0)
    out.spare_length = clip(gap.end - gap.start - car.front - car.rear, -1.0, 4.0)
    out.curb_heard = min(curb_heard(survey, gap.start + 0.5, gap.end - 0.5), 2.5)
    tail = x - car.rear * cos - car.half_width * abs(sin)
    out.tail_to_gap_start = clip(tail - gap.start, -1.0, 1.5)
    if gap.side_behind != NO_ECHO:
        out.side_behind = clip(_from_curb(survey, gap.start, gap.side_behind), 0.0, 3.5)
    if gap.is_closed:
        out.side_ahead = clip(_from_curb(survey, gap.end, gap.side_ahead), 0.0, 3.5)
        across = out.side_ahead - _from_curb(survey, drive.x, drive.y)
        ahead, left = rotate(gap.end - x, across, cos, -sin)
        out.corner_ahead = clip(ahead - car.front, -2.0, 2.0)
        out.corner_left = clip(left + car.half_width, -2.0, 2.0)


@kernel
def _update(
    drives: Sequence[_Drive],
    cars: Sequence[_Car],
    envs: Ints,
    readings: Floats,
    restarts: bool,
    features: Sequence[_Features],
) -> None:
    """A row of `readings` is the odometer, the heading and the sonars of one of `envs`."""
    for row, env in enumerate(envs):
        drive, sonar = drives[env], readings[row, 2:]
        if restarts:
            _begin(drive, cars[0], sonar)
        _take_in(drive, cars[0], readings[row, 0], readings[row, 1], sonar)
        _describe_pose(drive, cars[0], features[env])
        _describe_gap(drive, cars[0], features[env])


class Street:
    """The car's pose by the curb, the room ahead and behind, and the gap that it last came to."""

    reads = ("odometer", "heading", "sonar")

    def __init__(self, layout: Layout, envs: int, briefing: Briefing) -> None:
        if "curb_distance" not in briefing.priors:
            raise InputError("The view 'street' is for the streets of Parking and PullOut.")
        vehicle, sonars = briefing.vehicle, briefing.sensors["sonar"]
        unit = vehicle.width / 1.8
        car = _Car(
            mounts=[Mount(m.x / unit, m.y / unit, m.z / unit, m.yaw) for m in sonars.mounts],
            reach=sonars.range / unit,
            half_angle=sonars.half_angle,
            front=vehicle.front / unit,
            rear=vehicle.rear_overhang / unit,
            half_width=0.5 * vehicle.width / unit,
            goal=float(np.mean(briefing.priors["curb_distance"])) / unit,
            starts_parked=briefing.task == "PullOut",
            hears_ends=sonars.widest_incidence > 0.5 * math.pi - sonars.half_angle,
        )
        self._cars = pack_all(_Car, [car])
        self._places = np.concatenate(
            [np.arange(layout.size)[layout.slices[n]] for n in self.reads]
        )
        units = np.array([unit, 1.0, *[unit] * sonars.count])
        self._gain = layout.half_range[self._places] / units
        self._shift = layout.centre[self._places] / units
        self._drives: Any = zeros(envs, dtype_of(_Drive))
        self._records: Any = zeros(envs, dtype_of(_Features))
        self._features: Floats = self._records.view(float).reshape(envs, -1)
        # No sonar can tell whether a car that pulls out must drive on, up to a queue.
        told = ["queue_gap" in briefing.priors] if car.starts_parked else []
        self._told = np.tile(np.array(told, np.float32), (envs, 1))

    def add(self, observations: Vector) -> None:
        self._take(observations, np.arange(len(observations)), restarts=False)

    def restart(self, observations: Vector, envs: Bools) -> None:
        self._take(observations[envs], np.flatnonzero(envs), restarts=True)

    def features(self) -> Vector:
        return np.concatenate([self._features, self._told], axis=1, dtype=np.float32)

    def _take(self, observations: Vector, envs: Ints, restarts: bool) -> None:
        readings = np.ascontiguousarray(observations[:, self._places] * self._gain + self._shift)
        self._features[envs] = 0.0
        _update(self._drives, self._cars, envs, readings, restarts, self._records)
