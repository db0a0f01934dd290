"""The sky and the road. Each row of pixels is located on the road at a few knots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bools, Floats
from wheelbase.compiled.vectors import WIDTH, Eight, as_bits, eight, eight_from, where
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.texture import (
    Colour,
    Image,
    blotches,
    cover,
    grain_scale,
    grey_of,
    put,
)
from wheelbase.world.geometry import Pose, at_least, at_most, clip, rotate
from wheelbase.world.road import Road, locate
from wheelbase.world.route import Waypoint, project

KNOT_SPACING = 32  # pixels
_ASPHALT, _VERGE, _PAINT = (92.0, 94.0, 99.0), (104.0, 122.0, 88.0), (232.0, 232.0, 226.0)
_COLUMNS = np.arange(float(KNOT_SPACING))
_SKY = (176.0, 202.0, 232.0)


@dataclass(frozen=True)
class Pavement:
    """A road's paint [m], and what else lies on it. The patterns scale with its lanes."""

    lane_width: float
    shoulder: float  # of asphalt, beyond the edge lines
    line_width: float
    dash: float
    dash_period: float
    section: float = math.inf  # the length of road that one entry of `dashed` stands for
    lanes: int = 2
    right_end: float = math.inf  # the station at which the rightmost lane ends
    left_end: float = math.inf
    worn_paint: bool = False
    shadows: bool = False
    arrows: bool = False
    bridge_shadow: bool = False


@kernel
def _knot(camera: Pinhole, eye: Pose, row: int, knot: int) -> tuple[float, float, float]:
    """The place on the ground that a knot shows, and how far ahead it is."""
    ahead = camera.focal_px * camera.mount_height / max(row - camera.horizon_row, 1.0)
    left = (camera.centre - knot * KNOT_SPACING) * ahead / camera.focal_px
    x, y = rotate(ahead, left, math.cos(eye[2]), math.sin(eye[2]))
    return eye[0] + x, eye[1] + y, ahead


@kernel
def locate_on_road(camera: Pinhole, eye: Pose, road: Road, station: float, knots: Floats) -> None:
    for row in range(int(camera.horizon_row) + 1, camera.height):
        for knot in range(knots.shape[1]):
            x, y, ahead = _knot(camera, eye, row, knot)
            knots[row, knot, 0], knots[row, knot, 1], _ = locate(road, x, y, station + ahead)


@kernel
def locate_on_route(
    camera: Pinhole, eye: Pose, route: Sequence[Waypoint], station: float, knots: Floats
) -> None:
    for row in range(int(camera.horizon_row) + 1, camera.height):
        for knot in range(knots.shape[1]):
            x, y, ahead = _knot(camera, eye, row, knot)
            near = station + min(ahead, 20.0)
            knots[row, knot, 0], knots[row, knot, 1] = project(route, x, y, near)  # type: ignore[arg-type]


@kernel
def _span(road: Pavement, s: float) -> tuple[float, float]:
    """The offset of the middle of the lanes that have not ended, and half their width."""
    right = where(s > road.right_end, road.lane_width, 0.0)
    left = where(s > road.left_end, road.lane_width, 0.0)
    return 0.5 * (right - left), 0.5 * (road.lanes * road.lane_width - right - left)


@kernel
def _nearest_line(road: Pavement, d: float) -> float:
    """The offset of the nearest line between or beside the lanes."""
    middle = 0.5 * road.lanes
    return (math.floor(d / road.lane_width + middle + 0.5) - middle) * road.lane_width


@kernel
def _arrow(road: Pavement, s: Eight, from_line: Eight, wide: float) -> Eight:
    lane = road.lane_width
    along = s / lane % 19.0  # a shaft, then a head
    reach = where(along < 1.0, 0.03 * lane, 0.3 * lane * (1.4 - along))
    return cover(from_line - 0.5 * lane, reach, wide)


@kernel
def _paint(road: Pavement, dashed: Bools, s: Eight, d: Eight, wide: float, long: float) -> Eight:
    """The share of a pixel, `wide` by `long` metres, that is painted."""
    lane, half = road.lane_width, 0.5 * road.line_width
    middle, edge = _span(road, s)
    line = _nearest_line(road, d)
    share = cover(abs(d - middle) - edge, half, wide)
    if road.arrows:
        is_bare = (share == 0.0) & (abs(d - middle) < edge)
        share = where(is_bare, _arrow(road, s, abs(d - line), wide), share)
    is_between_lanes = (abs(line - middle) < edge - 0.5 * lane) & (abs(d - line) < half + wide)
    if as_bits(is_between_lanes):
        period = road.dash_period
        phase = (s + 0.5 * (period - road.dash)) % period
        dash = cover(phase - 0.5 * period, 0.5 * road.dash, min(long, period))
        is_dashed = dashed[int(clip(s / road.section, 0.0, len(dashed) - 1.0))] == 1
        painted = cover(d - line, half, wide) * where(is_dashed, dash, 1.0)
        share = where(is_between_lanes, painted, share)
    if road.worn_paint and as_bits(share > 0.0):
        wear = blotches(0.9 * s / lane, d / lane) + 0.5 * blotches(14.0 * s / lane, 40.0 * d / lane)
        share *= clip(0.6 + wear, 0.0, 0.9)
    return share


