import json
import tomllib

import numpy as np
import pytest

from tests.log_drives import NOMINAL, TRACK, WHEELS, drive, write_log
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.drive_log import DriveLog


def calibrate(cli, log, *options):
    wheels = ("--circumference", NOMINAL, "--track", TRACK)
    return cli("calibrate", log, *wheels, "--out", log / "out", *options)


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_check_log_shows_and_plots_what_it_found(cli, tmp_path):
    streams = drive(seconds=60.0)
    streams["imu"]["yaw_rate"] *= -1.0
    arguments = "check-log", write_log(tmp_path, streams), "--out", tmp_path / "out"
    status, out, _ = cli(*arguments)
    assert (status, (tmp_path / "out/check-log.png").exists()) == (0, True)
    assert "imu.csv: 1,200 rows at 20 Hz" in out
    assert "mended    imu.csv: by" in out

    (tmp_path / "gnss.csv").write_text("a,b\n")
    status, out, _ = cli(*arguments, "--json")
    refused = [f["streams"] for f in json.loads(out)["findings"] if f["verdict"] == "refused"]
    assert (status, refused) == (2, [["gnss"]])


def test_an_imu_that_is_upside_down_and_in_degrees_still_calibrates(cli, tmp_path):
    streams = drive(seconds=200.0, degrees=True)
    imu = streams["imu"]
    imu |= {"yaw_rate": -np.degrees(imu["yaw_rate"]), "accel_y": -imu["accel_y"]}
    imu["heading"] = (90.0 - np.degrees(imu["heading"])) % 360.0
    log = write_log(tmp_path, streams, "wheels", "gnss", "imu")
    status, _, notes = calibrate(cli, log, "--method", "iterative")
    wheels = tomllib.loads((log / "out/wheels.toml").read_text())["wheels"]
    assert (status, notes.count("imu.csv: ")) == (0, 4)
    assert (wheels["rear_left"], wheels["rear_right"]) == pytest.approx(WHEELS, abs=0.006)

    status, _, error = calibrate(
        cli,
        log,
        "--method",
        "iterative",
        "--unchecked",
        "--column",
        "imu.yaw_rate=yaw_rate (deg/s)",
        "--out",
        log / "other",
    )
    assert (status, "alone give 1.95" in error or "alone give 1.94" in error) == (2, True)
    assert not (log / "other/wheels.toml").exists()


def test_swapped_wheels_on_a_circle_are_not_taken_for_unequal_tyres(cli, tmp_path):
    t = np.arange(0.0, 90.0, 0.1)
    turn = 0.2 * t
    x, y = np.random.default_rng(0).normal([50.0 * np.sin(turn), -50.0 * np.cos(turn)], 0.3)
    wheels = {"t": t, "rear_left": 50.8 * turn / 1.95, "rear_right": 49.2 * turn / 1.95}
    log = write_log(tmp_path, {"wheels": wheels, "gnss": {"t": t, "x": x, "y": y}})
    status, _, error = calibrate(cli, log)
    assert (status, "swapped" in error) == (2, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--column", "lat=3"), "with its stream"),
        (("--column", "gnss.lta=3"), "Did you mean 'lat'"),
        (("--column", "gnss.lat"), "--column is given as in"),
        (("--shift", "gnss=soon"), "number of seconds"),
        (("--topic", "gnss=/fix"), "no ROS bag"),
        (("--ticks", "0"), "ticks=0.0 is out of range"),
    ],
)
def test_a_mistake_in_an_option_is_named(cli, tmp_path, options, message):
    status, _, error = calibrate(cli, tmp_path, *options)
    assert (status, message in error) == (2, True), error


