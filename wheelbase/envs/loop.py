"""Carries out an order for each env of a batch, on any number of threads.

What a step does is in `step`. The functions without `@kernel` are templates, as they are there.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.intrinsics import prefetch
from wheelbase.compiled.kernel import kernel, outlined, specialise
from wheelbase.compiled.records import CACHE_LINE, Floats, Ints
from wheelbase.envs import step
from wheelbase.envs.channels import Channel, observe, take_action
from wheelbase.envs.state import Conditions, Stages
from wheelbase.envs.step import (
    act,
    advance_world,
    begin_action,
    begin_episode,
    conclude_step,
    report_outcome,
    take_step,
)
from wheelbase.envs.workers import claim, finish, mark_done, recall_helpers

# What a run does to each env. REPORT is zero, so that a mask times an order gives orders.
REPORT, STEP, RESET = 0, 1, 2
# The parts of a step, for when a real robot makes the moves between them.
ACT, ACT_AGAIN, ADVANCE, CONCLUDE = 3, 4, 5, 6
_MOST_FETCHED = 96  # cache lines


def busy_lines(words: Floats) -> Ints:
    """The cache lines of a state that are in use, in two bursts. The rest is spare room."""
    lines = np.unique(8 * np.flatnonzero(words[:256].view(np.int64).any(axis=0)) // CACHE_LINE)
    # One between two others mostly holds zeros that are read.
    lines = np.union1d(lines, lines[:-1][np.diff(lines) == 2] + 1)[:_MOST_FETCHED]
    return CACHE_LINE * np.resize(lines, (2, (len(lines) + 1) // 2))


@kernel
def _fetch_next(words: Floats, lines: Ints) -> None:
    """Bring parts of the next env's state into the cache. A processor drops a long burst."""
    for byte in lines:
        prefetch(words, 8 * len(words) + byte)


def _run(
    states: Any,
    words: Floats,
    inputs: Sequence[Channel],
    outputs: Sequence[Channel],
    reported: Ints,
    fetched: Ints,
    mixtures: Ints,
    conditions: Sequence[Conditions],
    setups: Sequence[Any],
    orders: NDArray[np.int8],
    actions: Floats,
    observations: NDArray[np.float32],
    results: Floats,
    progress: Ints,
    last_progress: Ints,
    thread: int,
) -> None:
    """`words` is `states` as floats, of which the `reported` ones go to `results`.

    An env that is reset draws its scenario from the slots that begin at its entry in `mixtures`.
    """
    recall_helpers(last_progress, thread)
    first, last = claim(progress, len(states), thread)
    while first < last:
        for env in range(first, last):
            state = states[env]
            _fetch_next(words[env], fetched[0])
            if orders[env] == STEP:
                take_action(actions[env], inputs, words[env])
                take_step(state, words[env], conditions[state.slot], setups[state.slot])
            elif orders[env] == RESET:
                begin_episode(state, words[env], mixtures[env], conditions, setups)
            else:
                state.reward = 0.0
            _fetch_next(words[env], fetched[1])
            report_outcome(state)
            observe(words[env], outputs, observations[env])
            for index in range(len(reported)):
                results[index, env] = words[env, reported[index]]
        mark_done(progress, last - first)
        first, last = claim(progress, len(states), thread)
    finish(progress, len(states), thread)


def _follow(
    states: Any,
    words: Floats,
    inputs: Sequence[Channel],
    conditions: Sequence[Conditions],
    setups: Sequence[Any],
    order: int,
    actions: Floats,
) -> None:
    """One part of a step of a batch of one, whose vehicle is moved from outside."""
    state = states[0]
    if order == ACT:
        take_action(actions[0], inputs, words[0])
        begin_action(state, conditions[state.slot])
    if order in (ACT, ACT_AGAIN):
        act(state, setups[state.slot])
    elif order == ADVANCE:
        advance_world(state, setups[state.slot])
    else:
        conclude_step(state, words[0], conditions[state.slot], setups[state.slot])
    report_outcome(state)


@functools.cache
def simulation(stages: Stages) -> Any:
    """The loop over a batch, as one kernel with a task's stages."""
    parts: list[Any] = [step.advance_world, step.conclude_step, step.take_step, step.begin_episode]
    return specialise([*parts, _run], _calls(stages))


@functools.cache
def following(stages: Stages) -> Any:
    """The parts of a step, as one kernel with a task's stages."""
    return specialise([step.advance_world, step.conclude_step, _follow], _calls(stages))


@functools.cache
def _calls(stages: Stages) -> dict[str, Any]:
    # The one is rare, and the other is called from two places: neither is worth a copy there.
    return stages._asdict() | {"start": outlined(stages.start), "sense": outlined(stages.sense)}
