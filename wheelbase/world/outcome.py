"""Why an episode ended."""

from enum import IntEnum


class Outcome(IntEnum):
    """The values of `info["outcome"]`. They are stored in results, so they never change."""

    RUNNING = 0  # also on a step that the time limit truncates, of which an env knows nothing
    SUCCESS = 1
    COLLISION = 2
    OFF_ROAD = 3
    TOO_SLOW = 4
    INACCURATE = 5
    VIOLATION = 6
