import gymnasium as gym
import numpy as np
import pytest
import shapely

from tests.helpers import finish
from wheelbase import Outcome, make_agent
from wheelbase.bench.episodes import moments
from wheelbase.bench.papers.odometry import record
from wheelbase.errors import InputError
from wheelbase.probes.odometry import GarageSpeed, Inertial, KnownAcceleration, KnownDistance

BRIEF = {"base": "rural", "drive": {"distance": 150}}


def make(version=1, **options):
    return gym.make(f"wheelbase/Odometry-v{version}", **options)


class RightFrom:
    """Gives the truth from its nth answer to the garage on, and before that a wrong answer."""

    def __init__(self, env, nth):
        self.expert, self.nth = make_agent("expert", env), nth

    def reset(self, seed=None):
        self.answers = 0

    def act(self, observation):
        self.answers += observation[0] > 0
        return self.expert.act(observation) if self.answers >= self.nth else np.array([1.0, -1.0])


def sensed(scenario, seeds, **options):
    """Each drive, with its true circumferences."""
    return [record({"scenario": scenario, **options}, seed, "Odometry") for seed in seeds]


def test_the_answer_at_the_door_counts_and_no_later_one():
    env = make(scenario=BRIEF, observation="state")
    assert finish(env, RightFrom(env, 1), 0)[1]["peak_position_error"] < 1e-3
    late = finish(env, RightFrom(env, 2), 0)[1]
    assert late["outcome"] == Outcome.INACCURATE
    assert late["circumference_error"] > 0.05


@pytest.mark.parametrize("seed", range(3))
def test_an_agent_whose_actions_repeat_still_gets_its_answer_at_the_door(seed):
    env = make(scenario=BRIEF, observation="state", repeat=7)
    assert finish(env, RightFrom(env, 1), seed)[1]["circumference_error"] < 1e-6


def test_what_slip_adds_in_the_garage_is_not_the_agents_error():
    def peak(**rules):
        scenario = {**BRIEF, "base": "hard", "rules": rules}
        env = make(scenario=scenario, observation="state")
        return finish(env, "expert", 0)[1]["peak_position_error"]

    assert peak() < 1e-3
    assert peak(against_true_wheels=False) > 0.25


def test_an_exact_estimate_earns_five_on_the_way_and_a_wrong_one_little():
    env = make(scenario=BRIEF, observation="state")
    for nth, earned in ((0, pytest.approx(5.0, abs=0.01)), (1, pytest.approx(0.0, abs=2.5))):
        played = moments(env, RightFrom(env, nth), 0)
        assert sum(moment.info["reward_estimate"] for moment in played) == earned


def test_the_spaces_are_those_of_the_first_version():
    for observation in ("sensors", "state"):
        old, new = (make(n, observation=observation).unwrapped for n in (0, 1))
        assert old.briefing.layout == new.briefing.layout
        assert old.briefing.actions == new.briefing.actions


def test_the_roads_stay_well_within_the_range_of_the_fixes():
    envs = gym.make_vec("wheelbase/Odometry-v1", 32, noise=0.0, threads=1)
    envs.reset(seed=0)
    fixes = envs.layout.slices["gnss"]
    for _ in range(400):
        observations = envs.step(np.zeros((32, 2)))[0]
        assert abs(observations[:, fixes][:, :2]).max() < 0.85


def test_the_car_is_on_the_road_that_is_drawn():
    env = make(scenario="short")
    for moment in moments(env, make_agent("nominal", env), 0):
        scene = env.unwrapped.scene()
        if moment.info["distance"] < 750:
            assert shapely.union_all(scene.roads).contains(scene.ego)


