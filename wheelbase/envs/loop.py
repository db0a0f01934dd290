"""The one loop behind every task. It owns time, substeps, resets and episode ends.

A step moves the vehicle, advances the world, senses and judges. The functions here are templates:
`compile_loop` copies them with one task's stages in place of the names below.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.kernel import specialise
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import clip
from wheelbase.world.outcome import Outcome
from wheelbase.world.streams import Stream, bits
from wheelbase.world.vehicle import Command, Drivetrain, Motion, drive, hold_course

# What a run does to each env.
REPORT, STEP, RESET = 0, 1, 2


class Info:
    """What every task reports. A task's subclass adds its reward terms and metrics."""

    is_success: bool
    collision: bool
    outcome: int


class State:
    """What every task keeps. A subclass adds its world, and its `action`, `readings` and `info`."""

    episodes: Stream  # seeds the next two afresh, so no episode depends on how the last was driven
    chance: Stream  # for the world
    noise: Stream  # for the sensors
    steps: int
    time: float
    outcome: int
    ego: Motion
    command: Command


class Stages(NamedTuple):
    """A task's kernels. Each takes the state of one env and the task's setup."""

    start: Callable[..., None]  # lay out an episode in a zeroed state
    act: Callable[..., None]  # turn the action into a command for the vehicle
    advance: Callable[..., None]  # one substep of the world; setting an outcome cuts the step short
    sense: Callable[..., None]  # fill in the readings
    judge: Callable[..., float]  # fill in the info, perhaps set an outcome, and give the reward
    move: Callable[..., None] = drive  # one substep of the vehicle; a real robot replaces this


@dataclass(frozen=True)
class Clockwork:
    drivetrain: Drivetrain
    substeps: int


@dataclass(frozen=True)
class Channel:
    """One element of an observation or action: its word of the state, and its SI range."""

    word: int
    centre: float
    half_range: float

    @property
    def scale(self) -> float:
        return 1.0 / self.half_range


_UNBOUND: Any = None
start = act = move = advance = sense = judge = _UNBOUND


def _reset(state: State, words: Floats, clockwork: Clockwork, setup: Any) -> None:
    position = state.episodes.position
    for word in range(len(words)):
        words[word] = 0.0
    state.episodes.position = position
    state.chance.position = bits(state.episodes)
    state.noise.position = bits(state.episodes)
    start(state, setup)
    hold_course(state.ego, state.command, clockwork.drivetrain)


def _step(state: State, clockwork: Clockwork, setup: Any) -> None:
    act(state, setup)
    for substep in range(clockwork.substeps):
        state.time = (state.steps * clockwork.substeps + substep + 1) * clockwork.drivetrain.substep
        move(state.ego, state.command, clockwork.drivetrain)
        advance(state, setup)
        if state.outcome != Outcome.RUNNING:
            break
    state.steps += 1


def _run(
    states: Any,
    words: Floats,
    clockwork: Clockwork,
    setup: Any,
    inputs: Sequence[Channel],
    outputs: Sequence[Channel],
    results: Any,
    orders: NDArray[np.int8],
    actions: Floats,
    observations: NDArray[np.float32],
    first: int,
    last: int,
) -> None:
    """Carry out the orders for envs `first` to `last`. `words` is `states` seen as floats."""
    for env in range(first, last):
        state, reward = states[env], 0.0
        if orders[env] == RESET:
            _reset(state, words[env], clockwork, setup)
        elif orders[env] == STEP:
            for index in range(len(inputs)):
                channel, action = inputs[index], clip(actions[env, index], -1.0, 1.0)
                words[env, channel.word] = channel.centre + channel.half_range * action
            _step(state, clockwork, setup)
        if orders[env] != REPORT:
            sense(state, setup)
        if orders[env] == STEP:
            reward = judge(state, setup)

        for index in range(len(outputs)):
            channel = outputs[index]
            value = (words[env, channel.word] - channel.centre) * channel.scale
            observations[env, index] = clip(value, -1.0, 1.0)
        state.info.outcome = state.outcome
        state.info.is_success = state.outcome == Outcome.SUCCESS
        state.info.collision = state.outcome == Outcome.COLLISION
        results[env].reward, results[env].steps = reward, state.steps
        results[env].info = state.info


@functools.cache
def compile_loop(owner: str, stages: Stages) -> Any:
    """The loop as one kernel, with the stages of the task in module `owner`."""
    return specialise([_reset, _step, _run], owner, stages._asdict())
