"""Between the [-1, 1] of actions and observations, and the SI values in an env's state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.briefing import Layout
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, pack_all
from wheelbase.compiled.vectors import WIDTH, eight_from
from wheelbase.errors import InputError
from wheelbase.world.geometry import clip


@dataclass(frozen=True)
class Channel:
    """One element of an observation or action, or eight in a row that share an SI range."""

    # Unsigned, which spares each use a test for a negative index.
    element: np.uint64  # the first of them
    word: np.uint64  # its place in the state
    count: np.uint64
    centre: float
    half_range: float
    sharpness: float

    @property
    def scale(self) -> float:
        return 1.0 / self.half_range


@kernel
def take_action(action: Floats, channels: Sequence[Channel], words: Floats) -> None:
    for channel in channels:
        for index in range(channel.count):
            share = clip(action[channel.element + index], -1.0, 1.0)
            if channel.sharpness:
                share = math.sinh(channel.sharpness * share) / math.sinh(channel.sharpness)
            words[channel.word + index] = channel.centre + channel.half_range * share


@kernel
def _share(value: float, channel: Channel) -> float:
    return clip((value - channel.centre) * channel.scale, -1.0, 1.0)


@kernel
def observe(words: Floats, channels: Sequence[Channel], observation: NDArray[np.float32]) -> None:
    for channel in channels:
        element, word = channel.element, channel.word
        if channel.count == WIDTH:
            observation[eight_from(element)] = _share(words[eight_from(word)], channel)
        else:
            observation[element] = _share(words[word], channel)


def channels_of(state: np.dtype[Any], part: str, layout: Layout) -> Sequence[Channel]:
    """Where each element of a layout lies in one part of the state, `action` or `readings`."""
    members: Any = state.fields
    record, base = members[part][:2]
    words = []
    for item in layout.fields:
        kind, offset = record.fields.get(item.name, (None, 0))[:2]
        fits = kind is not None and kind.base == np.float64 and item.size <= math.prod(kind.shape)
        if not fits or (len(item.shape) > 1 and item.shape[1:] != kind.shape[1:]):
            raise InputError(f"state.{part} has no floats {item.name!r} of shape {item.shape}.")
        if np.any(np.greater_equal(item.low, item.high)):
            raise InputError(f"The field {item.name!r} needs a low that is below its high.")
        first = (base + offset) // 8
        words.append(first + np.arange(item.size))
    places = layout.spread(words).astype(np.int64)
    ranges = np.column_stack([layout.centre, layout.half_range, layout.sharpness])
    channels = [
        Channel(element, places[element], np.uint64(count), *ranges[element])
        for element, count in _in_eights(places, ranges)
    ]
    return pack_all(Channel, channels)


def _in_eights(places: Ints, ranges: Floats) -> Iterator[tuple[Any, int]]:
    """The first element and the count of each group. Eight neighbours with one range are one."""
    follows = (np.diff(places) == 1) & (ranges[1:] == ranges[:-1]).all(axis=1)
    for run in np.split(np.arange(len(places)), 1 + np.flatnonzero(~follows)):
        whole = len(run) - len(run) % WIDTH
        yield from ((element, WIDTH) for element in run[:whole:WIDTH])
        yield from ((element, 1) for element in run[whole:])
