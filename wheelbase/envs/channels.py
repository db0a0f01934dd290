"""Between the [-1, 1] of actions and observations, and the SI values in an env's state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.briefing import Layout
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, pack_all
from wheelbase.errors import InputError
from wheelbase.world.geometry import clip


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


@kernel
def take_action(action: Floats, channels: Sequence[Channel], words: Floats) -> None:
    for index in range(len(channels)):
        channel, share = channels[index], clip(action[index], -1.0, 1.0)
        if channel.sharpness:
            share = math.sinh(channel.sharpness * share) / math.sinh(channel.sharpness)
        words[channel.word] = channel.centre + channel.half_range * share


@kernel
def observe(words: Floats, channels: Sequence[Channel], observation: NDArray[np.float32]) -> None:
    for index in range(len(channels)):
        channel = channels[index]
        observation[index] = clip((words[channel.word] - channel.centre) * channel.scale, -1.0, 1.0)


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
    places = layout.spread(words).astype(np.uint64)
    columns = zip(places, layout.centre, layout.half_range, layout.sharpness, strict=True)
    return pack_all(Channel, [Channel(*row) for row in columns])
