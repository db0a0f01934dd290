"""Serial ports, whatever pyserial URL names them."""

import errno
from typing import Any

from wheelbase.errors import InputError

_WRITE_TIMEOUT = 0.5  # [s]; pyserial counts a pause of this process against it too
_MOST_BYTES = 65_536  # in one go, so that a flood cannot hold the link up


class LinkError(OSError):
    """The robot cannot be reached, or does not speak the protocol."""


def open_port(url: str, baud: int) -> Any:
    """For this program alone: two that shared a robot would each undo the other's stops."""
    import serial

    if not url:
        raise InputError("Name the robot's port, with port= or --port or in its file.")
    write_timeout = None if url.lower().startswith("rfc2217://") else _WRITE_TIMEOUT  # it has none
    try:
        return serial.serial_for_url(
            url, baud, timeout=0, write_timeout=write_timeout, exclusive=True
        )
    except (OSError, ValueError) as error:
        busy = getattr(error, "errno", None) in (errno.EAGAIN, errno.EBUSY)
        cause = "it is in use by another program or env." if busy else error
        raise LinkError(f"Cannot open {url}: {cause}") from None


def read_waiting(port: Any) -> bytes:
    """All that has arrived. Over a network, one read may give as little as one byte of it."""
    data = bytearray()
    while len(data) < _MOST_BYTES and (waiting := port.in_waiting):
        data += port.read(waiting if port.timeout else _MOST_BYTES)
    return bytes(data)
