"""The contract of every driver, through real pyserial and the emulators.

These run in real time. They check that the robot stops, and benchmarks/faults.py how soon.
"""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.faults import FAULTS, FORWARD, emulated, time_to_stop
from tests.formats.test_nmea import sentence
from tests.helpers import make
from wheelbase import make_agent
from wheelbase.envs.batch import Batch
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.images import write_image
from wheelbase.formats.settings import read_settings
from wheelbase.hardware import LinkError, OnRobot, guard
from wheelbase.hardware.emulators import server
from wheelbase.hardware.emulators.server import Emulator, Faults
from wheelbase.hardware.robot import Robot

pytestmark = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
every_robot = pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])


@pytest.fixture
def patient(monkeypatch):
    """A busy test machine must not be taken for a stalled agent."""
    for deadline in ("AGENT_DEADLINE", "TELEMETRY_DEADLINE", "SONAR_DEADLINE"):
        monkeypatch.setattr(guard, deadline, 3.0)
    monkeypatch.setattr("wheelbase.hardware.stepper._SENSOR_DEADLINE", 3.0)


@contextlib.contextmanager
def on_robot(name, env, faults=None, world=None, path=None, arm=True, **rest):
    path = path or f"configs/robots/{name}.toml"
    with (
        contextlib.closing(Emulator(read_settings(path, Robot), world, faults)) as emulator,
        contextlib.closing(OnRobot(env, path, emulator.port, arm, **rest)) as real,
    ):
        yield real, emulator


def changed(folder, name, extra):
    (path := folder / "robot.toml").write_text(
        Path(f"configs/robots/{name}.toml").read_text() + extra
    )
    return path


@every_robot
def test_it_drives_as_the_env_would_over_a_bad_cable(name, patient):
    faults = Faults(boot_delay=0.3, latency=0.004, split=0.3, corrupt=0.03, drop=0.03, wrap=True)
    with on_robot(name, make("Highway", scenario="lab"), faults) as (env, emulator):
        env.reset(seed=0)
        start, speeds = env.unwrapped.scene().pose, []
        for _ in range(15):
            observation, _, _, _, info = env.step([0.5, 0.1])
            speeds.append(env.unwrapped.layout.decode(observation)["speed"])
        assert observation in env.observation_space
        assert np.median(speeds[7:]) == pytest.approx(0.45, rel=0.2)
        pose, chassis = env.unwrapped.scene().pose, emulator.chassis
        assert math.dist(pose[:2], start[:2]) * env.scale == pytest.approx(
            chassis.distance, rel=0.15
        )
        assert pose[2] - start[2] == pytest.approx(chassis.turn, abs=0.02)
        assert chassis.turn > 0.03  # to the left
        assert info["truth"] == ("unknown" if name == "atrv" else "odometry")
        assert math.isnan(info["distance"]) == (name == "atrv")
    assert chassis.wanted_speed == 0.0  # not None, which is a coasting VESC


@every_robot
def test_every_fault_stops_it_until_the_next_reset(name):
    with emulated(name) as (env, emulator):
        assert [fault for fault in FAULTS if time_to_stop(env, emulator, fault) > 1.0] == []


@every_robot
def test_unarmed_it_never_moves_and_a_lost_port_is_named(name, patient, cli):
    with on_robot(name, make("Highway", scenario="lab"), arm=False) as (env, emulator):
        env.reset(seed=0), env.step(FORWARD), env.step(FORWARD)
        assert emulator.chassis.distance == 0.0
        emulator.faults.unplug_after = 0.0
        with pytest.raises(LinkError, match=emulator.port):
            [env.step(FORWARD) for _ in range(20)]


@every_robot
def test_check_robot_reports_without_moving(name, cli):
    path = f"configs/robots/{name}.toml"
    robot = read_settings(path, Robot)
    assert robot == read_settings(Path(server.__file__).with_name("robots") / f"{name}.toml", Robot)
    with contextlib.closing(Emulator(robot)) as emulator:
        status, out, _ = cli("check-robot", path, "--port", emulator.port)
    assert (status, out.count("sonar"), emulator.chassis.distance) == (
        0,
        len(robot.sonar.channels),
        0,
    )


