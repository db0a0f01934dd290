"""The contract of every driver, through real pyserial and the emulators.

These run in real time. They check that the robot stops, and benchmarks/faults.py how soon.
"""

import contextlib
import math
import signal
import subprocess
import sys
import time

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.monitor import Monitor

from benchmarks.faults import FAULTS, FORWARD, emulated, time_to_stop
from tests.hardware.rigs import ROBOTS, emulator_of, on_robot, robot_named, until_truncated
from tests.helpers import make
from wheelbase import make_agent
from wheelbase.envs.batch import Batch
from wheelbase.errors import InputWarning
from wheelbase.formats.drive_log import DriveLog
from wheelbase.hardware import LinkError, OnRobot
from wheelbase.hardware.emulators.faults import Faults, Hidden
from wheelbase.hardware.link import Link

pytestmark = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
every_robot = pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])


@every_robot
def test_it_drives_as_the_env_would_over_a_bad_cable(name, patient):
    faults = Faults(boot_delay=0.3, latency=0.004, split=0.3, corrupt=0.03, drop=0.03, wrap=True)
    with on_robot(name, make("Highway", scenario="lab"), faults=faults) as (env, emulator):
        env.reset(seed=0)
        start, speeds = env.unwrapped.scene().pose, []
        for _ in range(20):
            observation, _, _, _, info = env.step([0.5, 0.1])
            speeds.append(env.unwrapped.layout.decode(observation)["speed"])
        assert observation in env.observation_space
        assert np.median(speeds[10:]) == pytest.approx(0.45, rel=0.2)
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


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_end_brakes_the_car(number):
    with emulator_of("vesc") as emulator:
        robot = ("--robot", "configs/robots/vesc.toml", "--port", emulator.port, "--arm")
        with subprocess.Popen(
            [sys.executable, "-m", "wheelbase", "run", "TrafficJam", *robot]
        ) as process:
            while not emulator.chassis.wanted_speed and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(number)
        assert (process.returncode, emulator.chassis.wanted_speed) == (-number, 0.0)


def test_measured_sonar_reaches_the_agent(patient):
    world = Batch("Parking-v0", {"scenario": "between", "noise": 0.0}, 1)
    with on_robot("arduino", make("Parking", scenario="empty"), world=world) as (env, _):
        seen = env.unwrapped.layout.decode(env.reset(seed=0)[0])
    assert seen["sonar"] == pytest.approx(world.states["readings"]["sonar"][0], abs=0.026)


def test_it_stops_short_of_a_wall_and_may_back_away(patient):
    with on_robot("arduino", make("Parking", scenario="empty"), wall=0.3) as (env, emulator):
        env.reset(seed=0)
        assert "sonar 7 is under its threshold" in until_truncated(env, [0.5, 0.0])["stop_reason"]
        env.reset(seed=0)
        assert 0.0 < emulator.scenery.gap < 0.15
        assert [env.step([-1.0, 0.0])[4]["stop_reason"] for _ in range(10)] == [""] * 10
        assert emulator.scenery.gap > 0.2


def test_swapped_encoder_wires_disarm_it_even_in_a_vector_env(patient):
    faults = Faults(wiring={"swapped-encoder"})
    with on_robot("arduino", make("Parking", scenario="empty"), faults=faults) as (env, emulator):
        envs = gym.vector.SyncVectorEnv([lambda: env])
        envs.reset(seed=0)
        with pytest.warns(InputWarning, match="disarmed until rearm"):
            infos = [envs.step(np.array([[0.25, 0.0]]))[4] for _ in range(16)]
        assert "the left wheel runs in the wrong direction" in infos[-1]["fault"][0]
        faults.wiring.clear()
        moved_at = emulator.chassis.moved_at
        for _ in range(4):
            envs.step(np.array([[0.25, 0.0]]))
        assert emulator.chassis.moved_at == moved_at

        env.rearm()
        env.reset(seed=0)
        assert [env.step([0.25, 0.0])[4]["fault"] for _ in range(10)] == [""] * 10
        assert emulator.chassis.wanted_speed == pytest.approx(0.1, abs=0.01)


