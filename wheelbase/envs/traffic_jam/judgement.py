"""TrafficJam's metrics, outcomes and reward."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.traffic_jam.scenarios import Scenario
from wheelbase.envs.traffic_jam.state import (
    PERIOD,
    SECTION,
    TOP_SPEED,
    Section,
    Setup,
    TrafficJamState,
)
from wheelbase.world.outcome import Outcome
from wheelbase.world.road import lane_at, lane_offset
from wheelbase.world.traffic import gap_between, leader_of

OUTCOME_WEIGHT = 20.0
GAP_LIMIT, TIME_LIMIT = 100.0, 20.0  # any longer gap [m], headway or time to collision [s]
SPEEDING = 1.0  # [m/s] over the limit that ends an episode
STOPPING_ZONE, STANDING_TIME, STOP_WITHIN = 30.0, 1.0, 10.0  # [m], [s], [s]


@kernel
def section_at(setup: Setup, station: float) -> Section:
    return setup.sections[min(max(int(station / SECTION), 0), len(setup.sections) - 1)]


@kernel
def measure(state: TrafficJamState, setup: Setup) -> None:
    info, traffic, road, speed = state.info, state.traffic, setup.road[0], state.ego.speed
    ego = traffic.cars[traffic.ego]
    lane = lane_at(road, ego.offset)
    leader = traffic.cars[leader_of(traffic, traffic.ego, lane)]
    info.speed = speed
    info.distance = ego.station
    info.speed_limit = section_at(setup, ego.station).limit
    info.gap = min(max(gap_between(ego, leader), 0.0), GAP_LIMIT)
    info.headway = (
        min(info.gap / max(speed, 1e-6), TIME_LIMIT) if info.gap < GAP_LIMIT else TIME_LIMIT
    )
    ttc = info.gap / max(speed - leader.speed, 1e-6) if info.gap < GAP_LIMIT else TIME_LIMIT
    info.lowest_ttc = min(ttc, info.lowest_ttc if state.steps else TIME_LIMIT)
    info.lane_error = abs(ego.offset - lane_offset(road, lane))
    info.lane_changes += int(lane != info.lane_changes % 2)


@kernel
def _verdict(state: TrafficJamState, setup: Setup) -> int:
    constants, info, readings = setup.constants[0], state.info, state.readings
    ego, automated = state.traffic.cars[state.traffic.ego], not readings.take_over
    standing = state.ego.speed < 0.05
    state.stop_time = state.stop_time + PERIOD if readings.stop and not standing else 0.0
    on_solid_line = abs(ego.offset) < 0.3 and not section_at(setup, ego.station).dashed
    beyond = ego.station + 0.5 * ego.length - constants.zone_end
    unlawful = on_solid_line or info.speed > info.speed_limit + SPEEDING
    if automated and (unlawful or beyond > 0.0 or state.stop_time > STOP_WITHIN):
        return Outcome.VIOLATION.value

    stopped_short = standing and automated and beyond > -STOPPING_ZONE
    state.standing_time = state.standing_time + PERIOD if stopped_short else 0.0
    done = ego.station >= constants.course or state.standing_time > STANDING_TIME - 0.5 * PERIOD
    if constants.scenario == Scenario.TRACE and state.steps >= len(setup.trace):
        # Keeping up means being as near the leader as the speed limit has allowed.
        return (
            Outcome.SUCCESS.value
            if ego.station > state.script.mark - 60.0
            else Outcome.TOO_SLOW.value
        )
    if done and constants.scenario == Scenario.DEMO and info.lane_changes < 2:
        return Outcome.TOO_SLOW.value
    return Outcome.SUCCESS.value if done else Outcome.RUNNING.value


@kernel
def judge(state: TrafficJamState, setup: Setup) -> float:
    info, speed, before = state.info, state.ego.speed, state.info.distance
    measure(state, setup)
    acceleration = (speed - state.last_speed) / PERIOD
    info.jerk = (acceleration - state.acceleration) / PERIOD
    state.last_speed, state.acceleration = speed, acceleration
    info.jerk_rms = math.sqrt(info.jerk_rms**2 + (info.jerk**2 - info.jerk_rms**2) / state.steps)
    if state.readings.blinker:
        state.settling_until = state.time + 2.0
    keeping = state.time > state.settling_until
    if keeping:
        state.keeping_steps += 1
        change = (info.lane_error**2 - info.lane_rms**2) / state.keeping_steps
        info.lane_rms = math.sqrt(max(info.lane_rms**2 + change, 0.0))
    if state.outcome == Outcome.RUNNING:
        state.outcome = _verdict(state, setup)

    pace = (info.distance - before) / (TOP_SPEED * PERIOD)
    info.reward_progress = 0.05 * pace - 0.004
    info.reward_headway = -0.1 * max(1.0 - info.gap / (1.5 + 1.2 * speed), 0.0)
    info.reward_jerk = -0.02 * min((info.jerk / 3.0) ** 2, 1.0)
    astray = info.lane_error if keeping else 0.0
    unasked = keeping and info.lane_changes % 2 != state.wanted_lane
    info.reward_lane = -0.04 * (1.0 if unasked else min(astray * astray, 1.0))
    if state.outcome == Outcome.SUCCESS:
        info.reward_outcome = OUTCOME_WEIGHT
    elif state.outcome == Outcome.COLLISION or state.outcome == Outcome.VIOLATION:
        info.reward_outcome = -OUTCOME_WEIGHT
    comfort = info.reward_headway + info.reward_jerk + info.reward_lane
    return info.reward_progress + comfort + info.reward_outcome
