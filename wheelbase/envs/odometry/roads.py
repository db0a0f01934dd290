"""Roads that are drawn a leg at a time, so that no length, angle or lap can be known beforehand."""

import math

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.envs.odometry.scenario import Roads
from wheelbase.envs.odometry.state import Leg, OdometryState, Setup
from wheelbase.world.geometry import along_arc, wrap
from wheelbase.world.ranges import Range, draw
from wheelbase.world.streams import Stream, random, uniform

_INNER = 0.6  # the share of the extent within which a bend may go either way
_AIM = 0.6  # [rad] by which a bend that turns back may miss the origin
_SHORTENING, _MOST_SHORTENINGS = 0.7, 30  # of a straight that would leave the extent
_LEAST_ANGLE = 0.01  # [rad]


def farthest(roads: Roads) -> float:
    """[m] from the origin that a road can get: the extent, and the room to turn back."""
    return roads.extent + 3.5 * roads.radius.high


@kernel
def place_on_roads(state: OdometryState, setup: Setup) -> None:
    ego, rng, reach = state.ego, state.world_rng, 0.5 * setup.roads.extent
    ego.x = uniform(rng, -reach, reach)
    ego.y = uniform(rng, -reach, reach)
    ego.heading = uniform(rng, -math.pi, math.pi)
    state.leg.bow = draw(rng, setup.roads.bow)
    # Wheels that began straight ahead would show their ratio in the first sample.
    ego.steering = state.command.steering = math.atan(setup.vehicle.wheelbase * state.leg.bow)


@kernel
def _draw_softly(rng: Stream, values: Range) -> float:
    """Seldom near the ends. The largest of many even draws would be a known length or angle."""
    return 0.5 * (draw(rng, values) + draw(rng, values))


@kernel
def _copy(leg: Leg, into: Leg) -> None:
    into.x, into.y, into.heading = leg.x, leg.y, leg.heading
    into.straight, into.bend, into.curvature = leg.straight, leg.bend, leg.curvature
    into.bow = leg.bow


@kernel
def _end_of_straight(leg: Leg) -> tuple[float, float, float]:
    return along_arc(leg.x, leg.y, leg.heading, leg.straight, leg.bow * leg.straight)


@kernel
def draw_leg(state: OdometryState, setup: Setup) -> None:
    """The next leg, from where the car is."""
    ego, leg, rng, roads = state.ego, state.leg, state.world_rng, setup.roads
    _copy(leg, state.last_leg)
    leg.x, leg.y, leg.heading, leg.odometer = ego.x, ego.y, ego.heading, ego.odometer

    leg.straight = _draw_softly(rng, roads.straight)
    allowed = max(roads.extent, math.hypot(leg.x, leg.y))
    x, y, heading = _end_of_straight(leg)
    for _ in range(_MOST_SHORTENINGS):
        if math.hypot(x, y) <= allowed:
            break
        leg.straight *= _SHORTENING
        x, y, heading = _end_of_straight(leg)

    if math.hypot(x, y) < _INNER * roads.extent:
        side = random(rng) - 0.5
        angle = math.copysign(_draw_softly(rng, roads.angle), side)
    else:
        angle = wrap(math.atan2(-y, -x) - heading) + uniform(rng, -_AIM, _AIM)

    # No bend is tighter than the driver can slow down for.
    slowest_squared = ego.speed**2 - 2.0 * state.acceleration * leg.straight
    radius = max(draw(rng, roads.radius), slowest_squared / (state.pace**2 * setup.cornering))
    radius = min(radius, roads.radius.high)
    leg.curvature = math.copysign(1.0 / radius, angle)
    leg.bend = 0.5 * math.pi * radius * max(abs(angle), _LEAST_ANGLE)


@kernel
def follow_roads(state: OdometryState, setup: Setup) -> tuple[float, float]:
    """The driver's speed and steering. A bend's curvature rises and falls as half a sine wave."""
    ego, leg = state.ego, state.leg
    if ego.odometer - leg.odometer >= leg.straight + leg.bend:
        draw_leg(state, setup)
    into_bend = ego.odometer - leg.odometer - leg.straight
    bend_speed_squared = state.pace**2 * setup.cornering / abs(leg.curvature)
    braking = 2.0 * state.acceleration * max(-into_bend, 0.0)
    speed = min(state.pace * setup.top_speed, math.sqrt(bend_speed_squared + braking))
    curvature = leg.bow + leg.curvature * math.sin(math.pi * max(into_bend, 0.0) / leg.bend)
    return speed, math.atan(setup.vehicle.wheelbase * curvature)


def leg_line(leg: Leg) -> Floats:
    """Points along the middle of a leg."""
    count = 40
    lengths = np.repeat([leg.straight / count, leg.bend / count], count)
    middles = np.cumsum(lengths) - 0.5 * lengths
    phases = math.pi * np.maximum(middles - leg.straight, 0.0) / leg.bend
    turned = leg.bow * middles + leg.curvature * leg.bend / math.pi * (1.0 - np.cos(phases))
    steps = np.append(0.0, lengths * np.exp(1j * turned))
    points = complex(leg.x, leg.y) + np.exp(1j * leg.heading) * np.cumsum(steps)
    return np.column_stack([points.real, points.imag])
