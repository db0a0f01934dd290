"""The one loop behind every task. It owns time, substeps, resets and episode ends.

A step moves the vehicle, advances the world, senses and judges. The functions here are templates:
`compile_loop` copies them with one task's stages in place of the names below.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.intrinsics import fetch_add, prefetch
from wheelbase.compiled.kernel import kernel, specialise
from wheelbase.compiled.records import Floats, Ints
from wheelbase.world.geometry import clip
from wheelbase.world.outcome import Outcome
from wheelbase.world.streams import Stream, bits
from wheelbase.world.vehicle import Command, Drivetrain, Motion, drive, hold_course

# What a run does to each env. REPORT is zero, so that a mask times an order gives orders.
REPORT, STEP, RESET = 0, 1, 2
# The parts of a step, for when a real robot makes the moves between them.
ACT, ADVANCE, CONCLUDE = 3, 4, 5
_TAKEN, _DONE, _RECALLED = 0, 1, 8
_PATIENCE = 50_000  # polls, about 0.1 ms, for which a helper awaits the next run before it sleeps
PROGRESS_WORDS = 16  # a row of counters for each thread, on cache lines of its own
_HANDFUL = 16
_PART_BYTES = 1216  # three such parts are fetched ahead, so a state puts its busiest fields first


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
    substeps: int
    time: float
    outcome: int
    reward: float
    ego: Motion
    command: Command


class Stages(NamedTuple):
    """A task's kernels. Each takes the state of one env and the task's setup."""

    start: Callable[..., None]  # lay out an episode in a zeroed state
    act: Callable[..., None]  # turn the action into a command for the vehicle
    advance: Callable[..., None]  # one substep of the world; setting an outcome cuts the step short
    sense: Callable[..., None]  # fill in the readings
    judge: Callable[..., float]  # fill in the info, perhaps set an outcome, and give the reward


@dataclass(frozen=True)
class Clockwork:
    drivetrain: Drivetrain
    substeps: int


@dataclass(frozen=True)
class Channel:
    """One element of an observation or action: its word of the state, and its SI range."""

    word: np.uint64  # unsigned, which spares each use a test for a negative index
    centre: float
    half_range: float
    sharpness: float

    @property
    def scale(self) -> float:
        return 1.0 / self.half_range


_UNBOUND: Any = None
start = act = advance = sense = judge = _UNBOUND


@kernel
def _fetch_next(words: Floats, part: int) -> None:
    """Bring a part of the next env's state into the cache. A processor drops a longer burst."""
    for byte in range(part * _PART_BYTES, (part + 1) * _PART_BYTES, 64):
        prefetch(words, 8 * len(words) + byte)


@kernel
def _take_action(action: Floats, channels: Sequence[Channel], words: Floats, order: int) -> None:
    for index in range(len(channels) if order in (STEP, ACT) else 0):
        channel, share = channels[index], clip(action[index], -1.0, 1.0)
        if channel.sharpness:
            share = math.sinh(channel.sharpness * share) / math.sinh(channel.sharpness)
        words[channel.word] = channel.centre + channel.half_range * share


@kernel
def _observe(words: Floats, channels: Sequence[Channel], observation: NDArray[np.float32]) -> None:
    for index in range(len(channels)):
        channel = channels[index]
        observation[index] = clip((words[channel.word] - channel.centre) * channel.scale, -1.0, 1.0)


def _reset(state: State, words: Floats, clockwork: Clockwork, setup: Any) -> None:
    position = state.episodes.position
    for word in range(len(words)):
        words[word] = 0.0
    state.episodes.position = position
    state.chance.position = bits(state.episodes)
    state.noise.position = bits(state.episodes)
    start(state, setup)
    hold_course(state.ego, state.command, clockwork.drivetrain)


def _advance(state: State, clockwork: Clockwork, setup: Any) -> None:
    state.substeps += 1
    state.time = state.substeps * clockwork.drivetrain.substep
    advance(state, setup)


def _serve(state: Any, words: Floats, order: int, clockwork: Clockwork, setup: Any) -> None:
    state.reward = 0.0
    if order == RESET:
        _reset(state, words, clockwork, setup)
    if order in (STEP, ACT):
        act(state, setup)
    for _ in range(clockwork.substeps if order == STEP else int(order == ADVANCE)):
        if order == STEP:
            drive(state.ego, state.command, clockwork.drivetrain)
        _advance(state, clockwork, setup)
        if state.outcome != Outcome.RUNNING:
            break
    _fetch_next(words, 1)
    state.steps += order in (STEP, CONCLUDE)
    if order in (STEP, CONCLUDE, RESET):
        sense(state, setup)
    if order in (STEP, CONCLUDE):
        state.reward = judge(state, setup)
    state.info.outcome = state.outcome
    state.info.is_success = state.outcome == Outcome.SUCCESS
    state.info.collision = state.outcome == Outcome.COLLISION


def _run(
    states: Any,
    words: Floats,
    clockwork: Sequence[Clockwork],
    setup: Sequence[Any],
    inputs: Sequence[Channel],
    outputs: Sequence[Channel],
    reported: Ints,
    orders: NDArray[np.int8],
    actions: Floats,
    observations: NDArray[np.float32],
    results: Floats,
    progress: Ints,
    last_progress: Ints,
    thread: int,
) -> None:
    """Carry out the orders. `words` is `states` as floats; the `reported` ones go to `results`.

    Each thread has a row of `progress` and a share of the envs, which so stay in its cache. When
    done with those it helps the others, so one that wakes late delays nobody. Thread 0 returns only
    when every env is done. The others linger until the next run recalls them through
    `last_progress`: that is when Python's lock is free, and it spares them a slow waking.
    """
    threads = len(progress)
    for helper in range(1, threads if thread == 0 else 0):
        fetch_add(last_progress[helper], _RECALLED, 1)
    for turn in range(threads):
        share = (thread + turn) % threads
        begin, end = len(states) * share // threads, len(states) * (share + 1) // threads
        first = begin + fetch_add(progress[share], _TAKEN, _HANDFUL)
        while first < end:
            last = min(first + _HANDFUL, end)
            for env in range(first, last):
                _fetch_next(words[env], 0)
                _take_action(actions[env], inputs, words[env], orders[env])
                _serve(states[env], words[env], orders[env], clockwork[0], setup[0])
                _fetch_next(words[env], 2)
                _observe(words[env], outputs, observations[env])
                for index in range(len(reported)):
                    results[index, env] = words[env, reported[index]]
            fetch_add(progress[0], _DONE, last - first)
            first = begin + fetch_add(progress[share], _TAKEN, _HANDFUL)
    while thread == 0 and fetch_add(progress[0], _DONE, 0) < len(states):
        pass
    for _ in range(_PATIENCE if thread else 0):
        if fetch_add(progress[thread], _RECALLED, 0):
            break


@functools.cache
def compile_loop(owner: str, stages: Stages) -> Any:
    """The loop as one kernel, with the stages of the task in module `owner`."""
    return specialise([_reset, _advance, _serve, _run], owner, stages._asdict())
