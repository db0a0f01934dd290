"""Real ROS 2, in real time. `make test-ros` runs these, away from every network.

They check that the robot stops, and benchmarks/faults.py how soon.
"""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.over_the_link import emulator_process
from tests.hardware.rigs import ROBOTS, be_patient, edited, emulator_of, on_robot, until_truncated
from tests.helpers import finish, make
from wheelbase.envs.batch import Batch
from wheelbase.hardware import LinkError, OnRobot
from wheelbase.hardware.drivers import ros2
from wheelbase.hardware.emulators.faults import Faults, Hidden
from wheelbase.hardware.ros.node import Node
from wheelbase.world.outcome import Outcome

ISOLATED = "WHEELBASE_LOOPBACK" in os.environ
pytestmark = [
    pytest.mark.skipif(not ISOLATED, reason="run by make test-ros, in a network namespace"),
    pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning"),
]
STANDS_IN = ("stands_in = false", "stands_in = true")


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    be_patient(monkeypatch)
    monkeypatch.setattr(ros2, "_GYRO_REST", 0.5)


def lab():
    return make("Highway", scenario="lab")


def wait_for(condition, seconds=30.0):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("turtlebot3", []),
        (
            "turtlebot3",
            [('type = "TwistStamped"', 'type = "Twist"'), ('port = "/" ', 'port = "/tb_1" ')],
        ),
        ("f1tenth", []),
    ],
    ids=["TwistStamped", "Twist in a namespace", "AckermannDriveStamped"],
)
def test_it_drives_as_the_env_would_and_the_gyro_corrects_the_heading(name, changes, tmp_path):
    slipping = Hidden(odometry_turn_gain=1.4, steering_gain=0.8)
    with on_robot(edited(tmp_path, name, *changes), lab(), hidden=slipping) as (env, emulator):
        env.reset(seed=0)
        start = env.unwrapped.scene().pose
        infos = [env.step([0.5, 0.25])[4] for _ in range(20)]
        for _ in range(10):
            env.step([-1.0, 0.0])
        pose, chassis = env.unwrapped.scene().pose, emulator.chassis
    assert np.median([info["speed"] for info in infos[12:]]) == pytest.approx(0.45, rel=0.15)
    assert math.dist(pose[:2], start[:2]) * env.scale == pytest.approx(chassis.distance, rel=0.05)
    assert chassis.turn > 0.15  # to the left
    assert pose[2] - start[2] == pytest.approx(chassis.turn, rel=0.1)
    assert (infos[-1]["measured"], infos[-1]["truth"]) == ("odometry,imu", "odometry")


def test_seva_leaves_a_space_with_the_lidar_for_its_sonars(tmp_path):
    path, world = edited(tmp_path, "f1tenth", STANDS_IN), Batch("PullOut-v0", {}, 1)
    with on_robot(path, make("PullOut"), world=world) as (env, emulator):
        info = finish(env, "seva", seed=0)[1]
        wait_for(lambda: emulator.scenery.outcome, 3.0)
    assert (info["measured"], info["stop_reason"]) == ("odometry,imu,lidar", "")
    assert emulator.scenery.outcome == Outcome.SUCCESS


def test_the_lidar_reads_as_the_tasks_own_lidars_do(tmp_path):
    world = Batch("TrafficJam-v0", {"noise": 0.0}, 1)
    with on_robot(edited(tmp_path, "f1tenth", STANDS_IN), make("TrafficJam"), world=world) as (
        env,
        _,
    ):
        seen = env.briefing.layout.decode(env.reset(seed=5)[0])["lidar"][:2]  # another street
    true = world.states["readings"]["lidar"][0][:2]
    near = true < 30.0
    assert near.sum() > 10
    assert np.median(np.abs(seen - true)[near]) < 0.25  # 3 cm on the robot
    assert np.mean(seen[true == true.max()] > 0.99 * true.max()) > 0.9  # no return stays none


def test_the_lidar_stops_it_short_of_a_wall_and_lets_it_back_away():
    with on_robot("f1tenth", make("Parking", scenario="empty"), wall=0.8) as (env, emulator):
        env.reset(seed=0)
        assert "the lidar is under" in until_truncated(env, [1.0, 0.0])["stop_reason"]
        env.reset(seed=0)
        assert 0.0 < emulator.scenery.gap < 0.3
        assert [env.step([-1.0, 0.0])[4]["stop_reason"] for _ in range(10)] == [""] * 10


