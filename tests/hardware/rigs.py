"""Emulated robots for tests: over a real port in real time, or wired to the guard with no clock."""

import contextlib
import dataclasses
import math
from pathlib import Path

import numpy as np

from wheelbase.formats.settings import read_settings
from wheelbase.hardware import OnRobot, Telemetry, guard
from wheelbase.hardware.emulators.chassis import Chassis
from wheelbase.hardware.emulators.faults import Faults, Hidden
from wheelbase.hardware.emulators.scenery import Scenery
from wheelbase.hardware.emulators.server import serve
from wheelbase.hardware.guard import Abilities, Guard
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.scans import Scan
from wheelbase.hardware.shaping import Creep, trimmed

ROBOTS = Path(__file__).parents[2] / "configs" / "robots"


def robot_named(name, **limits):
    robot = read_settings(ROBOTS / f"{name}.toml", Robot)
    return dataclasses.replace(robot, limits=dataclasses.replace(robot.limits, **limits))


def edited(folder, name, *replacements, extra=""):
    """A copy of a shipped robot file, with (old, new) pairs of text replaced."""
    text = (ROBOTS / f"{name}.toml").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (path := folder / f"{name}.toml").write_text(text + extra)
    return path


def be_patient(monkeypatch):
    """A busy test machine must not be taken for a stalled agent or a silent sensor."""
    build = Guard.__init__

    def patient(self, *arguments):
        build(self, *arguments)
        self.deadlines = dict.fromkeys(self.deadlines, 1.5)

    monkeypatch.setattr(Guard, "__init__", patient)
    monkeypatch.setattr(guard, "AGENT_DEADLINE", 3.0)
    monkeypatch.setattr("wheelbase.hardware.stepper._SENSOR_DEADLINE", 3.0)


def emulator_of(robot, **keywords):
    path = ROBOTS / f"{robot}.toml" if isinstance(robot, str) else robot
    return contextlib.closing(serve(read_settings(path, Robot), **keywords))


@contextlib.contextmanager
def on_robot(robot, env, arm=True, log=None, **keywords):
    """`robot` is a shipped file's name, or a path. The keywords are the emulator's."""
    path = ROBOTS / f"{robot}.toml" if isinstance(robot, str) else robot
    with (
        emulator_of(path, **keywords) as emulator,
        contextlib.closing(OnRobot(env, path, emulator.port, arm, log)) as real,
    ):
        yield real, emulator


def until_truncated(env, action, steps=100):
    """The last info."""
    for _ in range(steps):
        *_, truncated, info = env.step(action)
        if truncated:
            return info
    raise AssertionError(f"still driving after {steps} steps")


class Bench:
    """A guard wired straight to a chassis. Range sensors report at the end of each `sweep`."""

    def __init__(self, robot, wiring=(), wall=math.inf, sweep=0.15, cycle=0.03, **hidden):
        self.robot, self.now, self._cycle, self._sweep = robot, 0.0, cycle, sweep
        self.scenery = Scenery(robot, wall)
        self.chassis = Chassis(robot, self.scenery, Faults(wiring=set(wiring)), Hidden(**hidden))
        carries = ("lidar",) if robot.lidar.source == "measured" else ()
        abilities = Abilities(two_motors=robot.protocol == "arduino", carries=carries)
        self.robot = robot = dataclasses.replace(
            robot,
            imu=dataclasses.replace(robot.imu, source="simulated"),
            sonar=dataclasses.replace(robot.sonar, deadline=2.0 * sweep + 0.1),
        )
        self.guard = Guard(robot, True, abilities)
        self._creep = Creep(robot.limits.least_speed)
        self._swept, self._ranges = -math.inf, {}
        self.sent, self.heard = [], []  # (time, speed, steering) and (time, distance, turn)
        self.spoil = lambda sonar: sonar
        self.deaf = False
        self.least_gap = self.scenery.gap
        self.idle(4.0 * sweep + 0.1)
        self.guard.release()

    def idle(self, seconds):
        self.run(None, seconds)

    def run(self, command, seconds):
        """`command` is a speed and a wheel angle, or a function that gives them."""
        end = self.now + seconds
        while self.now < end and not (command and self.guard.reason):
            if command:
                self.guard.request(*(command() if callable(command) else command), self.now)
            if not self.deaf:
                self._listen()
            self._send()
            self.chassis.advance(self._cycle)
            self.now += self._cycle
            self.least_gap = min(self.least_gap, self.scenery.gap)

    def _listen(self):
        distance, turn = self.chassis.counted
        self.heard.append((self.now, distance, self.chassis.turn))
        ranges = {}
        if self.now - self._swept >= self._sweep:
            ranges, self._ranges, self._swept = self._ranges, self._measure(), self.now
        turn = turn if self.guard.two_wheels else None
        self.guard.hear(Telemetry(distance, turn, **ranges), self.now)

    def _measure(self):
        if self.guard.lidar:
            angles = np.radians(np.arange(360.0))
            ranges = self.scenery.scan(angles, 8.0)
            ranges[ranges < 0.12] = math.nan
            return {"lidar": Scan(ranges, 0.0, angles[1], 0.12, 8.0)}
        sonar = {channel: self.chassis.sonar(channel) for channel in self.robot.sonar.thresholds}
        return {"sonar": self.spoil(sonar)}

    def _send(self):
        if (twist := self.guard.permit(self.now)) is None:
            self.sent.append((self.now, 0.0, self.chassis.wanted_steering))
            self.chassis.command(self.now, 0.0)
            return
        twist = trimmed(twist, self.robot)
        self.sent.append((self.now, twist.speed, twist.steering))
        twist = self._creep.pulse(twist, self.guard.odometer.latest.distance, self.now)
        self.chassis.command(self.now, twist.speed, twist.turn_rate)
        self.chassis.wanted_steering = twist.steering
