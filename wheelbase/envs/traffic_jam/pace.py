"""Keeping up. An unseen pace car drives as an unhurried driver would, and the ego may lag it."""

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.state import PERIOD
from wheelbase.envs.traffic_jam.state import Setup, TrafficJamState
from wheelbase.world.traffic import follower_of, gap_between, leader_of

_PACE = 0.9  # of the speed that is allowed
_EFFORT = 0.5  # of the vehicle's full acceleration
_STANDSTILL_GAP, _HEADWAY = 4.0, 2.0  # [m] and [s] that it leaves to the car ahead
_AHEAD, _JUST_BEHIND = 30.0, 5.0  # [m] of gap within which it matches a car in the wanted lane


@kernel
def _allowed_speed(state: TrafficJamState, setup: Setup) -> float:
    """Under a blinker it is no more than that of the other lane, so that a gap can be met."""
    readings, traffic, lane = state.readings, state.traffic, state.wanted_lane
    if readings.stop:
        return 0.0
    speed = min(readings.limit, readings.preferred_speed, setup.vehicle.max_speed)
    if readings.blinker and 0 <= lane < setup.road.lanes:
        ego = traffic.ego
        ahead, behind = leader_of(traffic, ego, lane), follower_of(traffic, ego, lane)
        if gap_between(traffic, ego, ahead) < _AHEAD:
            speed = min(speed, traffic.speed[ahead])
        if behind >= 0 and gap_between(traffic, behind, ego) < _JUST_BEHIND:
            speed = min(speed, traffic.speed[behind])
    return speed


@kernel
def _spare_room(state: TrafficJamState, setup: Setup, zone_left: float) -> float:
    """How much farther on the ego could be, for the car ahead and for the end of the zone."""
    traffic = state.traffic
    gap = gap_between(traffic, traffic.ego, leader_of(traffic, traffic.ego, state.lane))
    room = min(gap - _STANDSTILL_GAP, zone_left - setup.rules.stopping_zone)
    return max(room - _HEADWAY * state.ego.speed, 0.0)


@kernel
def measure_lag(state: TrafficJamState, setup: Setup, zone_left: float) -> None:
    """The pace car is never behind the ego, so no lead can be saved up to dawdle on later."""
    speed = state.traffic.speed[state.traffic.ego]
    reachable = max(state.pace_speed, speed) + _EFFORT * setup.vehicle.max_acceleration * PERIOD
    state.pace_speed = min(reachable, _PACE * _allowed_speed(state, setup))
    lag = state.info.lag + (state.pace_speed - speed) * PERIOD
    room = _spare_room(state, setup, zone_left)
    if lag > room:
        lag = room
        state.pace_speed = min(state.pace_speed, speed)
    state.info.lag = max(lag, 0.0)