def test_with_no_map_gps_ekf_beats_the_fixes_and_smoothing_beats_it(cli, tmp_path):
    streams = drive(seed=2, gnss_noise=1.5)
    gnss, truth = streams["gnss"], streams["truth"]
    raw = np.hypot(gnss["x"] - truth["x"][::10], gnss["y"] - truth["y"][::10])
    gnss["x"][100:104] += 25.0
    log, errors = write_log(tmp_path, streams, "odometry", "gnss"), []
    for options in ((), ("--smooth",)):
        assert cli("localize", log, "--out", tmp_path / "p.csv", "--rate", 7, *options)[0] == 0
        poses = read(tmp_path / "p.csv")
        x, y = (poses[axis] - np.interp(poses["t"], truth["t"], truth[axis]) for axis in "xy")
        errors.append(np.sqrt(np.mean(x**2 + y**2)))
        assert np.mean(abs(x) < 2.0 * poses["x_deviation"]) > 0.85
    assert errors[1] < errors[0] < np.sqrt(np.mean(raw**2))


def test_poses_long_without_a_fix_are_flagged(cli, tmp_path):
    streams = drive(seed=2)
    streams["gnss"] = {name: values[:140] for name, values in streams["gnss"].items()}
    log = write_log(tmp_path, streams, "odometry", "gnss")
    notes = cli("localize", log, "--out", tmp_path / "p.csv", "--rate", 1)[2]
    poses = read(tmp_path / "p.csv")
    assert ("Lost for" in notes, poses["lost"][-1], poses["lost"][:60].any()) == (True, 1, False)


def test_a_map_and_a_start_tell_that_it_is_the_yaw_rate_that_is_clockwise(tmp_path):
    streams = drive(seed=4, seconds=40.0)
    truth, seen = streams["truth"], streams["poles"]
    rows = np.searchsorted(truth["t"], seen["t"][:40])
    poles = (truth["x"] + 1j * truth["y"])[rows]
    poles += (seen["x"] + 1j * seen["y"])[:40] * np.exp(1j * truth["heading"][rows])
    streams["odometry"]["yaw_rate"] *= -1.0
    streams["map"] = {"x": poles.real, "y": poles.imag}
    log = write_log(tmp_path, streams, "odometry", "poles", "map")
    with pytest.raises(InputError, match="nothing tells which"):
        [*map(DriveLog(log).read, ("poles", "odometry"))]
    checked = DriveLog(log)
    checked.lay_on_map(log / "map.csv", (0.0, 0.0, truth["heading"][0]))
    with pytest.warns(InputWarning, match=r"odometry\.csv.*positive to the right"):
        assert checked.read("odometry")["yaw_rate"][5] == -streams["odometry"]["yaw_rate"][5]


def test_the_huskys_bag_gives_a_track(cli, data, tmp_path):
    pytest.importorskip("rosbags")
    status, out, _ = cli(
        "localize", data / "bags/husky.bag", "--out", tmp_path / "p.csv", "--rate", 2
    )
    poses = read(tmp_path / "p.csv")
    assert (status, "gps-ekf" in out, poses["lost"].any()) == (0, True, False)
    assert np.ptp(poses["y"]) == pytest.approx(146.0, abs=6.0)  # the fixes span 146 m


def test_a_gnss_clock_that_gains_does_not_bias_the_wheels(cli, tmp_path):
    streams = drive(seconds=200.0, gnss_noise=0.02)
    streams["gnss"]["t"] = 1.001 * streams["gnss"]["t"]
    status, out, notes = calibrate(cli, write_log(tmp_path, streams, "wheels", "gnss"), "--json")
    report = json.loads(out)
    assert (status, "The result allows for that" in notes) == (0, True)
    assert (report["rear_left"], report["rear_right"]) == pytest.approx(WHEELS, abs=2e-4)


def test_ground_speeds_give_a_factor_and_no_circumference(cli, tmp_path):
    streams = drive(gnss_noise=0.02)
    t = streams["wheels"]["t"]
    streams["wheels"] = {"t": t} | {
        f"{name} (m/s)": 2.0 * np.gradient(streams["wheels"][name], t)
        for name in ("rear_left", "rear_right")
    }
    log = write_log(tmp_path, streams, "wheels", "gnss")
    report = json.loads(calibrate(cli, log, "--json")[1])
    assert (report["rear_left"], report["rear_right"]) == (None, None)
    assert 2.0 * report["rear_left_factor"] == pytest.approx(WHEELS[0], abs=1e-3)
    assert "times the logger's circumference" in calibrate(cli, log)[1]
    assert not (log / "out/wheels.toml").exists()
