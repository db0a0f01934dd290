"""How every car steers for its lane and moves: a kinematic bicycle, stepped by Euler's rule."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway_fast.series import arcsine, cosine_and_sine
from wheelbase.envs.highway_fast.state import CAR_LENGTH, TOP_SPEED, SteeredTraffic
from wheelbase.world.geometry import at_least, clip, rotate
from wheelbase.world.road import Road, lane_offset
from wheelbase.world.traffic import in_whole_vectors, swap, swap_with_the_car_before

SPEED_LAG, _LATERAL_LAG, _HEADING_LAG = 0.6, 0.6, 0.2  # [s]
STEERING_LOCK = math.pi / 3.0
_MOST_SLIP = math.sin(math.atan(0.5 * math.tan(STEERING_LOCK)))  # as its sine
_MOST_HEADING = math.sin(math.pi / 4.0)  # likewise
_TO_AXLE = 0.5 * CAR_LENGTH  # [m] from the middle: the model has its axles at the bumpers


@kernel
def not_zero(value: float) -> float:
    """Safe to divide by."""
    return value if abs(value) > 0.01 else math.copysign(0.01, value)


@kernel
def slip_of(traffic: SteeredTraffic, rank: int, road: Road) -> float:
    """The sine of the angle from a car's heading to its course, as its driver steers it.

    The distance to the lane asks for a lateral speed, that for a heading, and that for a turn.
    """
    pace = 1.0 / not_zero(traffic.speed[rank])
    to_go = lane_offset(road, traffic.lane[rank]) - traffic.offset[rank]
    heading = arcsine(clip(to_go * (1.0 / _LATERAL_LAG) * pace, -_MOST_HEADING, _MOST_HEADING))
    turn_rate = (heading - traffic.heading[rank]) * (1.0 / _HEADING_LAG)
    slip = clip(_TO_AXLE * turn_rate * pace, -_MOST_SLIP, _MOST_SLIP)
    return 0.0 if traffic.crashed[rank] else slip


@kernel
def move_cars(traffic: SteeredTraffic, road: Road, tick: float) -> None:
    for rank in range(in_whole_vectors(traffic.count)):
        speed, slip = traffic.speed[rank], slip_of(traffic, rank, road)
        distance = speed * tick
        along, across = rotate(
            math.sqrt(1.0 - slip * slip), slip, traffic.cos[rank], traffic.sin[rank]
        )
        traffic.station[rank] += distance * along
        traffic.offset[rank] += distance * across
        traffic.heading[rank] += distance * slip * (1.0 / _TO_AXLE)
        traffic.cos[rank], traffic.sin[rank] = cosine_and_sine(traffic.heading[rank])

        acceleration = -speed if traffic.crashed[rank] else traffic.acceleration[rank]
        if speed < -TOP_SPEED:  # in a tight pack, HighwayEnv's drivers brake on into reverse
            acceleration = at_least(acceleration, -TOP_SPEED - speed)
        traffic.speed[rank] = speed + acceleration * tick


@kernel
def _swap_with_the_car_before(traffic: SteeredTraffic, rank: int) -> None:
    swap_with_the_car_before(traffic, rank)
    swap(traffic.heading, rank)
    swap(traffic.cos, rank)
    swap(traffic.sin, rank)
    swap(traffic.exponent, rank)
    swap(traffic.crashed, rank)
    traffic.rank[traffic.identity[rank]] = rank
    traffic.rank[traffic.identity[rank - 1]] = rank - 1


@kernel
def sort_cars(traffic: SteeredTraffic) -> None:
    """Restore the order from back to front, by insertion."""
    for first in range(1, traffic.count):
        rank = first
        while rank > 0 and traffic.station[rank - 1] > traffic.station[rank]:
            _swap_with_the_car_before(traffic, rank)
            rank -= 1
