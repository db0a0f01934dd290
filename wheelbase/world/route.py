"""A closed route with a speed for each metre of it, and a driver who follows it."""

import math
from dataclasses import MISSING, dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, dtype_of, fields
from wheelbase.errors import InputError
from wheelbase.world.geometry import Pose, rotate
from wheelbase.world.ranges import setting

_SHORTEST, _LONGEST = 100.0, 50_000.0  # [m] of a lap


class Waypoint:
    x: float
    y: float
    cos: float
    sin: float
    curvature: float
    speed: float


Route = list[Waypoint]  # in truth an array of records, one metre apart


@dataclass(frozen=True)
class RoutePlan:
    corners: tuple[tuple[float, float], ...] = setting(
        MISSING, -1e4, 1e4, "The [x, y] of each corner of a closed lap [m]."
    )
    speed: float = setting(MISSING, 0.5, 45.0, "[m/s] on a straight.")
    rounding: float = setting(7.0, 1.0, 100.0, "[m] over which corners are rounded off.")
    cornering: float = setting(2.0, 0.1, 8.0, "The most lateral acceleration [m/s²].")
    acceleration: float = setting(1.2, 0.1, 5.0, "The most along the route [m/s²].")

    def check(self, top_speed: float) -> None:
        if self.speed > top_speed:
            raise InputError(f"route.speed = {self.speed:g} is above the top of {top_speed:g} m/s.")
        corners = np.array(self.corners).reshape(-1, 2)
        lap = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum()
        if len(corners) < 3 or not max(_SHORTEST, 8.0 * self.rounding) <= lap <= _LONGEST:
            raise InputError(
                f"route.corners must be three or more, around a lap of {_SHORTEST:g} m to "
                f"{_LONGEST / 1000:g} km, and 8 times route.rounding or more. This has {lap:.0f} m."
            )
        with np.errstate(invalid="ignore", divide="ignore"):
            curvature = fields(np.asarray(self.build())).curvature
        if not (abs(curvature) < 0.5).all():
            raise InputError("route.corners turn back on themselves more sharply than a car can.")

    def build(self, corners: Floats | None = None) -> Route:
        """Around its own corners, or others."""
        corners = np.array(self.corners, float) if corners is None else corners
        return build_route(corners, self.rounding, self.speed, self.cornering, self.acceleration)


def resample(points: Floats) -> Floats:
    """Points about a metre apart, evenly around a closed line."""
    closed = np.vstack([points, points[:1]])
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1)))
    stations = np.linspace(0.0, along[-1], round(along[-1]), endpoint=False)
    return np.column_stack([np.interp(stations, along, column) for column in closed.T])


def build_route(
    corners: Floats, rounding: float, top_speed: float, cornering: float, acceleration: float
) -> Route:
    """Round off a polygon over `rounding` metres, and give it the fastest speeds within limits."""
    points = resample(gaussian_filter1d(resample(corners), rounding, axis=0, mode="wrap"))
    chords = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
    direction = (chords[:, 0] + 1j * chords[:, 1]) / np.linalg.norm(chords, axis=1)
    curvature = 0.5 * np.angle(np.roll(direction, -1) / np.roll(direction, 1))

    # The square of the speed may change by twice the acceleration in a metre. Three laps let
    # the limits carry across the join.
    squares = np.tile(np.minimum(top_speed**2, cornering / np.maximum(abs(curvature), 1e-9)), 3)
    ramp = 2.0 * acceleration * np.arange(len(squares))
    squares = np.minimum.accumulate(squares - ramp) + ramp
    squares = np.minimum.accumulate((squares + ramp)[::-1])[::-1] - ramp

    route = fields(np.zeros(len(points), dtype_of(Waypoint)))
    route.x, route.y, route.cos, route.sin = *points.T, direction.real, direction.imag
    route.curvature, route.speed = curvature, np.sqrt(np.split(squares, 3)[1])
    return route  # type: ignore[no-any-return]


def route_line(route: Route, offset: float = 0.0) -> Floats:
    """The points of a route, moved to its left."""
    columns = fields(np.asarray(route))
    return np.column_stack([columns.x - offset * columns.sin, columns.y + offset * columns.cos])


def route_demands(route: Route, wheelbase: float) -> tuple[float, float]:
    """The highest speed and wheel angle along a route."""
    columns = fields(np.asarray(route))
    return float(columns.speed.max()), math.atan(wheelbase * abs(columns.curvature).max())


@kernel
def place_on(route: Route, station: float, offset: float) -> Pose:
    """The pose at a distance along a route, which may be of any lap, and to the left of it."""
    index = math.floor(station)
    here, there = route[index % len(route)], route[(index + 1) % len(route)]
    share = station - index
    cos, sin = here.cos + share * (there.cos - here.cos), here.sin + share * (there.sin - here.sin)
    x, y = here.x + share * (there.x - here.x), here.y + share * (there.y - here.y)
    return x - offset * sin, y + offset * cos, math.atan2(sin, cos)


@kernel
def project(route: Route, x: float, y: float, near: float) -> tuple[float, float]:
    """The station and offset of a point, searching from the station `near`."""
    index, ahead, left = round(near), 0.0, 0.0
    for _ in range(8):
        point = route[index % len(route)]
        ahead, left = rotate(x - point.x, y - point.y, point.cos, -point.sin)
        if abs(ahead) <= 0.6:
            break
        index += round(min(max(ahead, -10.0), 10.0))
        ahead = 0.0
    return index + ahead, left


@kernel
def follow(
    route: Route, pose: Pose, speed: float, station: float, offset: float, wheelbase: float
) -> tuple[float, float]:
    """The speed and steering that keep to a route. `offset` is from the line that is wanted."""
    here = route[round(station) % len(route)]
    soon = route[round(station + 0.2 * speed) % len(route)]
    cos, sin = rotate(math.cos(pose[2]), math.sin(pose[2]), here.cos, -here.sin)
    askew = math.atan2(sin, cos) - here.curvature * (station - round(station))
    reach = 2.0 + 0.6 * speed
    curvature = soon.curvature - offset / reach**2 - 2.0 * askew / reach
    return soon.speed, math.atan(wheelbase * curvature)