@pytest.mark.parametrize("vehicle", ["car", "city", "robot"])
def test_the_car_never_runs_at_a_limit_that_the_briefing_tells(vehicle):
    scenario = {"drive": {"distance": 600}, "roads": {"straight": 600, "extent": 2000}}
    limits = make(vehicle=vehicle).unwrapped.briefing.vehicle
    shares = []
    for drive, truth in sensed(scenario, range(4), vehicle=vehicle):
        speeds = np.diff((drive.revolutions * truth).mean(axis=1)[::50])
        shares.append(
            (speeds.max() / limits.max_speed, np.diff(speeds).max() / limits.max_acceleration)
        )
    assert np.max(shares) < 1.0
    assert np.ptp(shares, axis=0).min() > 0.05


def test_an_imus_faults_have_the_scenarios_deviations():
    scenario = {"sensors": {"imu": {"yaw_rate_bias": 0.01, "heading_drift_time": 2.0}}}
    envs = gym.make_vec("wheelbase/Odometry-v1", 1000, scenario=scenario, noise=0.5, threads=1)
    envs.reset(seed=0)
    before = envs.unwrapped.get_state()["states"]["imu_faults"]
    envs.step(np.zeros((1000, 2)))
    after = envs.unwrapped.get_state()["states"]["imu_faults"]
    assert np.std(after.tolist(), axis=0) == pytest.approx(
        (0.03, 0.03, 0.015, 0.005, 0.15), rel=0.1
    )
    kept = np.corrcoef(before["heading_drift"], after["heading_drift"])[0, 1]
    assert kept == pytest.approx(np.exp(-0.5), abs=0.06)


def test_a_scenario_with_corners_is_driven_around_them():
    square = [[0, 0], [200, 0], [200, 200], [0, 200]]
    [(drive, _)] = sensed({"base": "short", "route": {"corners": square}}, [0], noise=0.0)
    assert (
        shapely.distance(shapely.LinearRing(square), shapely.points(drive.fixes[:, 1:3])).max() < 8
    )


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"roads": {"radius": [2, 50]}}, "roads.radius = .* tighter"),
        ({"route": {"speed": 44}}, "route.speed = 44 is above"),
    ],
)
def test_roads_that_the_car_cannot_drive_are_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        make(scenario=scenario)


@pytest.mark.parametrize(
    ("trick", "settings"),
    [(KnownDistance, {"distance": 7601.0}), (KnownAcceleration, {}), (Inertial, {})],
)
def test_the_tricks_do_find_the_size_where_the_first_version_shows_it(trick, settings):
    env = make(version=0)
    info = finish(env, trick(env.unwrapped.briefing, **settings), 1)[1]
    assert info["circumference_error"] < 0.003


@pytest.mark.parametrize(
    ("probe", "opening"),
    [
        ("probe-straights", {"roads": {"bow": 0}}),
        ("probe-straight-start", {"roads": {"bow": 0}}),
        ("probe-steady-bends", {"drive": {"unsteadiness": 0}}),
    ],
)
def test_the_counts_alone_show_the_ratio_only_on_true_straights_or_at_a_steady_pace(probe, opening):
    def wins(scenario):
        env = make(scenario=scenario)
        return sum(finish(env, probe, seed)[1]["is_success"] for seed in range(4))

    assert wins(opening) >= 2
    assert wins("rural") == 0


def test_a_straight_has_the_curvature_of_the_bow_from_its_first_sample():
    scenario = {"drive": {"distance": 100}, "roads": {"bow": 0.001, "straight": 150}}
    [(drive, truth)] = sensed(scenario, [0])
    left, right = (drive.revolutions * truth)[1:].T
    assert (right - left) / drive.track == pytest.approx(0.001 * (left + right) / 2, rel=0.01)


def test_an_agent_that_needs_every_sample_refuses_repeated_actions():
    with pytest.raises(InputError, match="repeat = 5 loses the samples"):
        make_agent("iterative", make(repeat=5))


def test_a_known_garage_speed_wins_the_first_version():
    env = make(version=0)
    assert finish(env, GarageSpeed(env.unwrapped.briefing, speed=3.5), 1)[1]["is_success"]
