"""Which pins a ros_arduino_bridge sketch uses, and whether two things want the same one."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from wheelbase.errors import InputError

_FIRST_ANALOG = 14  # A0 on an Uno or a Nano
_SERIAL = (0, 1)
_SERVO_TIMER = {9, 10}  # on those boards, the Servo library takes PWM away from these


@dataclass(frozen=True)
class Pins:
    """Each is a number, or a name such as "A0". The defaults are those of the unedited sketch."""

    motors: tuple[Any, ...] = (5, 6, 9, 10)  # PWM
    enables: tuple[Any, ...] = (12, 13)
    encoders: tuple[Any, ...] = (2, 3, "A4", "A5")
    servos: tuple[Any, ...] = (3, 4)


def pin_number(pin: Any) -> int:
    if isinstance(pin, str) and (analog := re.fullmatch(r"A([0-9]{1,2})", pin.strip().upper())):
        return _FIRST_ANALOG + int(analog[1])
    if isinstance(pin, int) and not isinstance(pin, bool) and 0 <= pin <= 255:
        return pin
    raise InputError(f'A pin in link.pins is a number, or a name such as "A0", not {pin!r}.')


def shared_pins(pins: Pins, sonars: Iterable[int], steers: bool) -> list[str]:
    """A phrase for each pin that has two uses. Servos count only on a base that steers."""
    wanted = {
        "the serial line": _SERIAL,
        "a motor": pins.motors,
        "a motor's enable": pins.enables,
        "an encoder": pins.encoders,
        "a servo": pins.servos if steers else (),
        "a sonar": sonars,
    }
    uses = defaultdict(list)
    for use, taken in wanted.items():
        for pin in taken:
            uses[pin_number(pin)].append(use)
    shared = sorted(pin for pin in uses if len(uses[pin]) > 1)
    return [f"pin {pin} serves {' and '.join(uses[pin])}" for pin in shared]


def lost_pwm(pins: Pins, steers: bool) -> list[str]:
    lost = _SERVO_TIMER & set(map(pin_number, pins.motors)) if steers else set()
    return [f"the Servo library takes PWM from the motor on pin {pin}" for pin in sorted(lost)]