@kernel
def _light(road: Pavement, s: Eight, d: Eight, long: float) -> Eight:
    """1 in the sun, and less under trees or a bridge."""
    shade, s, d = eight(0.0), s / road.lane_width, d / road.lane_width
    if road.shadows:
        leaves = blotches(0.35 * s, 0.9 * d + 31.0) + 0.3 * blotches(2.0 * s, 3.0 * d)
        shade = 0.4 * clip(5.0 * (leaves - 0.35), 0.0, 1.0)
    if road.bridge_shadow:
        bridge = cover((s + 0.1 * d) % 47.0 - 30.0, 1.2, long / road.lane_width)
        shade = at_least(shade, 0.5 * bridge)
    return 1.0 - shade


@kernel
def _blend(paved: Eight, white: Eight) -> Colour:
    return (
        _VERGE[0] + paved * (_ASPHALT[0] - _VERGE[0]) + white * (_PAINT[0] - _ASPHALT[0]),
        _VERGE[1] + paved * (_ASPHALT[1] - _VERGE[1]) + white * (_PAINT[1] - _ASPHALT[1]),
        _VERGE[2] + paved * (_ASPHALT[2] - _VERGE[2]) + white * (_PAINT[2] - _ASPHALT[2]),
    )


@kernel
def _is_plain(road: Pavement, knots: Floats, wide: float) -> bool:
    """Whether nothing but bare asphalt lies between two knots."""
    right, left = min(knots[0, 1], knots[1, 1]), max(knots[0, 1], knots[1, 1])
    line_to_right = _nearest_line(road, right - 0.5 * road.lane_width)
    margin = 0.5 * road.line_width + wide
    in_one_lane = line_to_right + margin < right and left < line_to_right + road.lane_width - margin
    middle, edge = _span(road, max(knots[0, 0], knots[1, 0]))
    return in_one_lane and abs(right - middle) < edge and not road.arrows


@kernel
def _is_verge(road: Pavement, knots: Floats, wide: float) -> bool:
    """Whether nothing but grass does."""
    right, left = min(knots[0, 1], knots[1, 1]), max(knots[0, 1], knots[1, 1])
    reach = 0.5 * road.lanes * road.lane_width + road.shoulder + road.line_width + wide
    return bool(right > reach or left < -reach)


@kernel
def _draw_stretch(
    road: Pavement,
    dashed: Bools,
    knots: Floats,
    long: float,
    scale: float,
    planes: Image,
    start: int,
) -> None:
    """The pixels of one row from a knot to the next. `long` is their length on the road."""
    step_s = (knots[1, 0] - knots[0, 0]) / KNOT_SPACING
    step_d = (knots[1, 1] - knots[0, 1]) / KNOT_SPACING
    wide = abs(step_d) + 1e-6
    is_verge = _is_verge(road, knots, wide)
    is_even = is_verge or _is_plain(road, knots, wide)
    paved = eight(0.0 if is_verge else 1.0)
    colour = _blend(paved, eight(0.0))
    for first in range(0, KNOT_SPACING, WIDTH):
        columns, pixels = _COLUMNS[eight_from(first)], eight_from(start + first)
        s, d = knots[0, 0] + step_s * columns, knots[0, 1] + step_d * columns
        if not is_even:
            middle, edge = _span(road, s)
            paved = cover(d - middle, edge + road.shoulder, wide)
            colour = _blend(paved, _paint(road, dashed, s, d, wide, long))
        brightness = 1.0 + (0.12 - 0.06 * paved) * blotches(0.25 * scale * s, scale * d)
        if road.shadows or road.bridge_shadow:
            brightness *= _light(road, s, d, long)
        if len(planes) == 1:
            planes[0][pixels] = at_most(grey_of(colour) * brightness, 255.0)
        else:
            for channel in range(3):
                planes[channel][pixels] = at_most(colour[channel] * brightness, 255.0)


@kernel
def _interleave(planes: Image, pixels: Image) -> None:
    """`pixels` is a flat row of the picture."""
    if len(planes) == 1:
        for column in range(len(pixels)):
            pixels[column] = planes[0, column]
    else:
        for column in range(len(pixels) // 3):
            for channel in range(3):
                pixels[3 * column + channel] = planes[channel, column]


@kernel
def draw_ground(
    camera: Pinhole, road: Pavement, dashed: Bools, knots: Floats, planes: Image, rows: Image
) -> None:
    """Fill the rows below the horizon. `planes` is room for one, with its channels apart."""
    for row in range(int(camera.horizon_row) + 1, camera.height):
        below = max(row - camera.horizon_row, 1.0)
        ahead = camera.focal_px * camera.mount_height / below
        scale = grain_scale(ahead / camera.focal_px)
        for start in range(0, camera.width, KNOT_SPACING):
            pair = knots[row, start // KNOT_SPACING :]
            _draw_stretch(road, dashed, pair, ahead / below, scale, planes, start)
        _interleave(planes, rows[row])


@kernel
def draw_sky(camera: Pinhole, image: Image) -> None:
    for row in range(int(camera.horizon_row) + 1):
        for column in range(camera.width):
            put(image, row, column, _SKY, 1.0 + 0.3 * (row - camera.horizon_row) / camera.focal_px)
