"""Situation awareness (section V): the manoeuvre, and what the driver is told."""

from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from wheelbase.baselines.abv.perception import Perception
from wheelbase.baselines.abv.segmentation import RAIL
from wheelbase.world.vehicle import Vehicle

ZONE_WARNING = 120.0  # [m] before the end


class Manoeuvre(Enum):
    KEEP_LANE = "Keep lane"
    CHANGE_LEFT = "Change lane left"
    CHANGE_RIGHT = "Change lane right"
    EMERGENCY_STOP = "Emergency stop"
    MANUAL = "Manual"


def lane_change_refusal(
    seen: Perception, vehicle: Vehicle, lane: int, speed: float, duration: float
) -> str | None:
    """Why the car may not move to a lane now, if there is a reason."""
    if not 0 <= lane < seen.lanes:
        return "No lane on that side"
    if not (seen.lane.dashed and seen.position.dashed_for(15.0 + 1.2 * duration * speed)):
        return "Solid line: no lane change"
    tracks = seen.tracks[seen.in_lane(lane) & (seen.tracks["kinds"].argmax(axis=1) != RAIL)]
    offset, faster = tracks["near"] - vehicle.centre, tracks["state"][:, 2] - speed
    closing = np.maximum(-np.sign(offset) * faster, 0.0)
    needed = 0.5 * vehicle.length + 3.0 + 0.5 * speed + duration * closing
    return "Lane occupied" if (abs(offset) < needed).any() else None


def message(
    requests: Mapping[str, Any],
    seen: Perception,
    risk: float,
    zone_left: float,
    refusal: str | None,
) -> str:
    """The most pressing thing to say."""
    if requests["take_over"] > 0.5:
        return "You have the wheel"
    if requests["stop"] > 0.5 or risk > 0.3:
        return "Emergency stop"
    if zone_left < ZONE_WARNING:
        return "End of application zone: take over"
    if refusal:
        return refusal
    return "Blocked road" if seen.distance < 10.0 and seen.target_speed < 0.3 else ""
