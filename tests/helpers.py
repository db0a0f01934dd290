"""Small things that many tests need."""

import gymnasium as gym

from wheelbase.compiled.records import blank
from wheelbase.testing.helpers import Scripted as Scripted
from wheelbase.testing.helpers import finish as finish
from wheelbase.testing.helpers import python as python
from wheelbase.world.geometry import Box, place_box
from wheelbase.world.streams import Noise, seed_position


def make(task, **options):
    return gym.make(f"wheelbase/{task}-v0", **options)


def stream(seed=0, level=1.0):
    record = blank(Noise)
    record.level = level
    record.position = seed_position(seed)
    return record


def box(x, y, heading, length, width, height=1.5):
    record = blank(Box)
    place_box(record, *map(float, (x, y, heading, length, width, height)))
    return record
