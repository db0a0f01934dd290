"""From a lane and a gap to steering and speed (section 4)."""

import math


def prefilter(reference: float, target: float, period: float, time_constant: float) -> float:
    """The lateral reference [m] one period on, easing toward the wanted lane's centre."""
    return target + (reference - target) * math.exp(-period / time_constant)


def lookahead_error(offset: float, heading: float, lookahead: float, reference: float) -> float:
    """How far left of the reference [m] the point `lookahead` ahead of the car lies."""
    return offset + lookahead * math.sin(heading) - reference


def steering_angle(error: float, amplitude: float, gain: float) -> float:
    """The wheel angle [rad] that closes a look-ahead error. Eq. 1."""
    return -amplitude * math.atan(gain * error)


def stopping_speed(room: float, braking: float, reaction: float) -> float:
    """The highest speed from which the car stops within `room`, after a reaction time."""
    coasting = braking * reaction
    return math.sqrt(coasting * coasting + 2.0 * braking * max(room, 0.0)) - coasting


def eased_speed(speed: float, safe: float, limit: float) -> float:
    """The speed to ask for. A gap falls a zone at a time, so a small excess is shed gently."""
    if safe >= speed or safe == 0.0:
        return safe
    urgency = min(0.3 + (speed - safe) / (0.25 * limit), 1.0)
    return speed - urgency * (speed - safe)
