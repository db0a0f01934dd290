"""What a reset and a step do to one env, in every task.

A step moves the vehicle, advances the world, senses and judges. The functions without `@kernel` are
templates: `loop` compiles them with one task's stages in place of the names below.
"""

from collections.abc import Sequence
from typing import Any

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.envs.state import Conditions, State
from wheelbase.world.outcome import Outcome, is_fault
from wheelbase.world.ranges import draw
from wheelbase.world.streams import bits, random
from wheelbase.world.vehicle import drive, hold_course, response

_UNBOUND: Any = None
start = act = advance = sense = judge = _UNBOUND


def take_step(state: State, words: Floats, conditions: Conditions, setup: Any) -> None:
    """Carry out the action that lies in the state. `words` is the state, seen as floats."""
    begin_action(state, conditions)
    for _ in range(conditions.repeat):
        act(state, setup)
        for _ in range(conditions.substeps):
            drive(state.ego, state.command, conditions.vehicle, state.actuators)
            advance_world(state, setup)
            if state.outcome != Outcome.RUNNING:
                break
        conclude_step(state, words, conditions, setup)
        if state.outcome != Outcome.RUNNING:
            break


def advance_world(state: State, setup: Any) -> None:
    state.substeps += 1
    state.time = state.substeps * state.actuators.substep
    advance(state, setup)


def conclude_step(state: State, words: Floats, conditions: Conditions, setup: Any) -> None:
    state.steps += 1
    sense(state, setup)
    clear_rewards(words, conditions)
    judge(state, setup)
    weigh_rewards(state, words, conditions)


def begin_episode(
    state: State, words: Floats, first: int, conditions: Sequence[Conditions], setups: Sequence[Any]
) -> None:
    """Lay out a new episode, of one of the scenarios of the mixture that begins at slot `first`."""
    clear(state, words[: conditions[first].cleared])
    draw_conditions(state, first, conditions)
    start(state, setups[state.slot])
    hold_course(state.ego, state.command, state.actuators)
    sense(state, setups[state.slot])


@kernel
def clear(state: State, words: Floats) -> None:
    position = state.episode_rng.position
    for word in range(len(words)):
        words[word] = 0.0
    state.episode_rng.position = position
    state.world_rng.position = bits(state.episode_rng)
    state.noise.position = bits(state.episode_rng)


@kernel
def draw_conditions(state: State, first: int, mixture: Sequence[Conditions]) -> None:
    """Draw the scenario, the noise, the latency and the lags."""
    # These take a stream of their own, so that the world of a seed is the same whatever they are.
    rng, position = state.world_rng, state.world_rng.position
    rng.position = position ^ state.noise.position
    state.slot, share = first, random(rng)
    while mixture[state.slot].share <= share:
        state.slot += 1
    conditions, actuators = mixture[state.slot], state.actuators
    state.noise.level = draw(rng, conditions.noise)
    state.latency = draw(rng, conditions.latency)
    actuators.substep = conditions.substep
    actuators.latency = state.latency if conditions.driven else 0.0
    actuators.speed_response = response(conditions.substep, draw(rng, conditions.speed_lag))
    actuators.steering_response = response(conditions.substep, draw(rng, conditions.steering_lag))
    rng.position = position


@kernel
def begin_action(state: State, conditions: Conditions) -> None:
    state.actions_taken += 1
    state.reward = 0.0
    for index in range(len(rows(conditions.terms))):
        state.term_sums[index] = 0.0


@kernel
def clear_rewards(words: Floats, conditions: Conditions) -> None:
    for term in rows(conditions.terms):
        words[term.word] = 0.0


@kernel
def weigh_rewards(state: State, words: Floats, conditions: Conditions) -> None:
    """Add this step's terms to the reward. `info` then has their sums for the whole action."""
    total = 0.0
    for index, term in enumerate(rows(conditions.terms)):
        value = term.weight * words[term.word]
        total += value
        state.term_sums[index] += value
        words[term.word] = state.term_sums[index]
    state.reward += total


@kernel
def report_outcome(state: Any) -> None:
    outcome, info = state.outcome, state.info
    info.outcome = outcome
    if outcome == Outcome.SUCCESS:  # a task with no goal but to last sets this itself
        info.is_success = True
    info.collision = outcome == Outcome.COLLISION
    info.cost = 1.0 if is_fault(outcome) else 0.0
