"""Things that stand on the ground, drawn a column of pixels at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.texture import Colour, Image, blotches, grain_scale, put
from wheelbase.world.geometry import Box, Pose, ray_to_box, rotate
from wheelbase.world.road import Road
from wheelbase.world.traffic import Role, Traffic, place_car

CAR, BARRIER, RAIL, FACADE, POLE = range(5)
_BODIES = (
    (176.0, 40.0, 36.0),
    (222.0, 224.0, 228.0),
    (44.0, 74.0, 138.0),
    (148.0, 152.0, 158.0),
    (38.0, 40.0, 44.0),
    (196.0, 170.0, 70.0),
)
_DARK = (16.0, 16.0, 18.0)
_GLASS = (58.0, 72.0, 88.0)
_LAMP = (236.0, 50.0, 40.0)
_WHITE = (236.0, 236.0, 230.0)
_CLEAR = (-1.0, 0.0, 0.0)


@dataclass
class Solid:
    """A pole is the cylinder inside its box."""

    box: Box
    kind: int
    identity: int


@kernel
def _car(identity: int, across: float, up: float, end: bool) -> Colour:
    """The colour at a share of the way from the middle to the edge of a face, and up it."""
    body = _BODIES[identity % len(_BODIES)]
    if up < 0.17:  # the tyres, and the shadow between them
        return _DARK
    if up > 0.6:
        outline = (1.0 - 0.45 * (up - 0.6)) if end else (0.75 - 0.7 * (up - 0.6))
        window = 0.64 < up < 0.93 and across < outline - 0.1
        return _CLEAR if across > outline else _GLASS if window else body
    if not end:
        return _DARK if (5.5 * (across - 0.6)) ** 2 + (4.0 * (up - 0.17)) ** 2 < 1.0 else body
    if 0.44 < up < 0.56 and across > 0.6:
        return _LAMP
    if 0.32 < up < 0.42 and across < 0.3:
        return _WHITE
    return (0.45 * body[0], 0.45 * body[1], 0.45 * body[2]) if up < 0.28 else body


@kernel
def _colour(solid: Solid, along: float, half: float, up: float, end: bool) -> Colour:
    """`along` is metres from the middle of a face that reaches `half` each way; `up` a share."""
    if solid.kind == CAR:
        return _car(solid.identity, abs(along) / half, up, end)
    if solid.kind == BARRIER:
        return _LAMP if (3.0 * along / half + 1.5 * up) % 1.0 < 0.5 else _WHITE
    if solid.kind == RAIL:
        post = (along + half) % 2.0 < 0.14
        return (178.0, 182.0, 188.0) if up > 0.58 else (110.0, 112.0, 116.0) if post else _CLEAR
    if solid.kind == POLE:
        return (92.0, 74.0, 56.0) if solid.box.half_width > 0.12 else (120.0, 126.0, 132.0)
    window = (along + half) % 3.0 > 1.6 and (up * solid.box.height) % 3.0 > 1.4
    return _GLASS if window else (170.0 + 12.0 * (solid.identity % 4), 160.0, 140.0)


@kernel
def _columns(camera: Pinhole, eye: Pose, box: Box) -> tuple[int, int]:
    """The columns that a box may cover."""
    cos, sin = math.cos(eye[2]), math.sin(eye[2])
    first, last, farthest = math.inf, -math.inf, 0.0
    for length in (-box.half_length, box.half_length):
        for width in (-box.half_width, box.half_width):
            dx, dy = rotate(length, width, box.cos, box.sin)
            ahead, left = rotate(box.x + dx - eye[0], box.y + dy - eye[1], cos, -sin)
            column = camera.centre - camera.focal_px * left / max(ahead, 1e-3)
            first, last, farthest = min(first, column), max(last, column), max(farthest, ahead)
    if farthest <= 0.0:
        return 0, 0
    return int(min(max(first, 0.0), camera.width)), int(max(min(last + 2.0, camera.width), 0.0))


@kernel
def _hit(solid: Solid, eye: Pose, dx: float, dy: float) -> tuple[float, float, float, bool]:
    """Where a level ray meets a solid: the distance, `along`, `half`, and whether on an end."""
    box = solid.box
    if solid.kind == POLE:
        ahead, aside = rotate(box.x - eye[0], box.y - eye[1], dx, -dy)
        if abs(aside) >= box.half_width:
            return math.inf, 0.0, 1.0, True
        distance = ahead - math.sqrt(box.half_width**2 - aside**2)
        angle = math.atan2(eye[1] + distance * dy - box.y, eye[0] + distance * dx - box.x)
        return distance, angle * box.half_width, box.half_width, True
    distance, _ = ray_to_box(box, eye[0], eye[1], 0.5 * box.height, dx, dy, 0.0)
    u, v = rotate(eye[0] + distance * dx - box.x, eye[1] + distance * dy - box.y, box.cos, -box.sin)
    if box.half_length - abs(u) < box.half_width - abs(v):
        return distance, v, box.half_width, True
    return distance, u, box.half_length, False


@kernel
def draw_solids(
    camera: Pinhole, eye: Pose, solids: Sequence[Solid], image: Image, depth: Floats
) -> None:
    """`depth` is room for the distance of what each pixel shows, column by column."""
    cos, sin = math.cos(eye[2]), math.sin(eye[2])
    for solid in solids:
        first, last = _columns(camera, eye, solid.box)
        for column in range(first, last):
            for row in range(camera.height):
                depth[column, row] = math.inf
    for solid in solids:
        first, last = _columns(camera, eye, solid.box)
        rough = 0.3 if solid.kind == POLE else 0.16 if solid.kind == FACADE else 0.04
        for column in range(first, last):
            left = (camera.centre - column) / camera.focal_px
            level = 1.0 / math.sqrt(1.0 + left * left)
            dx, dy = rotate(level, left * level, cos, sin)
            distance, along, half, end = _hit(solid, eye, dx, dy)
            if not 0.05 < distance < math.inf:
                continue
            ahead = distance * level
            footprint = ahead / camera.focal_px
            foot = camera.horizon_row + camera.mount_height / footprint
            top, scale = foot - solid.box.height / footprint, grain_scale(footprint)
            for row in range(int(max(top + 1.0, 0.0)), int(min(foot + 1.0, camera.height))):
                up = (foot - row) * footprint
                if ahead <= depth[column, row]:
                    colour = _colour(solid, along, half, up / solid.box.height, end)
                    if colour[0] >= 0.0:
                        grain = 1.0 + rough * blotches(
                            scale * along + 7.0 * solid.identity, scale * up
                        )
                        put(image, row, column, colour, grain * (1.0 if end else 0.8))
                        depth[column, row] = ahead


@kernel
def list_cars(
    traffic: Traffic, road: Road, height: float, reach: float, solids: Sequence[Solid]
) -> int:
    """Put the cars from just behind the ego to `reach` ahead among the solids. Counts them."""
    count, ego = 0, traffic.ego
    for rank in range(max(ego - road.lanes, 0), traffic.count):
        if rank != ego and traffic.station[rank] - traffic.station[ego] < reach:
            solid = solids[count]
            place_car(solid.box, traffic, rank, road, height)
            solid.kind = BARRIER if traffic.role[rank] == Role.BARRIER.value else CAR
            solid.identity = traffic.identity[rank]
            count += 1
    return count
