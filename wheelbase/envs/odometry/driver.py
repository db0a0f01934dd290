"""The driver, who takes the car along the lap or the drawn roads, and then through the garage."""

import math

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.odometry.roads import draw_leg, follow_roads, place_on_roads
from wheelbase.envs.odometry.scenario import SAMPLE_TIME
from wheelbase.envs.odometry.state import OdometryState, Setup
from wheelbase.world.ranges import draw, given
from wheelbase.world.route import follow, place_on, project
from wheelbase.world.streams import normal, random

_USUAL_BRAKING = 2.0  # [m/s²] for the garage, where the scenario gives no effort
_APPROACH = 10.0  # [m] before the door, at the garage's speed
_WAVER_TIME = 5.0  # [s] over which a change of pace forgets itself


@kernel
def set_off(state: OdometryState, setup: Setup) -> None:
    """Draw where the car starts, and how its driver drives."""
    ego, rng, lap = state.ego, state.world_rng, rows(setup.route)
    state.station = random(rng) * len(lap)
    state.pace = draw(rng, setup.drive.pace)
    effort = draw(rng, setup.drive.effort)
    state.acceleration = _USUAL_BRAKING
    if given(effort):
        state.acceleration = effort * min(setup.acceleration, setup.vehicle.max_acceleration)
    if len(lap):
        ego.x, ego.y, ego.heading = place_on(lap, state.station, 0.0)
    else:
        place_on_roads(state, setup)
        draw_leg(state, setup)


@kernel
def _follow_lap(state: OdometryState, setup: Setup) -> tuple[float, float]:
    ego, lap = state.ego, rows(setup.route)
    state.station, state.offset = project(lap, ego.x, ego.y, state.station)
    pose = ego.x, ego.y, ego.heading
    speed, steering = follow(
        lap, pose, ego.speed, state.station, state.offset, setup.vehicle.wheelbase
    )
    return state.pace * speed, steering


@kernel
def _follow_garage(state: OdometryState, setup: Setup) -> tuple[float, float]:
    garage = state.garage
    inside = state.ego.odometer - state.entrance[3]
    is_turning = inside % (garage.aisle + math.pi * garage.turn_radius) > garage.aisle
    steering = -math.atan(setup.vehicle.wheelbase / garage.turn_radius) if is_turning else 0.0
    return garage.speed, steering


@kernel
def _approach_speed(state: OdometryState) -> float:
    """The most from which the driver can still slow down for the garage."""
    to_go = max(state.garage.after - state.ego.odometer - _APPROACH, 0.0)
    return math.sqrt(state.garage.speed**2 + 2.0 * state.acceleration * to_go)


@kernel
def _waver(state: OdometryState, setup: Setup) -> None:
    """A speed that held exactly through a bend would show the ratio of the wheels."""
    if setup.drive.unsteadiness:
        kept = math.exp(-SAMPLE_TIME / _WAVER_TIME)
        fresh = setup.drive.unsteadiness * math.sqrt(1.0 - kept * kept)
        state.waver = kept * state.waver + fresh * normal(state.world_rng)


@kernel
def steer(state: OdometryState, setup: Setup) -> None:
    """Give the command for the next sample."""
    if state.readings.garage:
        speed, steering = _follow_garage(state, setup)
    elif len(rows(setup.route)):
        speed, steering = _follow_lap(state, setup)
    else:
        speed, steering = follow_roads(state, setup)
    speed = min(speed, _approach_speed(state))
    acceleration = math.inf
    if given(setup.drive.effort.low):
        # The vehicle's limits are in the Briefing, so running at one would show the wheels' size.
        speed = min(speed, state.pace * setup.vehicle.max_speed)
        acceleration = state.acceleration
    _waver(state, setup)
    share = 1.0 - abs(state.waver)
    speed = min(share * speed, state.command.speed + share * acceleration * SAMPLE_TIME)
    state.command.speed, state.command.steering = speed, steering
