"""The five meta-actions, which Highway and HighwayFast share."""

from enum import IntEnum


class Choice(IntEnum):
    """In HighwayEnv's order."""

    LEFT = 0
    IDLE = 1
    RIGHT = 2
    FASTER = 3
    SLOWER = 4


CHOICE_NAMES = tuple(choice.name.lower() for choice in Choice)
