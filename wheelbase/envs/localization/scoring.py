"""Localization's last stage: the errors over a drive, the reward, and the outcome."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.localization.scenario import Rules
from wheelbase.envs.localization.state import (
    SAMPLE_TIME,
    SAMPLES,
    LocalizationInfo,
    LocalizationState,
    Setup,
)
from wheelbase.world.geometry import touches_any
from wheelbase.world.outcome import Outcome, outcome_reward

_STEP = SAMPLES * SAMPLE_TIME
_REGAINING = 3.0  # [s] with mapped poles in view, after which the car no longer coasts
_LONGEST_WAIT = 300.0  # [s] of coasting, after which a drive no longer goes on in search of poles


@kernel
def _note_coasting(state: LocalizationState, rules: Rules) -> None:
    """With no mapped pole in view, no agent can know the pose as well, so less is asked."""
    if state.poles_in_view:
        state.time_unseen = 0.0
        state.time_seen += _STEP
    else:
        state.time_unseen += _STEP
    if state.time_unseen > rules.coasting_after:
        state.info.coasting = True
        state.time_seen = 0.0
    elif state.time_seen >= _REGAINING:
        state.info.coasting = False


@kernel
def _updated_rms(rms: float, value: float, count: int) -> float:
    """The root mean square of `count` values, from that of all but the last."""
    share = 1.0 / count
    return math.sqrt((1 - share) * rms**2 + share * value**2)


@kernel
def _add_errors(state: LocalizationState) -> None:
    info = state.info
    if info.coasting:
        state.coasted_steps += 1
        error = math.hypot(info.lateral_error, info.longitudinal_error)
        info.coasting_rms = _updated_rms(info.coasting_rms, error, state.coasted_steps)
    else:
        state.settled_steps += 1
        steps = state.settled_steps
        info.lateral_rms = _updated_rms(info.lateral_rms, info.lateral_error, steps)
        info.longitudinal_rms = _updated_rms(info.longitudinal_rms, info.longitudinal_error, steps)


@kernel
def _pay(info: LocalizationInfo) -> None:
    """For the errors that the rules bound. Never negative, so that ending early gains nothing."""
    if info.coasting:
        error = math.hypot(info.lateral_error, info.longitudinal_error)
        info.reward_coasting = 0.005 / (1.0 + error / 1.0)
    else:
        info.reward_lateral = 0.02 / (1.0 + info.lateral_error / 0.2)
        info.reward_longitudinal = 0.005 / (1.0 + info.longitudinal_error / 0.5)
        info.reward_heading = 0.005 / (1.0 + info.heading_error / 0.02)


@kernel
def _has_arrived(state: LocalizationState, setup: Setup) -> bool:
    if state.info.distance < setup.distance:
        return False
    # A drive that was cut to a stretch goes on until its kidnapping has been scored.
    is_pending = state.kidnap_time < math.inf
    too_soon = state.time < state.unsettled_until + setup.rules.least_scored
    if setup.rules.least_scored == 0.0:
        return state.settled_steps + state.coasted_steps > 0
    if is_pending or too_soon:
        return False
    is_scored = state.settled_steps * _STEP > setup.rules.least_scored
    return is_scored or state.coasted_steps * _STEP >= _LONGEST_WAIT


@kernel
def _is_accurate(info: LocalizationInfo, rules: Rules) -> bool:
    across = info.lateral_rms < rules.lateral_rms
    along = info.longitudinal_rms < rules.longitudinal_rms
    return across and along and info.coasting_rms < rules.coasting_rms


def broken_bounds(info: LocalizationInfo, rules: Rules) -> list[str]:
    """The keys of `info` that have reached their bounds."""
    names = "lateral_rms", "longitudinal_rms", "coasting_rms"
    return [name for name in names if getattr(info, name) >= getattr(rules, name)]


@kernel
def judge(state: LocalizationState, setup: Setup) -> None:
    info = state.info
    _note_coasting(state, setup.rules)
    if state.time >= state.unsettled_until:
        _add_errors(state)
    _pay(info)

    if touches_any(state.body, state.traffic, state.traffic_count):
        state.outcome = Outcome.COLLISION
    elif setup.closed_loop and abs(state.offset) > setup.rules.road_margin:
        state.outcome = Outcome.OFF_ROAD
    elif _has_arrived(state, setup):
        state.outcome = Outcome.SUCCESS if _is_accurate(info, setup.rules) else Outcome.INACCURATE
    info.reward_outcome = outcome_reward(state.outcome)