def test_ranges_fixes_and_pictures_reach_the_agent(tmp_path):
    (tmp_path / "cam.toml").write_text(
        "width=640\nheight=480\nfocal_px=500\nhorizon_row=160\nmount_height=0.1"
    )
    ranges = [f"sonar{index}" for index in range(16)]
    topics = f'scan = "scan"\nimage = "image_raw"\nranges = {ranges}'
    sensors = (
        f'[sonar]\nsource = "measured"\nchannels = {list(range(16))}\nstop_below = [0.0]\n'
        '[camera]\nsource = "measured"\nfile = "cam.toml"\n'
    )
    path = edited(tmp_path, "turtlebot3", ('scan = "scan"', topics), extra=sensors)
    env = make("Highway", scenario="lab", observation="camera")
    with on_robot(path, env, wall=0.45) as (env, _):
        seen = env.briefing.layout.decode(env.reset(seed=0)[0])
    assert seen["sonar"] == pytest.approx([0.45 / env.scale] + [2.0] * 15, abs=1e-3)
    assert seen["image"][0, 0].tolist() == [100, 160, 220]

    receiver = '[gnss]\nsource = "measured"\nheading = 1.0\n'
    path = edited(
        tmp_path, "f1tenth", ('scan = "scan"', 'scan = "scan"\nfix = "fix"'), extra=receiver
    )
    with on_robot(path, make("TrafficJam")) as (env, _):
        env.reset(seed=0)
        start, errors = env.unwrapped.scene().pose, []
        for _ in range(30):
            seen = env.briefing.layout.decode(env.step([0.4, 0.0])[0])
            if seen["gnss_found"] > 0.5:
                errors.append(math.dist(seen["gnss"], env.unwrapped.scene().pose[:2]))
    assert math.dist(start[:2], env.unwrapped.scene().pose[:2]) > 3.0
    assert len(errors) > 5
    assert np.median(errors) < 0.5


def test_the_gyro_shows_that_left_and_right_are_swapped():
    with on_robot("turtlebot3", lab(), faults=Faults(wiring={"swapped-sides"})) as (env, _):
        env.reset(seed=0)
        assert "turns in the wrong direction" in until_truncated(env, [0.0, 0.6])["fault"]


def test_a_silent_topic_stops_it():
    with on_robot("turtlebot3", lab()) as (env, emulator):
        for topic, words in (("odom", "nothing new on odom"), ("scan", "lidar"), ("imu", "imu")):
            env.reset(seed=0)
            env.link.guard.deadlines["odometry"] = 0.6 if topic == "odom" else 1.5
            env.step([0.0, 0.0])
            emulator.faults.silent_after = {topic: 0.0}
            assert words in until_truncated(env, [0.0, 0.0])["stop_reason"]
            wait_for(lambda: emulator.chassis.wanted_speed == 0.0, 3.0)
            emulator.faults.silent_after = {}


def test_the_death_of_the_robots_node_ends_the_episode_with_stops():
    path, heard = ROBOTS / "turtlebot3.toml", []
    with (
        emulator_process(path) as (process, _),
        OnRobot(lab(), path, arm=True) as env,
        contextlib.closing(Node("witness", "/")) as witness,
    ):
        witness.subscribe("geometry_msgs/msg/TwistStamped", "cmd_vel", heard.append, 1)
        env.reset(seed=0)
        while not heard:
            env.step([0.0, 0.0])
            witness.spin()
        process.kill()
        assert until_truncated(env, [0.0, 0.0])["stop_reason"]
        wait_for(lambda: witness.spin(0.1) or heard[-1].twist.linear.x == 0.0, 5.0)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP, signal.SIGINT])
def test_a_robot_with_no_timeout_stops_when_our_process_dies_or_hangs(number, tmp_path):
    path = edited(tmp_path, "turtlebot3", ('[imu]\nsource = "measured"', "#"), ("0.27 ", "2.0 "))
    command = ["exercise", path, "--arm", "--log", tmp_path / "log"]
    with (
        emulator_of(path) as emulator,
        subprocess.Popen([sys.executable, "-m", "wheelbase", *command]) as process,
    ):
        try:
            wait_for(lambda: emulator.chassis.wanted_speed, 60.0)
            process.send_signal(number)
            wait_for(lambda: emulator.chassis.wanted_speed == 0.0, 5.0)
        finally:
            process.kill()


def test_check_robot_shows_the_lidar_and_sends_nothing(cli, tmp_path):
    path = edited(tmp_path, "turtlebot3", ('port = "/" ', 'port = "/alone" '))
    with emulator_of(path, wall=1.0) as emulator:
        sent = []
        emulator.chassis.command = lambda *command: sent.append(command)
        status, out, _ = cli("check-robot", path, "--seconds", 0.1)
    assert (status, sent) == (0, [])
    assert "lidar: nearest 1.0" in out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (('type = "TwistStamped"', 'type = "Twist"'), "/cmd_vel takes TwistStamped"),
        (('odometry = "odom"', 'odometry = "wheel_odom"'), "no Odometry on /wheel_odom.*/odom"),
    ],
)
def test_a_wrong_topic_or_type_is_named(change, words, tmp_path, monkeypatch):
    monkeypatch.setattr(ros2, "_DISCOVERY", 3.0)
    with emulator_of("turtlebot3"), pytest.raises(LinkError, match=words):
        OnRobot(lab(), edited(tmp_path, "turtlebot3", change))
