"""From the actions that a user gives to those that the loop takes."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wheelbase.briefing import Layout, checked_choices
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError


def action_reader(layout: Layout, batch: tuple[int, ...] = ()) -> Callable[[Any], Floats]:
    """What checks an action, or a `batch` of them, and gives it as values in [-1, 1]."""
    if not layout.choices:
        return functools.partial(_checked_values, (*batch, layout.size))
    values = np.arange(len(layout.choices))[:, None] / layout.half_range
    return functools.partial(_values_of_choices, layout.choices, values, batch)


def canonical_action(layout: Layout, action: Any) -> Any:
    """The member of the action space that has the same effect as this action."""
    if layout.choices:
        return int(checked_choices(action, layout.choices, ()))
    return np.clip(_checked_values((layout.size,), action), -1, 1).astype(np.float32)


def _values_of_choices(
    choices: Sequence[str], values: Floats, batch: tuple[int, ...], actions: ArrayLike
) -> Floats:
    chosen: Floats = values.take(checked_choices(actions, choices, batch), axis=0)
    return chosen


def _checked_values(shape: tuple[int, ...], actions: ArrayLike) -> Floats:
    """The loop clips their values, but could not undo a NaN."""
    try:
        array = np.array(actions, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"An action must be numbers of shape {shape}: {error}") from None
    if array.shape != shape:
        raise InputError(f"Expected an action of shape {shape}, got {array.shape}.")
    if np.count_nonzero(np.isnan(array)):
        raise InputError("The action contains NaN.")
    return array