def test_sigterm_brakes_the_car():
    with contextlib.closing(Emulator(read_settings("configs/robots/vesc.toml", Robot))) as emulator:
        robot = ("--robot", "configs/robots/vesc.toml", "--port", emulator.port, "--arm")
        with subprocess.Popen(
            [sys.executable, "-m", "wheelbase", "run", "TrafficJam", *robot]
        ) as process:
            while not emulator.chassis.wanted_speed and process.poll() is None:
                time.sleep(0.02)
            process.terminate()
        assert (process.returncode, emulator.chassis.wanted_speed) == (-signal.SIGTERM, 0.0)


def test_measured_sonar_reaches_the_agent_and_stops_the_robot(patient, monkeypatch):
    world = Batch("Parking", {"scenario": "between", "noise": 0.0}, 1)
    with on_robot("arduino", make("Parking", scenario="empty"), world=world) as (env, emulator):
        seen = env.unwrapped.layout.decode(env.reset(seed=0)[0])
        assert seen["sonar"] == pytest.approx(world.states["readings"]["sonar"][0], abs=0.026)
        monkeypatch.setattr(emulator.chassis, "sonar", lambda channel: 0.02)
        info = next(step[4] for step in (env.step([1.0, 0.0]) for _ in range(30)) if step[3])
        assert "under its threshold" in info["stop_reason"]


def test_a_task_beyond_the_robot_is_refused_before_the_port_is_opened():
    with pytest.raises(ValueError, match=r"asks for speed of 4\.63 m/s"):
        OnRobot(make("Highway"), "configs/robots/atrv.toml", port="no such port", arm=True)


class Lidar:
    name = "lidar"

    def __init__(self, briefing, scale):
        pass

    def read(self):
        return {"lidar": np.full((3, 128), 7.0)}, time.monotonic()


def test_a_camera_a_receiver_and_a_users_sensor_replace_their_fields(patient, tmp_path):
    write_image(tmp_path / "frame0.png", np.full((540, 960, 3), (200, 10, 10), np.uint8))
    (tmp_path / "cam.toml").write_text(
        "width=960\nheight=540\nfocal_px=900\nhorizon_row=200\nmount_height=0.2"
    )
    master, slave = os.openpty()
    extra = f'[camera]\nsource="measured"\ndevice="{tmp_path}/frame%d.png"\nfile="cam.toml"\n'
    path = changed(
        tmp_path, "vesc", extra + f'[gnss]\nsource="measured"\nport="{os.ttyname(slave)}"'
    )
    path.write_text('sensors = ["tests.hardware.test_on_robot:Lidar"]\n' + path.read_text())
    with on_robot("vesc", make("TrafficJam", observation="camera"), path=path) as (env, _):
        start = env.briefing.layout.decode(env.reset(seed=0)[0])["gnss"]
        for lon in ("00000.0000", "00000.0010"):  # 1.855 m to the east
            os.write(
                master, sentence(f"GPGGA,120000.00,0000.0000,N,{lon},E,1,08,0.9,5.4,M,46.9,M,,")
            )
        observation, *_, info = env.step([0.0, 0.0])
    seen = env.briefing.layout.decode(observation)
    assert info["measured"] == "odometry,camera,gnss,lidar"
    assert (seen["image"][0, 0].tolist(), seen["lidar"].mean()) == (
        [200, 10, 10],
        pytest.approx(7.0),
    )
    assert seen["gnss"] - start == pytest.approx((1.855 / env.scale, 0.0), abs=0.1)
    assert env.briefing.sensors["pinhole"].mount_height == pytest.approx(0.2 / env.scale)


def test_a_run_is_saved_as_a_log_that_localize_reads(patient, tmp_path, cli):
    log = tmp_path / "log"
    with on_robot("vesc", make("Localization"), log=log) as (env, _):
        agent, (observation, _) = make_agent("gps-ekf", env), env.reset(seed=0)
        start = ",".join(map(str, env.unwrapped.scene().pose))
        for _ in range(130):
            observation = env.step(agent.act(observation))[0]
        assert len(DriveLog(log).read("wheels")) == 260  # flushed as it goes
    assert (
        cli(
            "localize",
            log,
            "--map",
            log / "map.csv",
            f"--start={start}",
            "--out",
            tmp_path / "p.csv",
        )[0]
        == 0
    )
    last = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)[-1]
    assert last[1:3] == pytest.approx(env.unwrapped.scene().pose[:2], abs=0.6)
    assert (
        cli("calibrate", log, "--circumference", 0.345, "--track", 0.25, "--out", tmp_path)[0] == 0
    )
