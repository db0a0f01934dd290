"""The two observations, in HighwayEnv's terms: lane 0 is the leftmost, and y grows to the right."""

import math

from wheelbase.briefing import Field, Layout
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway_fast.state import (
    CAR_LENGTH,
    LANE_WIDTH,
    SEEN_ROWS,
    STATE_ROWS,
    TOP_SPEED,
    Readings,
    SteeredTraffic,
)
from wheelbase.world.road import MAX_LANES, Road, lane_offset

_SIGHT, _SIGHT_BEHIND = 200.0, 2.0 * CAR_LENGTH  # [m]
_PRIVILEGED_SIGHT = 1000.0


def _column(name: str, limit: float, unit: str, meaning: str, rows: int) -> Field:
    """Its range is even about zero, so that an absent car is a row of zeros."""
    return Field(name, -limit, limit, unit, meaning, (rows,))


def kinematics_layout() -> Layout:
    columns = [
        ("presence", 1.0, "", "1 for a car. A row with none is all zeros."),
        ("x", _SIGHT, "m", "Along the road."),
        ("y", 1.0, "road widths", "To the right. The leftmost lane's middle is at 0."),
        ("vx", 2.0 * TOP_SPEED, "m/s", "Velocity along the road."),
        ("vy", 2.0 * TOP_SPEED, "m/s", "Velocity to the right."),
    ]
    # Stable-Baselines3 loads a model only for the very space that it was trained on.
    return Layout([_column(*column, SEEN_ROWS) for column in columns], table=True, bound=math.inf)


def state_layout() -> Layout:
    columns = [
        ("presence", 1.0, "", "1 for a car. A row with none is all zeros."),
        ("ahead", _PRIVILEGED_SIGHT, "m", "Of the ego."),
        ("right", 2.0 * MAX_LANES * LANE_WIDTH, "m", "Of the leftmost lane's middle."),
        ("speed", 2.0 * TOP_SPEED, "m/s", "Its own."),
        ("heading", 1.0, "rad", "To the right."),
        ("target_lane", float(MAX_LANES), "", "That it steers for. Lane 0 is the leftmost."),
        ("desired_speed", TOP_SPEED, "m/s", "The ego's is its set speed."),
        ("exponent", 5.0, "", "IDM's."),
        ("timer", 16.0, "s", "Since its driver last thought of changing lanes."),
    ]
    return Layout([_column(*column, STATE_ROWS) for column in columns], table=True)


@kernel
def lane_from_left(road: Road, lane: int) -> int:
    """Between Wheelbase's numbers of the lanes and HighwayEnv's, either way."""
    return road.lanes - 1 - lane


@kernel
def y_of(road: Road, offset: float) -> float:
    """Between Wheelbase's offset and HighwayEnv's y, either way."""
    return lane_offset(road, road.lanes - 1) - offset


@kernel
def _next_nearest(
    traffic: SteeredTraffic, behind: int, ahead: int, sight_behind: float
) -> tuple[int, int, int]:
    """The nearer to the ego of the cars at these two ranks, and the two ranks to try after it."""
    station = traffic.station[traffic.ego]
    back = station - traffic.station[behind] if behind >= 0 else math.inf
    if back < min(sight_behind, traffic.station[ahead] - station):
        return behind, behind - 1, ahead
    return ahead, behind, min(ahead + 1, traffic.count)


@kernel
def _motion(traffic: SteeredTraffic, road: Road, rank: int) -> tuple[float, float, float, float]:
    speed, y = traffic.speed[rank], y_of(road, traffic.offset[rank])
    return traffic.station[rank], y, speed * traffic.cos[rank], -speed * traffic.sin[rank]


@kernel
def _write_row(
    readings: Readings, row: int, presence: float, motion: tuple[float, float, float, float]
) -> None:
    readings.presence[row] = presence
    readings.x[row], readings.y[row], readings.vx[row], readings.vy[row] = motion


@kernel
def see_kinematics(traffic: SteeredTraffic, road: Road, readings: Readings) -> None:
    """The ego, and then the nearest cars as differences from it."""
    width = road.lanes * road.lane_width
    ego_x, ego_y, ego_vx, ego_vy = _motion(traffic, road, traffic.ego)
    _write_row(readings, 0, 1.0, (ego_x, ego_y / width, ego_vx, ego_vy))
    row, behind, ahead = 1, traffic.ego - 1, traffic.ego + 1
    while row < SEEN_ROWS:
        rank, behind, ahead = _next_nearest(traffic, behind, ahead, _SIGHT_BEHIND)
        x, y, vx, vy = _motion(traffic, road, rank)
        x, y = x - ego_x, y - ego_y
        if x >= _SIGHT:
            break
        if x * x + y * y < _SIGHT * _SIGHT:
            _write_row(readings, row, 1.0, (x, y / width, vx - ego_vx, vy - ego_vy))
            row += 1
    for absent in range(row, SEEN_ROWS):
        _write_row(readings, absent, 0.0, (0.0, 0.0, 0.0, 0.0))


@kernel
def reveal_state(traffic: SteeredTraffic, road: Road, readings: Readings) -> None:
    """The ego, and then the nearest cars before and behind it, with their drivers' intentions."""
    rank, behind, ahead = traffic.ego, traffic.ego - 1, traffic.ego + 1
    for row in range(STATE_ROWS):
        distance = traffic.station[rank] - traffic.station[traffic.ego]
        presence = 1.0 if abs(distance) < _PRIVILEGED_SIGHT else 0.0
        readings.presence[row] = presence
        readings.ahead[row] = distance if presence else 0.0
        readings.right[row] = presence * y_of(road, traffic.offset[rank])
        readings.speed[row] = presence * traffic.speed[rank]
        readings.heading[row] = -presence * traffic.heading[rank]
        readings.target_lane[row] = presence * lane_from_left(road, traffic.lane[rank])
        readings.desired_speed[row] = presence * traffic.desired_speed[rank]
        readings.exponent[row] = presence * traffic.exponent[rank]
        readings.timer[row] = presence * traffic.timer[traffic.identity[rank]]
        rank, behind, ahead = _next_nearest(traffic, behind, ahead, _PRIVILEGED_SIGHT)