def test_a_runaway_far_beyond_a_low_limit_is_a_fault_and_not_a_corrupt_count(patient):
    robot = robot_named("arduino", speed=0.1)
    with (
        emulator_of("arduino", faults=Faults(wiring={"runaway"})) as emulator,
        contextlib.closing(Link(robot, emulator.port, armed=True)) as link,
    ):
        link.await_telemetry()
        link.guard.release()
        deadline = time.monotonic() + 5.0
        while not link.guard.reason and time.monotonic() < deadline:
            link.guard.request(0.1, 0.0, time.monotonic())
            time.sleep(0.02)
        assert "overspeed" in link.guard.fault


def test_a_fault_ends_a_benchmark(patient, cli, tmp_path):
    with emulator_of("atrv", faults=Faults(wiring={"dead-motor"})) as emulator:
        robot = ("--robot", ROBOTS / "atrv.toml", "--port", emulator.port, "--arm")
        choices = ("--scenarios", "lab", "--agents", "hans", "--out", tmp_path)
        status, _, err = cli("bench", "Highway", *choices, *robot)
    assert status == 2
    assert "disarmed: the right wheel does not answer" in err


@pytest.mark.parametrize("ping_timeout", [0.85, 0.025])
def test_a_dead_sonar_is_named(ping_timeout, patient, monkeypatch):
    monkeypatch.setattr("wheelbase.hardware.link._PATIENCE", 1.0)
    env, hidden = make("Parking", scenario="empty"), Hidden(ping_timeout=ping_timeout)
    with on_robot("arduino", env, hidden=hidden) as (env, emulator):
        env.reset(seed=0)
        emulator.faults.dead_sonars.add(8)
        assert until_truncated(env, [0.5, 0.0])["stop_reason"] == "sonar 8 is dead"
        with pytest.raises(LinkError, match="sonar 8 is dead"):
            env.reset(seed=0)
        assert emulator.chassis.wanted_speed == 0.0


def test_a_vesc_creeps_in_pulses_and_keeps_to_the_servos_travel(patient):
    with contextlib.ExitStack() as stack:
        with pytest.warns(InputWarning, match="link.min_erpm"):
            env, emulator = stack.enter_context(on_robot("vesc", make("Parking", scenario="empty")))
        env.reset(seed=0)
        start = time.monotonic()
        for step in range(30):  # 0.06 m/s, a third of what the motor can hold
            env.step([0.1, 1.0 if step < 10 else -1.0])
        asked = 0.2 * env.scale * math.cos(0.61) * (time.monotonic() - start)
        assert emulator.chassis.distance == pytest.approx(asked, rel=0.25)
        assert emulator.chassis.wanted_steering == pytest.approx(-0.263, abs=0.002)
        assert not emulator.firmware.strained


@pytest.mark.parametrize("wrapper", [Monitor, gym.wrappers.RecordEpisodeStatistics])
def test_wrappers_inside_record_the_robots_own_episode(wrapper, patient):
    with on_robot("atrv", wrapper(make("Highway", scenario="lab"))) as (env, _):
        env.reset(seed=0)
        for _ in range(4):
            env.step(FORWARD)
        env.link.halt("a test")
        episode = until_truncated(env, FORWARD)["episode"]
    assert (episode["r"], episode["l"]) == (0.0, 5)  # real sonars, so nothing is judged
    env.env.reset(seed=0)
    assert "stop_reason" not in env.env.step(FORWARD)[4]  # the plain env is given back


def test_a_task_beyond_the_robot_is_refused_before_the_port_is_opened():
    with pytest.raises(ValueError, match=r"asks for speed of 4\.63 m/s"):
        OnRobot(make("Highway"), "configs/robots/atrv.toml", port="no such port", arm=True)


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
