"""The same env, and the same agent, on a real robot."""

from wheelbase.hardware.drivers.base import Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.on_robot import OnRobot

__all__ = ["Driver", "LinkError", "OnRobot", "Telemetry", "Twist"]
