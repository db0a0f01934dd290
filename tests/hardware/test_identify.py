"""`identify`, on logs of robots whose values it is not told."""

import contextlib
import json
import shlex

import gymnasium as gym
import numpy as np
import pytest
from scipy import signal

from tests.hardware.rigs import ROBOTS, Bench, edited, emulator_of, on_robot, robot_named
from tests.helpers import make
from wheelbase.cli.arguments import parse_settings
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.emulators.faults import Hidden
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.twin.exercise import Exercise

pytestmark = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
HIDDEN = {
    "latency": 0.12,
    "speed_lag": 0.22,
    "steering_lag": 0.13,
    "speed_gain": 0.9,
    "steering_gain": 1.12,
    "steering_offset": -0.03,
}
STEERING = {"steering_latency", "steering_lag", "steering_gain", "steering_offset"}


def write_log(folder, name, commands, travel):
    folder.mkdir(exist_ok=True)
    (folder / "robot.toml").write_text((ROBOTS / f"{name}.toml").read_text())
    columns = ",".join(["t", "distance", "turn"][: np.shape(travel)[1]])
    np.savetxt(
        folder / "commands.csv", commands, "%.6f", ",", header="t,speed,steering", comments=""
    )
    np.savetxt(folder / "travel.csv", travel, "%.6f", ",", header=columns, comments="")
    return folder


def benched(name, command=None, seconds=30.0, wiring=()):
    """Commands and travel, with late readings and coarse counts."""
    bench = Bench(robot_named(name, least_speed=0.0), wiring, **HIDDEN)
    plan = Exercise(min(0.6, 0.8 * bench.robot.limits.speed), 0.8 * bench.robot.sure_steering, 1.2)
    bench.run(command or (lambda: plan.command(bench.scenery.pose, bench.now)), seconds)
    travel = np.array(bench.heard)
    travel[:, 0] += np.random.default_rng(0).uniform(0.0, 0.004, len(travel))
    travel[:, 1:] = np.round(travel[:, 1:] / 5e-4) * 5e-4
    return np.array(bench.sent), travel


@pytest.fixture
def identify(cli, tmp_path):
    def run(log, *arguments):
        status, out, err = cli("identify", log, "--json", "--out", tmp_path, *arguments)
        assert status == 0, err
        return json.loads(out) | {"notes": err}

    return run


def undetermined(found):
    return {name for name, one in found.items() if isinstance(one, dict) and one.get("doubt")}


def assert_finds(found, hidden):
    for name, true in hidden.items():
        tolerance = {"abs": 0.02} if name == "latency" else {"rel": 0.1}
        assert found[name]["value"] == pytest.approx(true, **tolerance), name


@pytest.mark.parametrize("name", ["f1tenth", "atrv", "turtlebot3"])
def test_it_finds_the_hidden_values(name, identify, tmp_path):
    found = identify(write_log(tmp_path / "log", name, *benched(name)))
    assert_finds(found, HIDDEN)
    assert "Raise limits.reaction" in found["notes"]
    assert (tmp_path / "identify.png").stat().st_size > 10_000


def test_its_intervals_hold_the_truth_of_an_independent_plant_with_slip(identify, tmp_path):
    """SciPy's linear systems, logged as plain odometry.csv in another folder's manner."""
    held, times = [], np.arange(0.0, 40.0, 0.02)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        speed = np.repeat(rng.uniform(0.3, 1.0, 50), 40)
        steering = np.repeat(rng.uniform(-0.25, 0.25, 40), 50)

        def answer(inputs, lag):
            late = np.concatenate([np.full(6, inputs[0]), inputs[:-6]])
            return (
                late[0] + signal.lsim(([1.0], [lag, 1.0]), late - late[0], times, interp=False)[1]
            )

        slip = signal.lfilter([0.1], [1.0, -0.9], rng.normal(0.0, 0.02, (2, len(times))))
        moved = answer(0.9 * speed, 0.22) + slip[0]
        turned = moved * np.tan(answer(1.12 * steering - 0.03, 0.13)) / 0.33 + slip[1]
        log = write_log(tmp_path / str(seed), "f1tenth", np.c_[times, speed, steering], [[0, 0]])
        (log / "travel.csv").unlink()
        rows = np.c_[times, moved, turned]
        np.savetxt(log / "odometry.csv", rows, "%.6f", ",", header="t,speed,yaw_rate", comments="")
        found = identify(log)
        assert_finds(found, HIDDEN)
        held += [found[name]["low"] <= true <= found[name]["high"] for name, true in HIDDEN.items()]
    assert np.mean(held) > 0.85


def test_a_steady_circle_tells_only_the_speed_gain(identify, tmp_path):
    commands, travel = benched("f1tenth", (0.5, 0.2))
    found = identify(write_log(tmp_path / "log", "f1tenth", commands[100:], travel[100:]))
    assert undetermined(found) == {"latency", "speed_latency", "speed_lag", *STEERING}
    assert (found["options"], list(found["trim"])) == ({}, ["speed_gain"])


