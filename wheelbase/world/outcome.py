"""Why an episode ended."""

from enum import IntEnum

from wheelbase.compiled.kernel import kernel


class Outcome(IntEnum):
    """The values of `info["outcome"]`. They are stored in results, so they never change."""

    RUNNING = 0  # also on a step that the time limit truncates, of which an env knows nothing
    SUCCESS = 1
    COLLISION = 2
    OFF_ROAD = 3
    TOO_SLOW = 4
    INACCURATE = 5
    VIOLATION = 6


class Rule(IntEnum):
    """The values of `info["broken_rule"]` on a road: which rule a `VIOLATION` broke."""

    NONE = 0
    SPEED_LIMIT = 1
    SOLID_LINE = 2
    STOPPING_PLACE = 3  # it drove past where it had to stop
    HEADWAY = 4
    KEEP_RIGHT = 5
    PASSING_ON_THE_RIGHT = 6
    CUTTING_IN = 7
    ONE_LANE = 8  # it stayed astride a line
    STOP_REQUEST = 9
    SPEED_REQUEST = 10
    LANE_REQUEST = 11
    DAWDLING = 12


@kernel
def is_fault(outcome: int) -> bool:
    """Whether it is a collision or a broken rule."""
    broke_a_rule = outcome == Outcome.OFF_ROAD or outcome == Outcome.VIOLATION
    return outcome == Outcome.COLLISION or broke_a_rule


@kernel
def outcome_reward(outcome: int) -> float:
    """The term that every task pays at an episode's end."""
    if outcome == Outcome.SUCCESS:
        return 20.0
    return -20.0 if is_fault(outcome) else 0.0
