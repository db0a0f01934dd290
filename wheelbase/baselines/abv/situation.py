"""Situation awareness (section V): the manoeuvre, and what the driver is told."""

import math
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from wheelbase.baselines.abv.control import Tuning
from wheelbase.baselines.abv.objects import RAIL
from wheelbase.baselines.abv.perception import Perception
from wheelbase.world.vehicle import Vehicle

ZONE_WARNING = 120.0  # [m] before the end


class Manoeuvre(Enum):
    KEEP_LANE = "Keep lane"
    CHANGE_LEFT = "Change lane left"
    CHANGE_RIGHT = "Change lane right"
    EMERGENCY_STOP = "Emergency stop"
    MANUAL = "Manual"


def lane_change_refusal(
    seen: Perception, vehicle: Vehicle, lane: int, speed: float, tuning: Tuning
) -> str | None:
    """Why the car may not move to a lane now, if there is a reason."""
    if not 0 <= lane < seen.lanes:
        return "No lane on that side"
    # A change is slower below 4 m/s, and the car may speed up in the course of one.
    needed = 15.0 + 0.7 * tuning.lane_change_time * speed
    if not (seen.lane.dashed and seen.position.dashed_for(needed)):
        return "Solid line: no lane change"
    return "Lane occupied" if merge_margin(seen, vehicle, lane, speed, tuning) < 0.0 else None


def merge_margin(
    seen: Perception, vehicle: Vehicle, lane: int, speed: float, tuning: Tuning
) -> float:
    """The least room [m] to spare from the vehicles in a lane, were the car to move there."""
    tracks = seen.tracks.compress(seen.in_lane(lane) & (seen.tracks["kind"] != RAIL))
    offset, faster = tracks["near"] - vehicle.centre, tracks["state"][:, 2] - speed
    closing = np.maximum(-np.sign(offset) * faster, 0.0)
    follower_speed = speed + np.where(offset < 0.0, closing, 0.0)
    needed = tuning.merge_gap + tuning.merge_headway * follower_speed
    needed += closing * (tuning.merge_time + closing / (2.0 * tuning.acceleration))
    return float((abs(offset) - 0.5 * vehicle.length - needed).min(initial=math.inf))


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
