"""The ROS messages that can stand for a stream, and the fields that are read from each."""

import operator
from collections.abc import Iterator
from typing import Any

Fields = dict[str, float]


def _axes(prefix: str, axes: str = "xyz") -> list[str]:
    return [f"{prefix}.{axis}" for axis in axes]


def _twist(prefix: str) -> list[str]:
    return _axes(f"{prefix}linear") + _axes(f"{prefix}angular")


def _pose(prefix: str) -> list[str]:
    return _axes(f"{prefix}.position") + _axes(f"{prefix}.orientation", "xyzw")


_FIELDS = {
    "Odometry": _pose("pose.pose") + _twist("twist.twist."),
    "Twist": _twist(""),
    "TwistStamped": _twist("twist."),
    "TwistWithCovarianceStamped": _twist("twist.twist."),
    "Imu": _axes("angular_velocity") + _axes("linear_acceleration"),
    "NavSatFix": ["status.status", "latitude", "longitude"],
    "PoseStamped": _pose("pose"),
    "PoseWithCovarianceStamped": _pose("pose.pose"),
}
_GETTERS = {kind: operator.attrgetter(*paths) for kind, paths in _FIELDS.items()}
_POSES = ("PoseStamped", "PoseWithCovarianceStamped")

# The types by which each stream's topic is found, in order of preference.
FOUND_BY_TYPE = {
    "odometry": ("Odometry", "TwistWithCovarianceStamped"),
    "wheels": ("JointState",),
    "imu": ("Imu",),
    "gnss": ("NavSatFix",),
    "poles": (),
    "truth": ("PoseWithCovarianceStamped", "PoseStamped"),
}
# Those that are read only if the user names the topic, since they may as well be something else:
# a Twist is often a command, and a PoseArray a cloud of particles.
IF_NAMED = {
    "odometry": ("TwistStamped", "Twist"),
    "wheels": (),
    "imu": (),
    "gnss": ("Odometry", *_POSES),
    "poles": ("PoseArray",),
    "truth": ("Odometry",),
}


def rows_of(message: Any, kind: str) -> Iterator[Fields]:
    """The numbers in a message, by their fields' names. Most messages make one row."""
    if kind == "JointState":
        yield _joints(message)
    elif kind == "PoseArray":
        for pose in message.poses:
            yield {f"position.{axis}": getattr(pose.position, axis) for axis in "xyz"}
    else:
        yield dict(zip(_FIELDS[kind], _GETTERS[kind](message), strict=True))


def stamp_of(message: Any) -> float:
    """When it was measured [s], or 0 if it does not say."""
    header = getattr(message, "header", None)
    return float(header.stamp.sec + 1e-9 * header.stamp.nanosec) if header else 0.0


def _joints(message: Any) -> Fields:
    """Any of its lists may be empty."""
    return {
        f"{name}.{quantity}": float(value)
        for quantity in ("position", "velocity")
        for name, value in zip(message.name, getattr(message, quantity), strict=False)
    }
