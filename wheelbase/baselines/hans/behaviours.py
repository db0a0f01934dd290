"""The finite automaton that chooses a behaviour (section 3)."""

from dataclasses import dataclass
from enum import Enum


class Behaviour(Enum):
    NORMAL = "Normal"
    FOLLOW = "Follow"
    OVERTAKE = "Overtake"
    RETURN = "Return"
    EMERGENCY = "Emergency"


@dataclass(frozen=True)
class Situation:
    """What perception tells the automaton."""

    danger: bool  # a sonar is under its emergency threshold
    vehicle_ahead: bool  # in the right lane
    slower_on_the_left: bool  # a vehicle that may not be passed on its right
    left_clear: bool  # nothing beside, and more room ahead than the right lane has
    left_taken: bool  # something beside, or nearer ahead than in the right lane
    right_clear: bool  # nothing ahead or beside, for long enough to be sure
    in_left_lane: bool
    centred_right: bool


def next_behaviour(behaviour: Behaviour, now: Situation) -> Behaviour:
    if now.danger:
        return Behaviour.EMERGENCY
    match behaviour:
        case Behaviour.NORMAL | Behaviour.FOLLOW if now.vehicle_ahead:
            return Behaviour.OVERTAKE if now.left_clear else Behaviour.FOLLOW
        case Behaviour.NORMAL | Behaviour.FOLLOW:
            return Behaviour.FOLLOW if now.slower_on_the_left else Behaviour.NORMAL
        case Behaviour.OVERTAKE if now.left_taken and not now.in_left_lane:
            return Behaviour.FOLLOW
        case Behaviour.OVERTAKE if now.right_clear:
            return Behaviour.RETURN
        case Behaviour.RETURN if now.vehicle_ahead:
            return Behaviour.OVERTAKE if now.left_clear or now.in_left_lane else Behaviour.FOLLOW
        case Behaviour.RETURN if now.centred_right:
            return Behaviour.NORMAL
        case Behaviour.EMERGENCY:
            return Behaviour.OVERTAKE if now.in_left_lane else Behaviour.FOLLOW
    return behaviour
