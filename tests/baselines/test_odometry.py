import dataclasses
import json
import tomllib

import numpy as np
import pytest
from pyproj import Geod

from tests.helpers import finish, make
from wheelbase.baselines.odometry.augmented import calibrate_by_augmented_ekf
from wheelbase.baselines.odometry.batch import calibrate_in_batch
from wheelbase.baselines.odometry.drive import dead_reckon
from wheelbase.baselines.odometry.iterative import (
    MEASUREMENT,
    calibrate_iteratively,
    filter_poses,
    least_squares,
)
from wheelbase.baselines.odometry.path_model import path_at_fixes
from wheelbase.baselines.odometry.reference import reference
from wheelbase.bench.papers.odometry import WAVERING, cramer_rao, record, wear_table
from wheelbase.sensors.imu import ImuErrors


@pytest.fixture(scope="module")
def paper():
    return record({}, seed=0)


def error(calibration, truth):
    return abs(calibration.circumferences - truth).mean()


def test_unequal_wheels_drive_the_circle_of_the_closed_form():
    turns = np.linspace(0, 50, 5000)[:, None] * (1, 1)
    x, y, _ = dead_reckon(turns, np.array([1.9, 2.1]), 1.6).T
    assert np.hypot(x, y - 16.0) == pytest.approx(16.0, abs=1e-4)


def test_the_sensors_have_the_papers_deviations(paper):
    (drive, truth), (exact, _) = paper, record({"noise": 0.0}, seed=0)
    assert (drive.fixes - exact.fixes)[:, 1:3].std() == pytest.approx(3.0, rel=0.02)
    noise = np.angle(np.exp(1j * (drive.imu - exact.imu)))
    assert noise.std(axis=0) == pytest.approx((0.2, 0.2, 0.02, 0.15), rel=0.03)
    assert (drive.revolutions[-1] * truth).mean() > 7500


def test_without_noise_the_batch_fit_is_exact_and_finds_a_delay():
    drive, truth = record({"noise": 0.0, "latency": 0.2, "scenario": "short"}, seed=1)
    result = calibrate_in_batch(drive)
    assert error(result, truth) < 5e-6
    assert result.gnss_delay == pytest.approx(0.2, abs=1e-3)


def test_least_squares_recovers_the_circumferences_of_exact_poses():
    counts = np.random.default_rng(0).uniform(0.01, 0.011, (500, 2))
    poses = dead_reckon(np.vstack([(0, 0), counts.cumsum(0)]), np.array([1.95, 1.96]), 1.6)
    assert least_squares(poses, poses, counts, 1.6) == pytest.approx((1.95, 1.96), abs=1e-5)


def test_the_reference_needs_no_wheels_and_no_compass(paper):
    drive, exact = paper[0], record({"noise": 0.0}, seed=0)[0]
    blind = dataclasses.replace(
        drive, revolutions=0 * drive.revolutions, imu=drive.imu * (1, 1, 1, np.nan)
    )
    poses, _ = reference(blind)
    assert np.hypot(*(poses[:, :2] - exact.fixes[-len(poses) :, 1:3]).T).mean() < 0.6


def test_the_reference_learns_the_faults_of_an_imu():
    drive, exact = (record({"scenario": "short", "noise": n}, 3, "Odometry")[0] for n in (1.0, 0.0))

    def miss(drive):
        poses = reference(drive)[0][-1000:]
        return abs(np.angle(np.exp(1j * (poses[:, 2] - exact.imu[-1000:, 3])))).mean()

    assert miss(drive) < 0.02
    assert miss(dataclasses.replace(drive, imu_errors=ImuErrors())) > 0.05


def test_the_second_layer_is_the_papers_equations_as_matrices():
    generator, model = np.random.default_rng(0), np.diag([0.15, 0.15, 0.015])
    references, rolled = generator.normal(size=(30, 3)), generator.uniform(0.5, 2.0, (29, 2))
    state, covariance = references[0], MEASUREMENT
    for measured, (left, right) in zip(references[1:], rolled, strict=True):
        turn = (right - left) / 1.6
        step = 0.5 * (left + right) * np.exp(1j * (state[2] + 0.5 * turn))
        state = np.add(state, (step.real, step.imag, turn))
        jacobian = np.array([[1, 0, -step.imag], [0, 1, step.real], [0, 0, 1]])
        covariance = jacobian @ covariance @ jacobian.T + model
        gain = covariance @ np.linalg.inv(covariance + MEASUREMENT)
        state, covariance = state + gain @ (measured - state), covariance - gain @ covariance
    assert filter_poses(references, rolled, 1.6, model)[-1] == pytest.approx(state, abs=1e-10)


@pytest.mark.parametrize("method", [calibrate_iteratively, calibrate_by_augmented_ekf])
def test_an_encoders_steps_do_not_shrink_the_answer(paper, method):
    stepped = dataclasses.replace(paper[0], revolutions=np.floor(96 * paper[0].revolutions) / 96)
    assert error(method(stepped), paper[1]) < 0.0015


def test_the_augmented_filter_settles_unless_it_is_set_to_waver(paper):
    def wavering(**settings):
        return np.ptp(calibrate_by_augmented_ekf(paper[0], **settings).history[-5000:, 0])

    assert wavering() < 5e-4
    assert wavering(**WAVERING) > 2e-3


