import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from tests.helpers import finish, make, stream
from wheelbase import make_agent
from wheelbase.baselines.filters.assignment import workspace
from wheelbase.baselines.filters.resampling import low_variance_sample
from wheelbase.baselines.poles.likelihood import log_likelihoods
from wheelbase.baselines.poles.odometer import Odometer
from wheelbase.baselines.poles.output import OutputFilter
from wheelbase.baselines.poles.particles import (
    ParticleFilter,
    PoleMap,
    predict,
)
from wheelbase.baselines.poles.settings import Motion, Settings
from wheelbase.baselines.poles.tracking import PoleTracker, Track
from wheelbase.bench.papers.poles import build_map, repeatability
from wheelbase.compiled.records import dtype_of, pack
from wheelbase.sensors.stereo import range_deviation
from wheelbase.world.geometry import to_local

SETTINGS = Settings()
seeds = st.integers(0, 10**6)


@given(st.floats(-3, 3), st.floats(0, 15), st.floats(0.01, 1) | st.floats(-1, -0.01))
def test_the_motion_model_is_equations_3_to_6(psi, v, rate):
    poses, a, after = np.array([[1.0, 2.0, psi]]), 2.7, psi + 0.1 * rate
    predict(poses, v, rate, 0.1, pack(Motion(a, 0.0, 0.0, 0.0, 0.0)), stream())
    east = 1 + v / rate * (math.sin(after) - math.sin(psi)) + a * (math.cos(after) - math.cos(psi))
    north = 2 + v / rate * (math.cos(psi) - math.cos(after)) + a * (math.sin(after) - math.sin(psi))
    assert poses[0] == pytest.approx((east, north, after), abs=1e-9)


@given(seeds)
def test_the_likelihood_is_the_best_of_all_assignments(seed):
    generator, rules, sensor = np.random.default_rng(seed), SETTINGS.particles, SETTINGS.sensor
    landmarks = generator.uniform((10, 2, 0.1), (12, 6, 0.5), (4, 3))
    tracks = np.zeros(3, dtype_of(Track))
    tracks["position"], tracks["width"] = generator.uniform((10, 2), (12, 6), (3, 2)), 0.3
    tracks["covariance"] = [[0.3, 0.1], [0.1, 0.2]]
    pose = generator.normal((2.7, 0, 0), (0.2, 0.2, 0.02))
    seen = to_local(landmarks[:, :2], tuple(pose)) + np.array([2.7, 0.0])
    visible = abs(np.arctan2(seen[:, 1], seen[:, 0] - sensor.x)) < sensor.half_angle
    spread = tracks["covariance"][0] + rules.map_deviation**2 * np.eye(2)

    def factor(pole, track):
        if track is None:
            return 1 - sensor.detection_probability * visible[pole]
        offset, unlike = seen[pole] - tracks["position"][track], landmarks[pole, 2] - 0.3
        d = rules.position_weight * offset @ np.linalg.solve(spread, offset)
        d += (unlike / rules.width_deviation) ** 2
        return sensor.detection_probability / rules.clutter_intensity * math.exp(-d / 2)

    mappings = set(itertools.permutations([0, 1, 2, None, None, None, None], 4))
    best = max(math.prod(factor(*pair) for pair in enumerate(m)) for m in mappings)
    arguments = (pose[None], tracks, landmarks, (0.0, 0.0), pack(rules), pack(sensor), 2.7)
    assert log_likelihoods(*arguments, workspace(4))[0][0] == pytest.approx(math.log(best))


@given(seeds, st.floats(0, 0.999))
def test_low_variance_sampling_gives_each_particle_its_share_to_within_one(seed, offset):
    weights = np.random.default_rng(seed).dirichlet(np.full(50, 0.3))
    copies = np.bincount(low_variance_sample(weights, offset), minlength=50)
    assert (abs(copies - 50 * weights) < 1 + 1e-9).all()


