"""One camera frame: the poles that it shows, and the mapped poles that it should."""

import math

import numpy as np

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.envs.localization.faults import is_blind
from wheelbase.envs.localization.state import (
    HISTORY,
    MAPPED,
    SAMPLE_TIME,
    STRAY,
    LocalizationState,
    Setup,
)
from wheelbase.sensors.stereo import detect, distorted, false_pole, in_view
from wheelbase.world.geometry import Pose, place_box, ray_to_box, rotate
from wheelbase.world.route import place_on
from wheelbase.world.streams import random

VAN_SPEED = 9.0  # [m/s] of the oncoming ones
_ROOM = 2.6  # [m] from the driver's line to the middle of a van
_TRAFFIC_SPAN = 90.0  # [m] of road around the car, through which the other vehicles cycle


@kernel
def _lot(seed: int, index: int) -> float:
    """A number in [0, 1) that is always the same for a seed and an index, and unlike the next."""
    mixed = seed + 7919 * index
    for _ in range(3):
        mixed = ((mixed ^ (mixed >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
    return mixed / 2.0**32


@kernel
def stands(state: LocalizationState, missing_one_in: int, index: int, kind: int) -> bool:
    """Whether a pole is there in this episode."""
    if kind == STRAY:
        return _lot(state.missing_poles, index) < state.stray_chance
    return missing_one_in == 0 or ((index + 1) * state.missing_poles >> 8) % missing_one_in != 0


@kernel
def past_pose(state: LocalizationState, time: float) -> Pose:
    """The true pose at a recent time."""
    sample = min(time / SAMPLE_TIME, state.samples)
    index = int(sample)
    before, after = state.history[index % HISTORY], state.history[(index + 1) % HISTORY]
    share = sample - index
    return (
        before[0] + share * (after[0] - before[0]),
        before[1] + share * (after[1] - before[1]),
        before[2] + share * (after[2] - before[2]),
    )


@kernel
def place_traffic(state: LocalizationState, setup: Setup) -> None:
    """Oncoming vans on the left, and parked ones on the right.

    There are none at corners, nor where the driver's line runs close to their side of the street.
    """
    route = rows(setup.route)
    state.traffic_count = 0
    for index in range(min(state.vans, len(state.traffic))):
        parked = index % 2 == 1
        driven = 0.0 if parked else VAN_SPEED * state.time
        station = 37.0 * index + state.missing_poles % 90 - driven
        station = state.station - 15.0 + (station - state.station) % _TRAFFIC_SPAN
        place, offset = route[int(station) % len(route)], -3.5 if parked else 3.6
        line = state.shift_y * place.cos - state.shift_x * place.sin
        if abs(place.curvature) < 0.005 and abs(offset - line) >= _ROOM:
            x, y, heading = place_on(route, station, offset)
            box = state.traffic[state.traffic_count]
            place_box(box, x, y, heading + (0.0 if parked else math.pi), 5.6, 2.0, 2.4)
            state.van_numbers[state.traffic_count] = index
            state.traffic_count += 1


@kernel
def _keep_nearest(found: Floats, count: int, x: float, y: float, width: float) -> int:
    """Insert a pole among `count` rows that are sorted by x. Gives the new count."""
    place = count
    while place > 0 and found[place - 1, 0] > x:
        if place < len(found):
            for column in range(3):
                found[place, column] = found[place - 1, column]
        place -= 1
    if place < len(found):
        found[place, 0], found[place, 1], found[place, 2] = x, y, width
    return min(count + 1, len(found))


@kernel
def _clear(found: Floats) -> None:
    for row in range(len(found)):
        found[row, 0] = found[row, 1] = found[row, 2] = 0.0


@kernel
def _within_reach(poles: Floats, x: float, reach: float) -> tuple[int, int]:
    """The stretch of poles, sorted by x, that lie within `reach` of this x."""
    return int(np.searchsorted(poles[:, 0], x - reach)), int(
        np.searchsorted(poles[:, 0], x + reach)
    )


@kernel
def _hidden(state: LocalizationState, x: float, y: float, pole_x: float, pole_y: float) -> bool:
    distance = math.sqrt((pole_x - x) ** 2 + (pole_y - y) ** 2)
    dx, dy = (pole_x - x) / distance, (pole_y - y) / distance
    for index in range(state.traffic_count):
        if ray_to_box(state.traffic[index], x, y, 1.3, dx, dy, 0.0)[0] < distance:
            return True
    return False


@kernel
def photograph(state: LocalizationState, setup: Setup, pose: Pose) -> None:
    """Fill in the poles detected from a true pose."""
    sensor, noise, poles = setup.sensor, state.noise, rows(setup.poles)
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    found, count = state.readings.poles, 0
    eye_x, eye_y = pose[0] + sensor.x * cos, pose[1] + sensor.x * sin
    _clear(found)
    state.poles_in_view = 0
    if is_blind(state):
        return
    first, last = _within_reach(poles, eye_x + 0.5 * sensor.max_range * cos, 0.6 * sensor.max_range)
    for index in range(first, last):
        x, y = rotate(poles[index, 0] - pose[0], poles[index, 1] - pose[1], cos, -sin)
        kind = rows(setup.kinds)[index]
        visible = in_view(sensor, x, y) and stands(state, setup.missing_one_in, index, kind)
        if visible and not _hidden(state, eye_x, eye_y, poles[index, 0], poles[index, 1]):
            if kind == MAPPED:
                state.poles_in_view += 1
            if setup.distorts:
                x, y = distorted(sensor, state.faults.distortion, x, y)
            x, y, width = detect(sensor, x, y, poles[index, 2], noise)
            count = _keep_nearest(found, count, x, y, width) if width else count
    product = random(noise)
    while product > math.exp(-noise.level * sensor.clutter):  # Knuth's Poisson draw
        x, y, width = false_pole(sensor, noise)
        count = _keep_nearest(found, count, x, y, width)
        product *= random(noise)


@kernel
def look_up_map(state: LocalizationState, setup: Setup, pose: Pose) -> None:
    """Fill in the mapped poles in view of a pose, or within a few metres of its view."""
    sensor, poles, found = setup.sensor, rows(setup.mapped), state.readings.map_poles
    cos, sin, count, reach = math.cos(pose[2]), math.sin(pose[2]), 0, sensor.max_range + 8.0
    spread = math.tan(sensor.half_angle)
    _clear(found)
    first, last = _within_reach(poles, pose[0] + 0.5 * reach * cos, 0.8 * reach)
    for index in range(first, last):
        x, y = rotate(poles[index, 0] - pose[0], poles[index, 1] - pose[1], cos, -sin)
        if (x > 0.0) & (x < reach) & (abs(y) < 2.0 + spread * x):
            count = _keep_nearest(found, count, x, y, poles[index, 2])
