"""Arcs, frames and upright boxes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.compiled.vectors import where

Pose = tuple[float, float, float]  # x, y, heading
_SERIES = np.array([[(-1) ** n / math.factorial(2 * n + odd) for odd in (0, 1)] for n in range(8)])


@dataclass
class Box:
    """A box standing on the ground: its centre, the direction of its length, and its size [m]."""

    x: float
    y: float
    cos: float
    sin: float
    half_length: float
    half_width: float
    height: float = 1.5


@kernel
def clip(value: float, low: float, high: float) -> float:
    """The value, held between `low` and `high`."""
    return where(value < low, low, where(value > high, high, value))


@kernel
def at_least(value: float, low: float) -> float:
    """`max`, in one instruction, and for vectors too."""
    return where(value > low, value, low)


@kernel
def at_most(value: float, high: float) -> float:
    """`min`, in the same way."""
    return where(value < high, value, high)


@kernel
def cos_sin(angle: float) -> tuple[float, float]:
    """For small angles, by series that are exact to rounding there, and quicker."""
    if abs(angle) > 0.5:
        return math.cos(angle), math.sin(angle)
    square, cos, sin = angle * angle, 0.0, 0.0
    for term in range(len(_SERIES) - 1, -1, -1):
        cos, sin = _SERIES[term, 0] + square * cos, _SERIES[term, 1] + square * sin
    return cos, angle * sin


@kernel
def wrap(angle: float) -> float:
    """The same angle in [-pi, pi)."""
    return angle - 2.0 * math.pi * math.floor(angle / (2.0 * math.pi) + 0.5)


@kernel
def rotate(x: float, y: float, cos: float, sin: float) -> tuple[float, float]:
    """A vector turned anticlockwise. With `-sin`, it is the vector as a turned frame sees it."""
    return cos * x - sin * y, sin * x + cos * y


@kernel
def along_arc(
    x: float, y: float, heading: float, distance: float, turn: float
) -> tuple[float, float, float]:
    """The pose after `distance` along the circle that changes the heading by `turn`. Exact."""
    half = 0.5 * turn
    square = half * half
    if square < 1e-3:  # the series of sin(half) / half is exact to rounding here, and quicker
        chord = distance * (1.0 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
    else:
        chord = distance * math.sin(half) / half
    cos, sin = cos_sin(heading + half)
    return x + chord * cos, y + chord * sin, heading + turn


@kernel
def place_box(
    box: Box, x: float, y: float, heading: float, length: float, width: float, height: float
) -> None:
    """Give a box its centre, its heading [rad] and its size [m]."""
    box.x, box.y = x, y
    box.cos, box.sin = cos_sin(heading)
    box.half_length, box.half_width, box.height = 0.5 * length, 0.5 * width, height


@kernel
def extent(box: Box, x: float, y: float) -> float:
    """How far a box reaches from its centre along the direction (x, y), times that one's length."""
    along, across = rotate(x, y, box.cos, -box.sin)
    return box.half_length * abs(along) + box.half_width * abs(across)


@kernel
def boxes_touch(a: Box, b: Box) -> bool:
    """Whether two footprints meet: none of their four axes separates them."""
    dx, dy = b.x - a.x, b.y - a.y
    return (
        abs(dx * a.cos + dy * a.sin) <= a.half_length + extent(b, a.cos, a.sin)
        and abs(dy * a.cos - dx * a.sin) <= a.half_width + extent(b, -a.sin, a.cos)
        and abs(dx * b.cos + dy * b.sin) <= b.half_length + extent(a, b.cos, b.sin)
        and abs(dy * b.cos - dx * b.sin) <= b.half_width + extent(a, -b.sin, b.cos)
    )


@kernel
def touches_any(box: Box, others: Sequence[Box], count: int) -> bool:
    """Whether a box meets any of the first `count` others."""
    for index in range(count):  # noqa: SIM110, as a kernel has no generators
        if boxes_touch(box, others[index]):
            return True
    return False


@kernel
def _slab(start: float, direction: float, half: float) -> tuple[float, float]:
    """The stretch of a ray that lies within `half` of zero on one axis."""
    pace, is_parallel = 1.0 / direction, direction == 0.0
    middle = where(is_parallel, 0.0, -start * pace)
    reach = where(is_parallel, math.copysign(math.inf, half - abs(start)), half * abs(pace))
    return middle - reach, middle + reach


@kernel
def ray_to_box(
    box: Box, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> tuple[float, bool]:
    """The distance along a unit ray to a box (infinite on a miss), and whether it meets the top."""
    along, across = rotate(x - box.x, y - box.y, box.cos, -box.sin)
    d_along, d_across = rotate(dx, dy, box.cos, -box.sin)
    in_length, out_length = _slab(along, d_along, box.half_length)
    in_width, out_width = _slab(across, d_across, box.half_width)
    in_height, out_height = _slab(z - 0.5 * box.height, dz, 0.5 * box.height)
    in_sides = at_least(at_least(in_length, in_width), 0.0)
    enters = at_least(in_sides, in_height)
    meets = enters <= at_most(at_most(out_length, out_width), out_height)
    return where(meets, enters, math.inf), meets & (in_height > in_sides)


def corners(box: Box) -> Floats:
    """A footprint's corners, anticlockwise from the front left."""
    signs = np.array([(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)])
    pose = (box.x, box.y, math.atan2(box.sin, box.cos))
    return to_world(signs * (box.half_length, box.half_width), pose)


def to_world(points: Floats, pose: Pose) -> Floats:
    """Points given in the frame of a pose, in the frame that the pose is given in."""
    x, y, heading = pose
    cos, sin = math.cos(heading), math.sin(heading)
    return np.asarray(points @ np.array([(cos, sin), (-sin, cos)]) + (x, y))


def to_local(points: Floats, pose: Pose) -> Floats:
    """The inverse of `to_world`."""
    return to_world(points - np.array(pose[:2]), (0.0, 0.0, -pose[2]))


def compose(frame: Pose, pose: Pose) -> Pose:
    """A pose given in the frame of another, in the frame that the other is given in."""
    x, y = rotate(pose[0], pose[1], math.cos(frame[2]), math.sin(frame[2]))
    return frame[0] + x, frame[1] + y, frame[2] + pose[2]


def relative(frame: Pose, pose: Pose) -> Pose:
    """The inverse of `compose`: a pose as seen from another."""
    dx, dy = pose[0] - frame[0], pose[1] - frame[1]
    return (*rotate(dx, dy, math.cos(frame[2]), -math.sin(frame[2])), pose[2] - frame[2])


def wall(start: Floats, end: Floats, height: float = 1.5) -> Box:
    """A box with no width, between two points."""
    length = math.dist(start, end)
    (x, y), (cos, sin) = (0.5 * (start + end)).tolist(), ((end - start) / length).tolist()
    return Box(x, y, cos, sin, 0.5 * length, 0.0, height)


def walls_of(polygons: Sequence[Floats]) -> list[Box]:
    """Each edge of some polygons."""
    edges = (pair for ring in polygons for pair in zip(ring, np.roll(ring, -1, 0), strict=True))
    return [wall(start, end) for start, end in edges if (start != end).any()]