def test_a_straight_drive_tells_the_offset_but_not_the_steerings_gain(identify, tmp_path):
    speeds = iter(np.repeat(np.random.default_rng(1).uniform(0.2, 0.8, 60), 25))
    log = write_log(tmp_path / "log", "f1tenth", *benched("f1tenth", lambda: (next(speeds), 0.0)))
    found = identify(log)
    assert undetermined(found) == STEERING - {"steering_offset"}
    assert_finds(
        found, {name: HIDDEN[name] for name in ("latency", "speed_lag", "steering_offset")}
    )


def test_a_robot_that_did_not_move_gives_no_numbers(identify, tmp_path):
    commands, travel = benched("f1tenth")
    found = identify(write_log(tmp_path / "log", "f1tenth", commands, travel * (1.0, 0.0, 0.0)))
    assert (found["options"], found["trim"], found["latency"]["value"]) == ({}, {}, None)
    assert "did not follow" in found["speed_gain"]["doubt"]


def test_a_distance_in_feet_is_pointed_out_and_not_trimmed(identify, tmp_path):
    commands, travel = benched("f1tenth")
    found = identify(write_log(tmp_path / "log", "f1tenth", commands, travel * (1.0, 3.28, 1.0)))
    assert found["trim"] == {}
    assert "too far off to trim" in found["notes"]


@pytest.mark.parametrize("shift", [-5.0, -0.6, 1.3, 7.0])
def test_clocks_that_disagree_give_no_numbers(shift, identify, tmp_path):
    commands, travel = benched("f1tenth")
    found = identify(
        write_log(tmp_path / "log", "f1tenth", commands, travel + np.eye(3)[0] * shift)
    )
    assert (found["options"], found["trim"]) == ({}, {})


def test_a_log_without_commands_is_refused(cli, tmp_path):
    (tmp_path / "odometry.csv").write_text("t,speed,yaw_rate\n0,0,0\n1,0,0\n")
    status, _, err = cli("identify", tmp_path)
    assert (status, "lacks commands.csv" in err) == (2, True)


def test_with_what_it_prints_the_simulator_and_the_robot_drive_alike(cli, tmp_path):
    log = write_log(tmp_path / "log", "atrv", *benched("atrv"))
    out = cli("identify", log, "--task", "Highway", "--set", "scenario=lab", "--out", tmp_path)[1]
    flags = shlex.split(next(line for line in out.splitlines() if "--set" in line))
    trim = out[out.index("[trim]") : out.index("Plot")]
    trimmed = read_settings(edited(tmp_path, "atrv", extra=trim), Robot)

    def error(robot, options):
        env, bench = gym.make("wheelbase/Highway-v0", **options), Bench(robot, cycle=0.02, **HIDDEN)
        env.reset(seed=0)
        for _ in range(15):  # to a standstill, as the robot is
            env.step([-1.0, 0.0])
        errors = []
        for step in range(40):
            speed, steering = 0.35 + 0.15 * np.sin(0.5 * step), 0.15 * np.cos(0.6 * step)
            env.step(env.unwrapped.briefing.actions.encode(speed=speed, steering=steering))
            bench.run((speed, steering), 0.099)
            scene = env.unwrapped.scene()
            along, turn_rate = scene.speed * np.cos(scene.steering), 2.0 * np.sin(scene.steering)
            errors.append(
                (along - bench.chassis.speed, scene.speed * turn_rate - bench.chassis.turn_rate)
            )
        return np.sqrt(np.mean(np.square(errors[10:]), axis=0))

    before = error(robot_named("atrv"), {"scenario": "lab"})
    assert (error(trimmed, parse_settings(flags[1::2])) < 0.35 * before).all()


def test_exercise_logs_a_drive_over_the_link(patient, cli, identify, tmp_path):
    """In real time, so the machine's own delays are in it: benchmarks/twins.py has the accuracy."""
    with emulator_of("vesc", hidden=Hidden(speed_gain=0.85)) as emulator:
        drive = ("exercise", ROBOTS / "vesc.toml", "--port", emulator.port, "--log", tmp_path / "a")
        assert (cli(*drive)[0], emulator.chassis.distance) == (2, 0.0)  # not armed
        assert cli(*drive, "--arm", "--seconds", 10)[0] == 0
    found = identify(tmp_path / "a")
    assert found["speed_gain"]["value"] == pytest.approx(0.85, rel=0.05)
    assert "nothing measured the turn" in found["steering_gain"]["doubt"]


def test_a_tasks_log_is_in_its_units_and_identify_in_the_robots(patient, identify, tmp_path):
    env, hidden = make("Parking", scenario="empty"), Hidden(steering_offset=0.04)
    with contextlib.ExitStack() as stack:
        env, _ = stack.enter_context(on_robot("arduino", env, log=tmp_path / "a", hidden=hidden))
        env.reset(seed=0)
        for step in range(70):
            env.step([0.8, 0.3 * (-1) ** (step // 4)])
    assert identify(tmp_path / "a")["steering_offset"]["value"] == pytest.approx(0.04, abs=0.01)
