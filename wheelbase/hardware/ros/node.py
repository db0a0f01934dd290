"""A ROS 2 node that keeps to itself."""

import importlib
import os
import time
from collections.abc import Callable
from typing import Any

from wheelbase.errors import InputError, MissingExtraError

_LONGEST_SPIN = 0.03  # [s]


def ros_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {name.partition('.')[0]} from your ROS 2, and Python cannot load it "
            f"({error}). Install it, source ROS's setup.bash, and use the Python that ROS uses."
        ) from error


def message_class(kind: str) -> Any:
    """From a name such as sensor_msgs/msg/Imu."""
    package, _, name = kind.split("/")
    return getattr(ros_module(f"{package}.msg"), name)


class Node:
    """It has a context of its own. ROS's usual one shuts down at Ctrl-C, before a stop is sent."""

    def __init__(self, name: str, namespace: str) -> None:
        rclpy = ros_module("rclpy")
        self._qos = ros_module("rclpy.qos")
        self._context = ros_module("rclpy.context").Context()
        self._context.init(args=[])
        try:
            self.node = rclpy.create_node(
                f"{name}_{os.getpid()}",
                context=self._context,
                namespace=namespace or "/",
                start_parameter_services=False,
                enable_rosout=False,
            )
        except Exception as error:  # rclpy's errors share no base class
            self._context.shutdown()
            cause = " ".join(str(error).split())
            raise InputError(f"A ROS 2 robot's port is its namespace. {cause}") from None
        self._executor = ros_module("rclpy.executors").SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._handled = 0

    def publisher(self, kind: str, topic: str, reliable: bool = True) -> Any:
        message, quality = message_class(kind), self._quality(reliable, depth=10)
        return self.node.create_publisher(message, self.resolve(topic), quality)

    def subscribe(
        self, kind: str, topic: str, take: Callable[[Any], None], depth: int, reliable: bool = False
    ) -> None:
        """Best effort hears publishers of both kinds."""

        def handle(message: Any) -> None:
            self._handled += 1
            take(message)

        message, quality = message_class(kind), self._quality(reliable, depth)
        self.node.create_subscription(message, self.resolve(topic), handle, quality)

    def resolve(self, topic: str) -> str:
        try:
            return str(self.node.resolve_topic_name(topic))
        except Exception:
            raise InputError(f"{topic!r} is not a valid name for a ROS 2 topic.") from None

    def spin(self, wait: float = 0.0) -> None:
        """Handle all that has come, waiting so long for the first."""
        deadline = time.monotonic() + wait + _LONGEST_SPIN
        # An executor takes one message of each topic in a round, and ends it with an idle call.
        # So only a second idle call shows that no queue holds more.
        idle = 0
        while idle < 2 and time.monotonic() < deadline:
            handled = self._handled
            self._executor.spin_once(timeout_sec=wait)
            idle = idle + 1 if self._handled == handled else 0
            wait = 0.0

    def stamp(self, message: Any, frame: str) -> Any:
        message.header.stamp = self.node.get_clock().now().to_msg()
        message.header.frame_id = frame
        return message

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def _quality(self, reliable: bool, depth: int) -> Any:
        policy = self._qos.ReliabilityPolicy
        reliability = policy.RELIABLE if reliable else policy.BEST_EFFORT
        return self._qos.QoSProfile(depth=depth, reliability=reliability)