def test_the_yaw_rate_offset_is_learnt_only_at_a_standstill():
    odometer = Odometer(0.0)
    for step, (speed, rate) in enumerate([(0.0, 0.011), (0.0, 0.009), (5.0, 0.04), (0.0, 0.5)]):
        odometer.add(step + 1.0, speed, rate)
    assert odometer.gyro.offset == pytest.approx(0.01)
    assert odometer.rates[3] == pytest.approx((5.0, 0.03))


def test_tracking_sharpens_a_pole_and_drops_clutter():
    tracker, generator = PoleTracker(SETTINGS), np.random.default_rng(0)
    for frame in range(20):
        pole = generator.normal((30.0 - 0.4 * frame, 5.0, 0.4), (0.3, 0.02, 0.02))
        clutter = generator.uniform((5, -9, 0.1), (30, -1, 0.5))
        tracks = tracker.update(np.array([pole, clutter]), (0.4, 0.0, 0.0), 1 / 22)
    (track,) = tracks
    assert track["position"] == pytest.approx((22.4, 5.0), abs=0.2)
    one_frame = range_deviation.py_func(SETTINGS.sensor, 22.4)
    assert track["covariance"][0, 0] < (0.38 * one_frame) ** 2


def test_a_late_pose_gives_what_a_punctual_one_would_and_a_wild_one_nothing():
    def run(late, pose=(1.05, 0.1, 0.0)):
        output, accepted = OutputFilter(0.0, (0.0, 0.0, 0.0), 0.01 * np.eye(3), Motion()), None
        for step in range(1, 16):
            output.add_odometry(0.02 * step, 10.0, 0.1)
            if step == 5 + late and pose:
                accepted = output.add_pose(0.105, pose, 0.001 * np.eye(3))
        return accepted, output.pose_at(0.31)

    assert run(late=6) == run(late=0)
    assert run(late=6)[1] != pytest.approx(run(0, None)[1], abs=0.01)
    accepted, pose = run(late=6, pose=(9.0, 0.0, 0.0))
    assert not accepted
    assert pose == pytest.approx(run(0, None)[1], abs=1e-3)


@pytest.mark.parametrize(("deviation", "lost"), [(13.0, False), (17.0, True)])
def test_the_filter_is_lost_above_15_metres(deviation, lost):
    cloud = ParticleFilter(PoleMap(np.zeros((1, 3))), SETTINGS, seed=0)
    cloud.scatter((0.0, 0.0, 0.0), deviation, 0.1)
    assert cloud.lost == lost


def test_the_mapper_finds_the_poles_and_no_clutter_and_the_filter_runs_on_its_map(tmp_path):
    mapped, real = build_map("campus", seed=0), make("Localization").unwrapped.task.setup.poles
    errors, _ = KDTree(real[:, :2]).query(mapped[:, :2])
    assert len(mapped) > 0.8 * len(real)
    assert np.median(errors) < 0.12
    assert errors.max() < 1.5
    np.savetxt(tmp_path / "map.csv", mapped, delimiter=",", header="x,y,width")
    env = make("Localization", pole_map=tmp_path / "map.csv", closed_loop=True)
    info = finish(env, "pole-filter", 1)[1]
    assert info["is_success"]
    assert info["lateral_rms"] < 0.1


def test_a_kidnapped_filter_recovers():
    env = make("Localization", scenario="kidnapped")
    agent = make_agent("pole-filter", env)
    assert finish(env, agent, 0)[1]["is_success"]
    assert agent.localizer.reinitialisations >= 1


def test_gnss_alone_is_metres_off_and_leaves_the_road_in_closed_loop():
    assert 0.3 < finish(make("Localization"), "gps-ekf", 0)[1]["lateral_rms"] < 3.0
    assert finish(make("Localization", closed_loop=True), "gps-ekf", 0)[1]["outcome"] == 3


def test_repeatability_is_the_deviation_between_laps():
    stations = np.arange(4000.0)
    offsets = np.sin(stations * math.tau / 100) + np.random.default_rng(0).normal(0, 0.1, 4000)
    assert repeatability(stations, offsets, 2000) == pytest.approx(0.1, rel=0.05)