def test_the_paths_derivatives_agree_with_finite_differences():
    drive = record({"scenario": "short"}, seed=0)[0]
    parameters = np.array([1.95, 1.951, 0.1, 0.005, 3e-4, 0.005, 5e-6])
    slopes = path_at_fixes(drive, parameters)[1]
    for slope, step in zip(slopes, np.diag(1e-6 * parameters), strict=False):
        more, less = (path_at_fixes(drive, parameters + side * step)[0] for side in (1, -1))
        expected = (more - less) / (2 * step.sum())
        assert abs(slope - expected).max() < 0.02 * abs(expected).max()


def test_batch_errs_far_less_on_hard_with_its_model_of_the_tyres():
    drive, truth = record({"scenario": "hard"}, 0, "Odometry")
    assert error(calibrate_in_batch(drive, tyres=True), truth) < 5e-4
    assert error(calibrate_in_batch(drive), truth) > 1e-3


def test_the_iteration_stops_at_its_lowest_whole_drive_error(paper):
    result = calibrate_iteratively(paper[0])
    assert result.circumferences.tolist() == result.history[result.errors[:, 0].argmin()].tolist()
    assert error(result, paper[1]) < 0.002


def test_the_batch_fit_claims_about_the_cramer_rao_bound(paper):
    result, bound = calibrate_in_batch(paper[0]), cramer_rao(*paper)
    assert np.sqrt(np.diag(result.covariance)) == pytest.approx(bound, rel=0.15)
    assert error(result, paper[1]) < 3 * bound.mean()


def test_the_batch_fit_resists_outliers_and_a_poor_start(paper):
    drive, generator = paper[0], np.random.default_rng(0)
    fixes = drive.fixes.copy()
    fixes[generator.random(len(fixes)) < 0.1, 1:3] += (300.0, -80.0)
    fixes[5000:5400, 1] += 40.0
    spoilt = dataclasses.replace(drive, fixes=fixes, nominal=1.08 * drive.nominal)
    assert error(calibrate_in_batch(spoilt), paper[1]) < 6e-4


def test_uneven_wear_costs_more_than_even_wear():
    mean_errors = {row[0]: float(row[2]) for row in wear_table().rows}
    assert mean_errors["3.5, 2.5"] > 4 * mean_errors["3, 3"] > 0 == mean_errors["0, 0"]


@pytest.mark.parametrize(
    ("agent", "most"), [("batch", 5e-4), ("augmented-ekf", 5e-4), ("nominal", 0.05)]
)
def test_the_agents_play_the_env(agent, most):
    info = finish(make("Odometry"), agent, 0)[1]
    assert info["circumference_error"] < most
    assert (info["peak_position_error"] > 0.9) == (agent == "nominal")


def test_hockenheim_can_be_driven(data):
    env = make("Odometry", track=data / "racetracks/Hockenheim.csv")
    assert finish(env, "batch", 0)[1]["circumference_error"] < 5e-4


def write_log(folder, drive, seconds=None):
    """Wheels at 25 Hz, and fixes in degrees at 10 Hz, far from the middle of their UTM zone."""
    wheels, fixes = np.column_stack([drive.times, drive.revolutions])[::2], drive.fixes[::5]
    if seconds:
        wheels, fixes = wheels[: round(25 * seconds)], fixes[: round(10 * seconds)]
    bearing, distance = np.degrees(np.arctan2(fixes[:, 1], fixes[:, 2])), np.hypot(*fixes[:, 1:3].T)
    lon, lat, _ = Geod(ellps="WGS84").fwd(0 * bearing + 5.9, 0 * bearing + 1.0, bearing, distance)
    np.savetxt(folder / "wheels.csv", wheels, delimiter=",", header="t,rear_left,rear_right")
    np.savetxt(
        folder / "gnss.csv",
        np.column_stack([fixes[:, 0], lat, lon]),
        delimiter=",",
        header="t,lat,lon",
    )
    return "calibrate", folder, "--circumference", 1.964, "--track", 1.6, "--out", folder / "out"


def test_a_log_in_degrees_is_calibrated_and_written_for_a_robot(cli, paper, tmp_path):
    status, out, _ = cli(*write_log(tmp_path, paper[0]), "--json")
    result, robot = json.loads(out), tomllib.loads((tmp_path / "out/wheels.toml").read_text())
    assert (status, (tmp_path / "out/calibration.png").exists()) == (0, True)
    assert (result["rear_left"], result["rear_right"]) == pytest.approx(paper[1], abs=9e-4)
    assert robot["wheels"]["rear_left"] == pytest.approx(result["rear_left"], abs=1e-6)


def test_a_drive_too_short_says_so(cli, paper, tmp_path):
    status, out, notes = cli(*write_log(tmp_path, paper[0], seconds=3), "--json")
    assert (status, json.loads(out)["rear_left"]) == (0, None)
    assert "cannot determine" in notes
    assert not (tmp_path / "out/wheels.toml").exists()


def test_a_counter_that_wraps_at_an_odd_number_is_refused_with_its_line(cli, paper, tmp_path):
    wrapped = dataclasses.replace(paper[0], revolutions=paper[0].revolutions % 777)
    status, _, message = cli(*write_log(tmp_path, wrapped))
    assert (status, "wheels.csv: a wheel jumps by" in message) == (2, True)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("batch", 0.0015), ("augmented-ekf", 0.006), ("iterative", 0.006)]
)
def test_a_real_cars_wheels_are_found(cli, data, tmp_path, method, tolerance):
    options = ("--circumference", 2.2, "--track", 1.6, "--method", method, "--out", tmp_path)
    result = json.loads(cli("calibrate", data / "comma2k19", *options, "--json")[1])
    assert (result["rear_left"], result["rear_right"]) == pytest.approx(
        (2.2209, 2.2218), rel=tolerance
    )
