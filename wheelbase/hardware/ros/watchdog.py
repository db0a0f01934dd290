"""A process that stops the robot if the link's own dies or hangs.

Some bases, such as the TurtleBot3, keep to their last command for ever. This file is also the
script of that process, so it imports nothing of Wheelbase.
"""

import contextlib
import importlib
import os
import select
import subprocess
import sys
import time

_PATIENCE = 0.22  # [s] without a beat
_STOPPING = 1.0  # [s] for which stops are sent, after the link has died
_INTERVAL = 0.02  # [s] between them
_START_UP = 20.0  # [s]
_MOVING, _STANDING = b"m", b"s"


class Watchdog:
    def __init__(self, kind: str, topic: str, frame: str) -> None:
        """`topic` is the command's full name, and `kind` its type."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, kind, topic, frame],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # out of the reach of Ctrl-C, and of a closing terminal
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        os.set_blocking(self._pipe.fileno(), False)

    def ready(self) -> bool:
        """Waits until it can reach the robot, or has failed."""
        output = self._process.stdout
        assert output
        with output:
            return bool(select.select([output], [], [], _START_UP)[0] and output.read(1))

    def beat(self, moving: bool) -> None:
        try:
            self._pipe.write(_MOVING if moving else _STANDING)
        except BrokenPipeError:
            raise OSError("its watchdog process has died") from None

    def close(self) -> None:
        self._pipe.close()
        try:
            self._process.wait(_STOPPING + 0.5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _watch(kind: str, topic: str, frame: str) -> None:
    rclpy = importlib.import_module("rclpy")
    package, _, name = kind.split("/")
    stop = getattr(importlib.import_module(f"{package}.msg"), name)()  # all zeros
    rclpy.init(args=[])
    node = rclpy.create_node(f"wheelbase_watchdog_{os.getpid()}", start_parameter_services=False)
    publisher = node.create_publisher(type(stop), topic, 10)

    def send_stop() -> None:
        if hasattr(stop, "header"):
            stop.header.stamp, stop.header.frame_id = node.get_clock().now().to_msg(), frame
        publisher.publish(stop)

    deadline = time.monotonic() + _START_UP
    while not publisher.get_subscription_count() and time.monotonic() < deadline:
        time.sleep(_INTERVAL)
    with contextlib.suppress(BrokenPipeError):
        os.write(1, b"\n")

    moving, wait = False, _PATIENCE
    while True:
        if not select.select([0], [], [], wait)[0]:
            wait = _INTERVAL
            if moving:
                send_stop()
        elif beats := os.read(0, 4096):
            moving, wait = beats.endswith(_MOVING), _PATIENCE
        else:
            break
    for _ in range(round(_STOPPING / _INTERVAL) if moving else 0):
        send_stop()
        time.sleep(_INTERVAL)
    node.destroy_node()
    rclpy.try_shutdown()


if __name__ == "__main__":
    _watch(*sys.argv[1:])
