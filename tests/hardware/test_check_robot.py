"""`check-robot`, and the robot files that are shipped."""

import dataclasses
import io
import math
import re
import sys
from pathlib import Path

import pytest

from tests.hardware.rigs import ROBOTS, edited, emulator_of, on_robot, robot_named
from tests.helpers import make
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.settings import build, read_settings
from wheelbase.hardware import directions, emulators
from wheelbase.hardware.drivers.vesc import VescSettings
from wheelbase.hardware.emulators.faults import Faults
from wheelbase.hardware.link import review
from wheelbase.hardware.robot import Robot

PINS = re.compile(r"\[link\.pins\].*?\n\n", re.DOTALL)
# An ATRV-Jr's sonars, by Player's configuration of it: each bank's first id, and its bearings.
LEFT = [45, 60, 75, 90, 90, 105, 120, 135]
BANKS = {
    0: [-150, -165, 180, 165, 150],
    16: LEFT,
    32: [30, 15, 0, -15, -30],
    48: [-a for a in LEFT],
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def check(cli, patient, monkeypatch):
    """Checks a robot file against an emulator, of that file unless another is named."""
    monkeypatch.setattr(directions, "_DURATION", 0.5)
    monkeypatch.setattr("wheelbase.hardware.link._PATIENCE", 1.0)

    def run(robot, *flags, played=None, **keywords):
        path = ROBOTS / f"{robot}.toml" if isinstance(robot, str) else robot
        with emulator_of(played or path, **keywords) as emulator:
            arguments = (path, "--port", emulator.port, "--seconds", 0.1, *flags)
            return *cli("check-robot", *arguments), emulator

    return run


def on_stock_pins(folder):
    """With the sonars' pins that clash, and no word of the sketch's."""
    path = edited(folder, "arduino", ("[7, 8, 9, 10, 12]", "[4, 7, 8, 11, 12]"), ("facing =", "#"))
    path.write_text(PINS.sub("", path.read_text()))
    return path


@pytest.mark.parametrize("path", sorted(ROBOTS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_file_raises_no_doubt_and_is_what_the_emulator_plays(path):
    robot = read_settings(path, Robot)
    assert review(robot) == []
    assert robot == read_settings(Path(emulators.__file__).with_name("robots") / path.name, Robot)


def test_the_atrvs_sonars_exist_and_face_as_highways_do():
    real = {first + i: angle for first, bank in BANKS.items() for i, angle in enumerate(bank)}
    sonar = robot_named("atrv").sonar
    assert sonar.facing == {str(channel): angle for channel, angle in real.items()}
    mounts = make("Highway", scenario="lab").unwrapped.briefing.sensors["sonar"].mounts
    for channel, mount in zip(sonar.channels, mounts, strict=True):
        assert abs(math.remainder(real[channel] - math.degrees(mount.yaw), 360.0)) < 15.01


def test_a_rear_sonar_that_is_read_as_the_front_is_pointed_out(patient, tmp_path):
    path = edited(tmp_path, "atrv", ("[33, 32,", "[0, 32,"))
    with (
        pytest.warns(InputWarning, match="Sonar 0 faces -150 degrees"),
        on_robot(path, make("Highway", scenario="lab")),
    ):
        pass


def test_the_vesc_has_f1tenths_numbers():
    robot = robot_named("vesc")
    link = build(VescSettings, robot.link)
    assert link.erpm_per_speed(robot) == pytest.approx(4614, abs=1)
    assert link.servo_centre - link.servo_gain * robot.limits.steering == pytest.approx(
        0.85, abs=1e-3
    )
    assert "travel ends at 0.263" in review(robot_named("vesc", steering=0.4))[0]


@pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])
def test_it_shows_live_readings_and_every_sonar_without_moving(name, check):
    status, out, _, emulator = check(name, wall=1.0)
    assert (status, emulator.chassis.distance) == (0, 0.0)
    assert out.startswith("+0.00 m/s | ")
    listed = dict(re.findall(r"sonar (\d+): (\S+)", out))
    assert set(map(int, listed)) == set(emulator.chassis.robot.sonar.bearings)
    assert listed.get("7", listed.get("34", "1.00")) == "1.00"


def test_sonars_that_do_not_exist_are_named_with_those_that_do(check, tmp_path):
    path = edited(tmp_path, "atrv", ("[33, 32,", "[5, 6,"))
    path.write_text(path.read_text().partition("[sonar.facing]")[0])
    status, out, err, _ = check(path, played="atrv")
    assert (status, "sonar 5: not heard" in out) == (2, True)
    assert re.search(r"not used: 2:\S+ 16:.* 33:.* 54:", out)
    assert "sends no sonar 5, sonar 6. The ids that it sends are 0, 1, 2, 3, 4, 16," in err


def test_a_dead_sonar_fails_the_check(check):
    status, out, err, _ = check("arduino", faults=Faults(dead_sonars={9}))
    assert (status, "sonar 9: dead" in out, "sonar 9 is dead" in err) == (2, True, True)


def test_a_clash_is_told_before_any_pin_is_pinged(check, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", Terminal("n\n"))
    status, _, err, emulator = check(on_stock_pins(tmp_path))
    assert (status, emulator.firmware.pinged) == (130, set())
    for clash in (
        "pin 3 serves an encoder and a servo",
        "pin 4 serves a servo and a sonar",
        "pin 12 serves a motor's enable and a sonar",
        "takes PWM from the motor on pin 9",
    ):
        assert clash in err


def test_a_clash_with_the_files_own_pins_is_refused(tmp_path):
    robot = read_settings(edited(tmp_path, "arduino", ('["A2", "A3"]', '["A2", 12]')), Robot)
    with pytest.raises(InputError, match="pin 12 serves a motor's enable and a sonar"):
        review(robot)
    assert review(dataclasses.replace(robot, sonar=robot_named("vesc").sonar)) == []


def test_the_stock_sketchs_runaway_fails_the_armed_check(check, tmp_path):
    faults = Faults(wiring={"stock-sketch"})
    status, _, err, emulator = check(on_stock_pins(tmp_path), "--arm", faults=faults)
    assert (status, "pins clash" in err) == (2, True)
    assert "the left wheel does not answer" in err
    assert emulator.chassis.disabled == {1}  # by the ping of pin 12
    assert emulator.chassis.wanted_speed == 0.0


@pytest.mark.parametrize(
    ("name", "wiring", "words"),
    [
        ("arduino", "swapped-encoder", "the left wheel runs in the wrong direction"),
        ("atrv", "dead-motor", "the right wheel does not answer"),
        ("vesc", "swapped-encoder", "the motor runs in the wrong direction"),
    ],
)
def test_the_armed_check_names_what_is_miswired(name, wiring, words, check):
    status, _, err, _ = check(name, "--arm", faults=Faults(wiring={wiring}))
    assert (status, words in err) == (2, True)


@pytest.mark.parametrize(
    ("name", "answers", "status", "words"),
    [
        ("arduino", "y\n" * 4, 0, "the steering: confirmed by eye"),
        ("vesc", "y\ny\nn\n", 2, "The steering goes the wrong way"),
        ("vesc", "n\n", 130, "on blocks"),
        ("atrv", None, 0, "the right wheel: NOT CONFIRMED"),
    ],
)
def test_the_armed_check_asks_what_only_eyes_can_tell(
    name, answers, status, words, check, monkeypatch
):
    if answers:
        monkeypatch.setattr("sys.stdin", Terminal(answers))
    found, out, err, emulator = check(name, "--arm")
    assert (found, words in out + err) == (status, True)
    assert (emulator.chassis.moved_at > 0.0) == (status != 130)


def test_without_ros_it_says_what_is_missing(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    status, _, err = cli("check-robot", ROBOTS / "turtlebot3.toml")
    assert (status, "needs rclpy from your ROS 2" in err) == (2, True)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("turtlebot3", ('scan = "scan"', ""), "name its topic as link.scan"),
        ("turtlebot3", ('"TwistStamped" ', '"AckermannDriveStamped" '), "takes Twist or"),
        ("turtlebot3", ("[body]", "[bodi]"), "Did you mean 'body'"),
        ("vesc", ("[wheels]", '[imu]\nsource = "measured"\n[wheels]'), "vesc carries no imu"),
        ("vesc", ("servo_min = 0.15", "servo_min = 0.6"), "between servo_min and servo_max"),
        ("atrv", ("34 = 0", "front = 0"), "pins or ids, not 'front'"),
        ("atrv", ("34 = 0", "34 = nan"), "sonar.facing.34 must be a number"),
        ("arduino", ('"A2"', '"D2"'), "not 'D2'"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_a_port_is_opened(name, change, words, cli, tmp_path):
    status, _, err = cli("check-robot", edited(tmp_path, name, change), "--port", "no such port")
    assert status == 2
    assert words in err
