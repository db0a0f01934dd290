"""The recovering localizer: its mathematics, and its behaviour on made-up drives."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import multivariate_normal

from tests.drives import SENSOR, SETTINGS, blinded, carried, make_world, ring
from tests.helpers import finish, make
from wheelbase.baselines.localization import hypotheses
from wheelbase.baselines.localization.agent import RecoveringFilter
from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import deviations
from wheelbase.baselines.localization.measurements import (
    Residual,
    compare_fix,
    compare_sighting,
    placed,
    sightings_of,
    update,
    weigh,
)
from wheelbase.baselines.localization.motion import Move, integrate
from wheelbase.baselines.localization.passes import filter_drive
from wheelbase.baselines.localization.pole_index import index_poles
from wheelbase.baselines.localization.search import find_placements, telling_pairs
from wheelbase.baselines.localization.state import DELAY, MOVING, SIZE, named_calibration
from wheelbase.baselines.poles.settings import Antenna, Motion
from wheelbase.compiled.records import dtype_of, pack
from wheelbase.world.geometry import to_local, wrap

seeds = st.integers(0, 10**6)
MOTION = pack(Motion())
FAULTS = {"speed_factor": 0.92, "turn_factor": 0.62, "delay_steps": 4, "edge_scale": -0.1}


def record(kind):
    return np.zeros(1, dtype_of(kind))[0]


def random_state(random):
    return random.normal(0.0, [5.0, 5.0, 2.0] + [0.05] * (SIZE - 3))


def random_odometry(random):
    return np.column_stack([np.arange(40) * 0.05, random.normal((4.0, 0.3), 0.2, (40, 2))])


def moved(odometry, state, start=0.52, end=1.43):
    move = record(Move)
    integrate(move, odometry, start, end, state, MOTION)
    return move


def derivatives(function, state, step=1e-6):
    nudges = step * np.eye(len(state))
    return np.array([function(state + d) - function(state - d) for d in nudges]).T / (2 * step)


def dense_jacobian(residual):
    jacobian, count = np.zeros((2, SIZE)), residual["count"]
    jacobian[:, residual["columns"][:count]] = residual["jacobian"][:, :count]
    return jacobian


@given(st.floats(0.5, 10), st.floats(-1, 1), seeds)
def test_a_move_solves_the_calibrated_equations_of_motion(speed, yaw_rate, seed):
    state = random_state(np.random.default_rng(seed))
    known = named_calibration(state)
    turning = (1 + known["turn_scale"]) * yaw_rate - known["yaw_rate_offset"]
    turning -= known["curvature_offset"] * speed
    going = (1 + known["speed_scale"]) * speed

    def rates(_, pose):
        velocity = complex(going, known["lever"] * turning) * np.exp(1j * pose[2])
        return velocity.real, velocity.imag, turning

    odometry = np.column_stack([np.arange(40) * 0.05, np.tile((speed, yaw_rate), (40, 1))])
    expected = solve_ivp(rates, (0.52, 1.43), [0.0, 0.0, 0.0], rtol=1e-9, atol=1e-9).y[:, -1]
    assert moved(odometry, state)["pose"] == pytest.approx(expected, abs=1e-6)


@given(seeds)
def test_a_moves_jacobian_is_its_finite_difference(seed):
    random = np.random.default_rng(seed)
    odometry, state = random_odometry(random), random_state(random)
    state[DELAY] = -0.02
    expected = derivatives(lambda nudged: moved(odometry, nudged)["pose"], state)
    assert moved(odometry, state)["jacobian"] == pytest.approx(expected[:, :MOVING], abs=5e-3)


@given(seeds)
def test_predicting_carries_the_covariance_as_the_dense_formula_does(seed):
    random = np.random.default_rng(seed)
    odometry, state = random_odometry(random), random_state(random)
    state[DELAY], root = -0.02, random.normal(0.0, 0.1, (SIZE, SIZE))

    def predicted(state, covariance=0.0):
        pool = hypotheses.empty_pool(1)
        hypotheses.add(pool, state, covariance, 0.0, False)
        hypotheses.predict(pool, odometry, 0.52, 1.43, MOTION, np.zeros(SIZE))
        return pool.states[0], pool.covariances[0]

    jacobian = derivatives(lambda nudged: predicted(nudged)[0], state)
    expected = jacobian @ root @ root.T @ jacobian.T + predicted(state)[1]
    assert predicted(state, root @ root.T)[1] == pytest.approx(expected, rel=5e-3, abs=5e-3)


@given(seeds)
def test_sightings_and_fixes_have_the_jacobians_of_their_residuals(seed):
    random = np.random.default_rng(seed)
    state = random_state(random)
    sighting = sightings_of(random.uniform((5, -9, 0), (25, 9, 1), (1, 3)), SENSOR)[0]
    pole, antenna = placed(state, sighting, SENSOR.x), pack(Antenna(3.0, -1.0))

    def of_sighting(state):
        compare_sighting(residual := record(Residual), state, sighting, SENSOR.x, *pole)
        return residual

    def of_fix(state):
        compare_fix(residual := record(Residual), state, antenna, 1.0, 2.0)
        return residual

    assert of_sighting(state)["value"] == pytest.approx((0.0, 0.0), abs=1e-9)
    for compare in (of_sighting, of_fix):
        expected = -derivatives(lambda nudged, compare=compare: compare(nudged)["value"], state)
        assert dense_jacobian(compare(state)) == pytest.approx(expected, abs=1e-5)


@given(seeds)
def test_the_update_is_the_textbook_one(seed):
    random = np.random.default_rng(seed)
    state, root = random_state(random), random.normal(0.0, 0.3, (SIZE, SIZE))
    covariance, residual = root @ root.T, record(Residual)
    compare_fix(residual, state, pack(Antenna(3.0, -1.0)), 1.0, 2.0)
    residual["variances"] = 0.3, 0.7
    jacobian = dense_jacobian(residual)
    spread = jacobian @ covariance @ jacobian.T + np.diag([0.3, 0.7])
    gain = covariance @ jacobian.T @ np.linalg.inv(spread)
    expected = state + gain @ residual["value"], covariance - gain @ spread @ gain.T

    density = multivariate_normal(cov=spread).logpdf(residual["value"])
    assert weigh(residual, covariance)[1] == pytest.approx(density)
    update(state, covariance, residual, np.empty((3, SIZE)))
    assert state == pytest.approx(expected[0])
    assert covariance == pytest.approx(expected[1], abs=1e-9)


@given(seeds, st.integers(1, 12))
def test_pruning_keeps_the_heaviest_of_each_place(seed, most):
    random, pool = np.random.default_rng(seed), hypotheses.empty_pool(30)
    places, weights = 10.0 * random.integers(0, 10, 30), random.uniform(-20.0, 0.0, 30)
    for place, weight in zip(places, weights, strict=True):
        hypotheses.add(pool, np.full(SIZE, place), np.eye(SIZE), weight, False)
    hypotheses.prune(pool, most)
    best = sorted(((weights[places == place].max(), place) for place in set(places)), reverse=True)
    expected = [pair for pair in best if pair[0] > best[0][0] - hypotheses.OUTWEIGHED][:most]
    kept = zip(pool.hypotheses["weight"], pool.states[: pool.used[0], -1], strict=False)
    assert sorted(kept, reverse=True) == expected


@given(seeds)
def test_a_pattern_with_strangers_in_it_is_found_at_its_pose(seed):
    random = np.random.default_rng(seed)
    poles = np.column_stack([random.uniform(-100, 100, (300, 2)), np.full(300, np.nan)])
    pose = tuple(random.uniform((-60, -60, -3), (60, 60, 3)))
    seen = to_local(poles[:, :2], pose)
    seen = seen[np.argsort(np.hypot(*seen.T))[:8]] + random.normal(0.0, 0.05, (8, 2))
    pattern = np.column_stack([np.vstack([seen, random.uniform(-5, 5, (2, 2))]), [0.05**2] * 10])
    pairs = telling_pairs(pattern, [0, 1, 2])
    best = find_placements(pattern, pairs, index_poles(poles), np.arange(300), 0.3, 5)[0]
    assert (best["x"], best["y"]) == pytest.approx(pose[:2], abs=0.15)
    assert wrap(best["heading"] - pose[2]) == pytest.approx(0.0, abs=0.02)


@pytest.fixture(scope="module")
def world():
    return make_world(ring(120), **FAULTS)


def localized(world, drive=None, start=None, poles=None, settings=SETTINGS):
    drive = drive or world.drive
    poles = world.poles if poles is None else poles
    return filter_drive(drive, poles, settings, drive.ticks(10.0), start)


def test_wrong_scales_a_delay_and_short_ranges_are_calibrated_away(world):
    run = localized(world, start=world.start)
    known = named_calibration(run.state)
    assert known["speed_scale"] == pytest.approx(-0.08, abs=0.005)
    assert known["turn_scale"] == pytest.approx(-0.38, abs=0.02)
    assert known["delay"] == pytest.approx(0.2, abs=0.05)
    assert known["edge_scale"] == pytest.approx(-0.1, abs=0.005)
    assert world.errors(run.estimates).max() < 0.2
    assert not run.estimates["lost"].any()


@pytest.mark.parametrize("noise", [1.0, 5.0])
def test_deviations_are_honest_even_if_the_settings_understate_the_noise(noise):
    world = make_world(ring(240), noise=noise)
    exact_map = dataclasses.replace(SETTINGS.particles, map_deviation=0.001)
    settings = dataclasses.replace(SETTINGS, particles=exact_map)
    estimates = localized(world, start=world.start, settings=settings).estimates
    errors = estimates["pose"][:, :2] - world.truth[::2, 1:3]
    assert 0.92 < np.mean(abs(errors) < 2.0 * deviations(estimates)[:, :2]) < 0.995


def test_a_pose_depends_on_no_later_data(world):
    whole = localized(world, start=world.start).estimates
    part = localized(world, world.drive.between(0.0, 30.0), world.start).estimates
    assert part["pose"] == pytest.approx(whole["pose"][: len(part)], abs=1e-9)


@pytest.mark.parametrize("start", [None, (90.0, 40.0, 2.0)], ids=["no start", "a wrong start"])
def test_the_place_is_found_from_scratch(world, start):
    estimates = localized(world, start=start).estimates
    errors = world.errors(estimates)
    assert errors[100:].max() < 0.2
    assert estimates["lost"][~(errors < 1.0)].all()


@pytest.mark.parametrize("gnss", [False, True])
def test_a_vehicle_that_is_carried_off_is_flagged_and_found(gnss):
    world = carried(make_world(ring(120), gnss=gnss, **FAULTS), 40.0, 70.0)
    estimates = localized(world, start=world.start).estimates
    wrong = world.errors(estimates) > 1.0
    assert 0 < wrong.sum() < 30
    assert estimates["lost"][wrong].all()
    assert estimates["lost"][~wrong].mean() < 0.05


def test_blindness_widens_the_deviations_and_is_recovered_from(world):
    estimates = localized(world, blinded(world.drive, 40.0, 80.0), world.start).estimates
    errors = world.errors(estimates)
    assert estimates["lost"][790]
    assert estimates["lost"][errors > 1.0].all()
    assert errors[820:].max() < 0.2


def test_another_places_map_is_never_believed(world):
    drive, poles = world.drive.between(0.0, 40.0), make_world(ring(120), seed=1).poles
    assert np.isnan(localized(world, drive, poles=poles).estimates["pose"]).all()
    assert localized(world, drive, world.start, poles).estimates["lost"][10:].all()


def test_gnss_carries_a_drive_with_no_detections_and_its_jumps_do_not_move_a_matched_one():
    world = make_world(ring(120), gnss=True)
    assert world.errors(localized(world, blinded(world.drive, 0, 120)).estimates)[100:].max() < 2.0
    fixes = world.drive.fixes.copy()
    fixes[40:70, 1] += 40.0
    jumpy = Drive(world.drive.odometry, world.drive.detections, fixes)
    assert world.errors(localized(world, jumpy).estimates)[20:].max() < 0.2


def test_the_agent_recovers_from_being_kidnapped():
    env = make("Localization", scenario="kidnapped")
    agent = RecoveringFilter(env.unwrapped.briefing)
    info = finish(env, agent, 0)[1]
    assert (info["is_success"], info["lateral_rms"] < 0.1) == (True, True)
    assert agent.localizer.trust.regrets
    assert agent.overlay().labels["lost"] == "no"
