"""What `get_state` gives and `set_state` takes."""

import dataclasses
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from wheelbase.envs.options import plain
from wheelbase.errors import InputError

if TYPE_CHECKING:
    from wheelbase.envs.batch import Batch

STATE_FORMAT = 2
_RENAMED_SINCE_1 = {"episodes": "episode_rng", "chance": "world_rng", "felled": "missing_poles"}


def save(batch: "Batch") -> dict[str, Any]:
    return {
        "format_version": STATE_FORMAT,
        "id": batch.id,
        "options": json.loads(batch.made.key),
        # The scenarios under way and to come, which `configure` may have changed.
        "mixtures": [mixture.key for mixture in batch.schedule.mixtures],
        "upcoming": batch.schedule.upcoming.copy(),
        "states": batch.states.copy(),
    }


def restore(batch: "Batch", saved: Mapping[str, Any]) -> None:
    """Put a saved state into a batch, or raise and leave the batch as it is."""
    needed = {"format_version", "id", "options", "states"}
    if not isinstance(saved, Mapping) or not needed <= saved.keys():
        raise InputError("This is not a state from get_state().")
    if saved["format_version"] > STATE_FORMAT:
        raise InputError(f"The state has format {saved['format_version']}. Upgrade Wheelbase.")
    if saved["id"] != batch.id:
        raise InputError(f"The state is from {saved['id']}, and this env is {batch.id}.")
    # A state from before an option was added was made with what is now its default.
    defaults = dataclasses.asdict(batch.made.tasks[0].options_type())
    _check_options(defaults | dict(saved["options"]), batch.made.options)
    if np.shape(saved["states"]) != batch.states.shape:
        raise InputError(f"The state does not hold {batch.size} env(s) of {batch.id}.")

    if saved["format_version"] == 1:
        mixtures, upcoming = [batch.made], np.zeros(batch.size, np.int64)
        states = _from_format_1(saved["states"], batch)
    else:
        mixtures, upcoming = batch.schedule.find(saved["mixtures"]), saved["upcoming"]
        states = saved["states"]
    if states.dtype != batch.states.dtype:
        raise InputError(f"The state does not hold {batch.size} env(s) of {batch.id}.")
    slots = sum(len(mixture.tasks) for mixture in mixtures)
    if not all(0 <= slot < slots for slot in {*states["slot"].tolist(), *upcoming.tolist()}):
        raise InputError("The state is damaged: it refers to a scenario that it does not hold.")
    batch.schedule.replace(mixtures, upcoming)
    batch.states[:] = states


def _check_options(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> None:
    if theirs == ours:
        return
    for key, our_value in ours.items():
        their_value = plain(key, theirs[key])
        if key == "scenario":
            their_value, our_value = _unnamed(their_value), _unnamed(our_value)
        if their_value != our_value:
            raise InputError(
                f"The state has {key}={their_value!r}, and this env has {our_value!r}."
            )


def _unnamed(scenario: Any) -> Any:
    """Without the names of files, which may have moved. A list of one is that one."""
    if isinstance(scenario, list):
        return _unnamed(scenario[0]) if len(scenario) == 1 else list(map(_unnamed, scenario))
    if not isinstance(scenario, dict):
        return scenario
    return {
        key: _unnamed(value) if key in ("base", "any_of") else value
        for key, value in scenario.items()
        if key != "name"
    }


def _from_format_1(old: Any, batch: "Batch") -> Any:
    """Start an episode, for what format 1 kept outside the state, and write the old one over it."""
    fresh = type(batch)(batch.id, batch.made.options, batch.size)
    fresh.start(np.ones(batch.size, bool))
    _copy_fields(old, fresh.states)
    fresh.states["actions_taken"] = old["steps"]
    for env in range(batch.size):
        batch.made.tasks[0].migrate(old[env], fresh.states[env])
    return fresh.states


def _copy_fields(old: Any, new: Any) -> None:
    """Those with the same name. An array that has grown is filled from its start."""
    for old_name in old.dtype.names:
        name = _RENAMED_SINCE_1.get(old_name, old_name)
        if name not in new.dtype.names:
            continue
        part = new[name][tuple(slice(size) for size in old[old_name].shape)]
        if part.dtype.names:
            _copy_fields(old[old_name], part)
        else:
            part[...] = old[old_name]
