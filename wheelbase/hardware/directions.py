"""Checking, with the robot on blocks, that forward is forward and left is left."""

import time
from collections.abc import Callable, Iterator

from wheelbase.hardware.link import Link
from wheelbase.hardware.ports import LinkError

Witness = Callable[[str], bool | None]  # answers a question by eye; None if nobody is there

_SPEED = 0.15  # [m/s]
_DURATION = 1.2  # [s] of each move, beyond the robot's response
_LEAST_SHARE = 0.3  # of the distance asked for
_MOST_STRAY = 0.3  # of that distance, by the wheel that should stand


def check_directions(link: Link, witness: Witness) -> Iterator[str]:
    """A line for each move that was right. The first that was not raises.

    The encoders show whether a motor and its encoder agree. Only a person can see that both are
    not reversed, or which way a servo turns.
    """
    robot = link.robot
    speed = min(max(_SPEED, 1.2 * link.least_speed), 0.5 * robot.limits.speed)
    wheels = {"the left wheel": -1.0, "the right wheel": 1.0}
    for name, side in wheels.items() if link.guard.two_wheels else [("the motor", 0.0)]:
        yield f"Watch {name}."
        for way, sign in (("forward", 1.0), ("backward", -1.0)):
            share = _roll(link, name, sign * speed, side)
            yield f"{name}, {way}: it counted {share:.0%} of the distance asked for"
        question = f"Did {name if side else 'the wheels'} turn forward, and then backward?"
        remedy = "Reverse both its motor and its encoder, or see if left and right are swapped."
        yield _confirmed(name, question, witness, remedy)

    lock = robot.sure_steering
    if robot.base == "ackermann":
        yield "Watch the front wheels."
        for steering in (lock, -lock, 0.0):
            _move(link, "the steering", 0.0, steering, 0.0)
        question = "Did the front wheels steer left, then right, then straight?"
        yield _confirmed("the steering", question, witness, "Change the sign of the servo's gain.")
        return
    for way, sign in (("left", 1.0), ("right", -1.0)):
        left, right = _move(link, "the steering", speed, sign * lock, 0.0)
        if sign * (right - left) <= 0.0:
            raise LinkError(f"Told to steer {way}, the wheels turned the robot the other way.")
        yield f"the steering, {way}: the outer wheel ran faster"


def _roll(link: Link, name: str, speed: float, side: float) -> float:
    """Drive one wheel, or with no `side` both. Gives the share of the distance that it counted."""
    left, right = _move(link, name, speed, 0.0, side)
    asked = speed * (_DURATION + link.robot.limits.response)
    driven, other = (right, left) if side > 0.0 else (left, right)
    if side and abs(other / asked) > _MOST_STRAY:
        raise LinkError(f"Told to turn {name}, the robot turned the other. Are the sides swapped?")
    if driven / asked < _LEAST_SHARE:
        raise LinkError(f"Told to roll {asked:.2f} m, {name} counted {driven:z.2f} m.")
    return driven / asked


def _move(link: Link, name: str, speed: float, steering: float, side: float) -> tuple[float, float]:
    """Gives how far the left and the right wheel rolled."""
    guard = link.guard
    link.await_standstill()
    link.await_telemetry()
    before = link.wheels
    guard.release()
    end = time.monotonic() + _DURATION + link.robot.limits.response
    try:
        while time.monotonic() < end and not guard.reason:
            guard.request(speed, steering, time.monotonic(), side)
            time.sleep(0.02)
            link.check()
        reason, slowed_by = guard.reason, guard.slowed_by
    finally:
        link.halt("the move ended")
    if reason or slowed_by:
        cause = reason or f"{slowed_by} sees something near"
        raise LinkError(f"The guard stopped the check of {name}: {cause}.")
    return link.wheels[0] - before[0], link.wheels[1] - before[1]


def _confirmed(name: str, question: str, witness: Witness, remedy: str) -> str:
    match witness(question):
        case None:
            return f"{name}: NOT CONFIRMED, as no terminal could be asked: {question}"
        case False:
            raise LinkError(f"{name.capitalize()} goes the wrong way. {remedy}")
    return f"{name}: confirmed by eye"
