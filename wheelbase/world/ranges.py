"""Ranges of numbers: those that a setting may take, and those drawn for each episode."""

import math
from dataclasses import dataclass, field
from typing import Any

from wheelbase.compiled.kernel import kernel
from wheelbase.world.streams import Stream, random, uniform


def setting(default: Any, low: float = -1e15, high: float = 1e15, meaning: str = "") -> Any:
    """A key of a Scenario, with its limits. A default of `dataclasses.MISSING` makes it required.

    A Range whose limits are ints takes only whole numbers.
    """
    return field(default=default, metadata={"within": (low, high), "meaning": meaning})


@dataclass(frozen=True)
class Range:
    """Any value from `low` to `high`. A plain number is a range whose ends are the same."""

    low: float
    high: float

    def middle(self) -> float:
        return 0.5 * (self.low + self.high)

    def overlaps(self, other: "Range") -> bool:
        return self.low <= other.high and other.low <= self.high

    def __bool__(self) -> bool:
        """False if it is `UNSET`."""
        return not math.isnan(self.low)

    def __str__(self) -> str:
        return f"{self.low:g}" if self.low == self.high else f"[{self.low:g}, {self.high:g}]"


def exactly(value: float) -> Range:
    """The range that holds only this value."""
    return Range(value, value)


UNSET = exactly(math.nan)  # the default of a Range whose key may be left out


@kernel
def given(value: float) -> bool:
    """Whether a value was drawn from a range that is set."""
    return not math.isnan(value)


@kernel
def draw(rng: Stream, values: Range) -> float:
    """A value from the range. A plain number takes nothing from the stream."""
    return uniform(rng, values.low, values.high) if values.low < values.high else values.low


@kernel
def draw_whole(rng: Stream, values: Range) -> int:
    """A whole number from the range, with both ends as likely as the rest."""
    if values.low == values.high:
        return int(values.low)
    return int(values.low) + int((values.high - values.low + 1.0) * random(rng))
