"""Decides whether the robot may move, and how fast. It touches no port and no clock."""

import math
from collections.abc import Mapping

from wheelbase.hardware.robot import Robot

# With a link cycle of at most 0.1 s, these keep a stop within 0.3 s of its cause.
AGENT_DEADLINE = 0.2  # [s] without a sign of life
TELEMETRY_DEADLINE = 0.2
SONAR_DEADLINE = 0.6  # an Arduino pings one sonar a cycle


class Guard:
    """`reason` says why the robot must stand, and is None while it may move."""

    def __init__(self, robot: Robot, armed: bool) -> None:
        self._limits, self._thresholds, self._armed = robot.limits, robot.sonar.thresholds, armed
        self.reason: str | None = "no episode"
        self._request: tuple[float, float, float] | None = None  # speed, steering, and when
        self._heard, self._then = -math.inf, 0.0
        self._echoes = dict.fromkeys(self._thresholds, (-math.inf, 0))  # when, and how often near
        self.speed = self.steering = 0.0

    def release(self) -> None:
        """At a reset. The robot still stands until the first request."""
        self._request, self.reason = None, None

    def halt(self, reason: str) -> None:
        """The first reason stays until the next release."""
        self.reason = self.reason or reason

    def request(self, speed: float, steering: float, now: float) -> None:
        if not math.isfinite(speed + steering):
            self.halt("the command is not a number")
        self._request = speed, steering, now

    def hear(self, odometry: bool, sonar: Mapping[int, float], now: float) -> None:
        self._heard = now if odometry else self._heard
        for channel in sonar.keys() & self._thresholds.keys():
            near = sonar[channel] < self._thresholds[channel]
            self._echoes[channel] = now, (self._echoes[channel][1] + 1) * near

    def permit(self, now: float) -> tuple[float, float] | None:
        """The speed and steering to send now, or None for a stop."""
        elapsed, self._then, request = min(now - self._then, 0.1), now, self._request
        if request and (fault := self._fault(now, request[2])):
            self.halt(fault)
        if self.reason or not self._armed or request is None:
            self.speed = 0.0
            return None
        limits = self._limits
        self.speed = _toward(self.speed, request[0], limits.speed, limits.acceleration * elapsed)
        self.steering = _toward(
            self.steering, request[1], limits.steering, limits.steering_rate * elapsed
        )
        return self.speed, self.steering

    def _fault(self, now: float, requested: float) -> str | None:
        if now - requested > AGENT_DEADLINE:
            return "the agent stalled"
        if now - self._heard > TELEMETRY_DEADLINE:
            return "the telemetry is stale"
        for channel, (heard, near) in self._echoes.items():
            if near >= 2:  # one near echo alone is usually a stray pulse
                return f"sonar {channel} is under its threshold"
            if now - heard > SONAR_DEADLINE:
                return f"sonar {channel} is silent"
        return None


def _toward(value: float, wanted: float, limit: float, step: float) -> float:
    return min(max(min(max(wanted, -limit), limit), value - step), value + step)
