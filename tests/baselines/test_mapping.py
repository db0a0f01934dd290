"""Smoothing on a known map, and mapping with no reference poses, on made-up drives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from tests.drives import SETTINGS, aligned, blinded, carried, make_world, ring, road
from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.passes import filter_drive
from wheelbase.baselines.mapping import mapper
from wheelbase.baselines.mapping.mapper import map_drive, map_from_poses
from wheelbase.baselines.smoothing.smoother import smooth_drive
from wheelbase.baselines.smoothing.solver import Factors, minimise
from wheelbase.baselines.smoothing.survey import Survey, rows_of

FAULTS = {"speed_factor": 0.92, "turn_factor": 0.62, "delay_steps": 4, "edge_scale": -0.1}


@pytest.fixture(scope="module")
def world():
    return make_world(ring(160), **FAULTS)


def pole_errors(world, poles):
    """How far each pole is from a real one. No real one may be mapped twice."""
    distances, nearest = KDTree(world.poles[:, :2]).query(rows_of(poles))
    assert len(set(nearest)) == len(poles)
    return distances


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_the_solver_finds_what_scipys_robust_least_squares_does(seed):
    random = np.random.default_rng(seed)
    columns = np.column_stack([np.arange(60) % 6, np.full(60, 6)])
    slopes, right = random.uniform(0.5, 2.0, (60, 2)), random.normal(size=7)
    measured = (slopes * right[columns]).sum(axis=1) + random.normal(0.0, 0.3, 60)
    measured[:5] += 30.0

    def residuals(unknowns):
        return measured - (slopes * unknowns[columns]).sum(axis=1)

    def factors(unknowns):
        return [Factors(residuals(unknowns)[:, None], slopes[:, None, :], columns, 2.0)]

    expected = least_squares(residuals, np.zeros(7), loss="cauchy", f_scale=2.0).x
    assert minimise(factors, np.zeros(7), random.permutation(6), 50) == pytest.approx(
        expected, abs=0.01
    )


def test_a_drive_run_backward_retraces_its_path(world):
    ends = np.array([3.02]), np.array([9.57])
    x, y, turn = Survey(world.drive, SETTINGS).moves(*ends)["pose"][0]
    back = Survey(world.drive.backward(), SETTINGS).moves(-ends[1], -ends[0])["pose"][0]
    undone = -complex(x, y) * np.exp(-1j * turn)
    assert back == pytest.approx((undone.real, undone.imag, -turn))


@pytest.mark.parametrize("trouble", ["none", "blind", "carried"])
def test_smoothing_beats_filtering(world, trouble):
    world = carried(world, 40.0, 70.0) if trouble == "carried" else world
    drive = blinded(world.drive, 40.0, 80.0) if trouble == "blind" else world.drive
    filtered, smoothed = (
        world.errors(method(drive, world.poles, SETTINGS, drive.ticks(10.0), world.start).estimates)
        for method in (filter_drive, smooth_drive)
    )
    assert np.sqrt(np.mean(smoothed**2)) < 0.85 * np.sqrt(np.mean(filtered**2))
    assert smoothed.max() < 1.0


def test_smoothing_places_the_time_before_the_first_detection(world):
    drive = blinded(world.drive.between(0.0, 60.0), 0.0, 5.0)
    estimates = smooth_drive(drive, world.poles, SETTINGS, drive.ticks(10.0)).estimates
    assert world.errors(estimates).max() < 0.5


def test_miscalibrated_sensors_give_each_pole_once_and_no_clutter(world):
    survey = map_drive(world.drive, SETTINGS, world.start)
    assert len(survey.poles) > 0.95 * len(world.poles)
    assert pole_errors(world, survey.poles).max() < 0.4
    assert abs(survey.places - world.places_at(survey.times)).max() < 0.4


def test_a_long_loop_with_a_blind_stretch_is_closed(monkeypatch):
    world = make_world(ring(260, radius=150.0))
    drive = blinded(world.drive, 80.0, 120.0)

    def gap():
        survey = map_drive(drive, SETTINGS, world.start)
        misses = survey.places - world.places_at(survey.times)
        return abs(misses[-1] - misses[np.searchsorted(survey.times, 260.0 - 60.0 * np.pi)])

    assert gap() < 0.1
    monkeypatch.setattr(mapper, "close_loops", lambda survey: 0)
    assert gap() > 0.5


def test_evenly_spaced_lamps_on_a_straight_road_close_no_loop():
    along = (20.0 - 30.0j) + np.exp(0.5j) * np.add.outer(np.arange(0, 800, 12), [6j, -6j]).ravel()
    world = make_world(np.zeros(3000), poles=along)
    survey = map_drive(world.drive, SETTINGS)
    true = world.places_at(survey.times)
    assert abs(aligned(survey.places, true)(survey.places) - true).max() < 2.0
    assert len(survey.poles) >= 120


def test_fixes_place_a_map_despite_jumps_and_long_stretches_without_poles():
    world = make_world(road(600), gnss=True, yaw_rate_offset=0.01)
    drive = blinded(blinded(world.drive, 50.0, 250.0), 300.0, 550.0)
    drive.fixes[20:30, 1] += 50.0
    drive.fixes[400, 1:3] = 1e5
    survey = map_drive(drive, SETTINGS)
    assert np.percentile(abs(survey.places - world.places_at(survey.times)), 95) < 1.5
    assert pole_errors(world, survey.poles).max() < 1.0


def test_fixes_correct_a_detector_whose_ranges_are_too_long():
    world = make_world(road(400), gnss=True)
    world.drive.detections[:, 1] = 1.0 + 1.03 * (world.drive.detections[:, 1] - 1.0)
    world.drive.detections[:, 2] *= 1.03
    assert pole_errors(world, map_drive(world.drive, SETTINGS).poles).max() < 1.0


@pytest.mark.parametrize("with_poses", [False, True])
def test_what_moves_or_stands_only_for_a_while_is_left_out(with_poses):
    world = make_world(ring(240))
    t, x, y, heading = world.truth[::4].T
    places = x + 1j * y
    parked, walker = places[60] + 1.7, places[150] + 1.5j + 0.3 * (t - 30.0)
    rows = [world.drive.detections]
    for stranger, present in ((parked, t < 40.0), (walker, t < 60.0)):
        seen = (stranger - places) * np.exp(-1j * heading)
        visible = present & (abs(seen) < 30.0) & (abs(np.angle(seen - 1.0)) < 1.0)
        assert visible.sum() > 15
        rows.append(np.column_stack([t, seen.real, seen.imag, np.nan * t])[visible])
    detections = np.vstack(rows)
    detections = detections[np.argsort(detections[:, 0], kind="stable")]

    def poses_at(times):
        return np.column_stack([np.interp(times, t, column) for column in (x, y, heading)])

    if with_poses:
        survey = map_from_poses(detections, poses_at, SETTINGS)
    else:
        survey = map_drive(Drive(world.drive.odometry, detections), SETTINGS, world.start)
    assert len(survey.poles) > 0.95 * len(world.poles)
    assert pole_errors(world, survey.poles).max() < 0.4
