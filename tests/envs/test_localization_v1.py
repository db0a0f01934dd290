"""What -v1 adds: a line of its own in each episode, bounds along the road, and real faults."""

import gymnasium as gym
import numpy as np
import pytest
import shapely

from tests.helpers import finish
from wheelbase import Outcome, make_agent
from wheelbase.errors import InputError
from wheelbase.world.geometry import to_local
from wheelbase.world.route import route_line

ID = "wheelbase/Localization-v1"
STILL = np.zeros(3)
EXACT = {
    "odometry": dict.fromkeys(("speed_scale", "yaw_rate_offset", "speed", "yaw_rate"), 0),
    "camera": {"clutter": 1e-4, "range_deviation": 1e-4, "bearing_deviation": 1e-5},
}


def drive(scenario, steps, seed=0, **options):
    """The observations, and the true pose at each."""
    env = gym.make(ID, scenario=scenario, **options)
    env.reset(seed=seed)
    observations, poses = [], []
    for _ in range(steps):
        observations.append(env.step(STILL)[0])
        ego = env.unwrapped.get_state()["states"][0]["ego"]
        poses.append((ego["x"], ego["y"], ego["heading"]))
    return env.unwrapped.layout.decode(np.array(observations)), np.array(poses)


def held_off(scenario, ahead=0.0, left=0.0, when=lambda info: True, seed=0, **options):
    """The env and its last `info`, once the reported pose was held at a distance from the truth."""
    env = gym.make(ID, scenario=scenario, observation="state", **options)
    briefing, ended = env.unwrapped.briefing, False
    observation, info = env.reset(seed=seed)
    while not ended:
        wanted = np.array([ahead, left, 0.0]) * when(info)
        forward, leftward, turn = wanted - briefing.layout.decode(observation)["error"]
        action = briefing.actions.encode(forward=forward, left=leftward, turn=turn)
        observation, _, ended, _, info = env.step(action)
    return env.unwrapped, info


@pytest.mark.parametrize(
    ("ahead", "left", "broken"),
    [(0.28, 0.18, None), (0.32, 0.0, "longitudinal_rms"), (0.0, -0.22, "lateral_rms")],
)
def test_success_bounds_the_error_across_the_road_and_along_it(ahead, left, broken):
    env, info = held_off("campus", ahead, left)
    assert info["longitudinal_rms"] == pytest.approx(abs(ahead), abs=0.01)
    assert info["outcome"] == (Outcome.INACCURATE if broken else Outcome.SUCCESS)
    assert env.scene().status.get("too large") == broken


@pytest.mark.parametrize(("left", "wins"), [(0.9, True), (1.1, False)])
def test_less_is_asked_while_no_pole_is_in_view(left, wins):
    blind = {"faults": {"blind_at": 12, "blind_for": 10}}
    _, info = held_off(blind, left=left, when=lambda info: info["coasting"])
    assert info["coasting_rms"] == pytest.approx(left, abs=0.02)
    assert info["is_success"] == wins


def test_a_shifted_line_feels_the_same_to_odometry():
    """So no route, speed profile or start that is known by heart can reveal the shift."""
    (near, near_poses), (far, far_poses) = (
        drive({"drive": {"shift": shift, "vans": 0}}, 700, noise=0.0) for shift in (0.5, 1.5)
    )
    assert np.ptp(near_poses[:, 2]) > 0.3
    np.testing.assert_allclose(near["odometry"], far["odometry"], atol=1e-4)
    assert np.linalg.norm((far_poses - near_poses)[:, :2], axis=1) == pytest.approx(1.0)


def test_starts_lie_anywhere_across_the_lane_and_no_driver_touches_a_van():
    envs = gym.make_vec(ID, 128, scenario=["campus", "hard", "occluded"], observation="state")
    envs.reset(seed=0)
    states = envs.get_state()["states"]
    assert np.histogram(states["offset"], 4, (-1.0, 1.0))[0].min() > 15
    assert np.histogram(states["station"] % 1.0, 4, (0.0, 1.0))[0].min() > 15
    assert not any(envs.step(np.zeros((128, 3)))[4]["collision"].any() for _ in range(1000))


def test_the_odometry_has_the_scales_and_the_offset_that_are_asked_for():
    faults = {"speed_scale": 0.94, "turn_scale": 0.62, "curvature_offset": 0.005}
    seen, poses = drive({"sensors": EXACT, "faults": faults}, 700)
    distance, turn = 0.02 * seen["odometry"].sum(axis=(0, 1))
    true_distance = shapely.LineString(poses[:, :2]).length
    assert 0.94 * distance == pytest.approx(true_distance, rel=1e-4)
    true_turn = poses[-1, 2] - poses[0, 2]
    assert turn == pytest.approx(true_turn / 0.62 + 0.005 * true_distance, abs=1e-3)


def test_the_motion_follows_the_odometry_by_the_lag():
    seen, poses = drive({"faults": {"lag": 0.2}}, 700, noise=0.0)
    turns = 0.02 * seen["odometry"][1:, :, 1].sum(axis=1)
    assert abs(turns).max() > 0.005
    np.testing.assert_allclose(turns[:-5], np.diff(poses[:, 2])[5:], atol=1e-6)


def test_ranges_and_bearings_are_distorted_as_asked():
    faults = {"edge_scale": -0.15, "range_scale": 0.01, "range_offset": 0.06}
    scenario = {"sensors": EXACT, "faults": faults | {"bearing_offset": 0.028}}
    true = drive({"sensors": EXACT}, 70, noise=0.0)[0]["poles"][-1]
    true = (true[true[:, 2] > 0.01, :2] - (1.89, 0.0)) @ (1, 1j)
    seen = drive(scenario, 70)[0]["poles"].reshape(-1, 3)
    seen = (seen[seen[:, 2] > 0.01, :2] - (1.89, 0.0)) @ (1, 1j)
    assert len(true) >= 3
    for pole in true:
        ranges = abs(seen[abs(np.angle(seen / pole) - 0.028) < 2e-4])
        edge = (1 - np.cos(np.angle(pole))) / (1 - np.cos(np.radians(25)))
        expected = abs(pole) * (1.01 - 0.15 * edge) + 0.06
        assert ranges.mean() == pytest.approx(expected, abs=4 * 0.0015 * abs(pole) ** 2 / 6)


def test_a_slip_moves_the_car_and_not_its_odometry():
    seen, poses = drive({"faults": {"slip_every": 1, "slip": 0.9}}, 45, noise=0.0)
    assert abs(seen["odometry"]).max() < 1e-5
    assert np.linalg.norm(poses[-1] - poses[0]) == pytest.approx(0.9)


def test_a_blind_camera_shows_nothing_in_either_model():
    blind = {"faults": {"blind_at": 0.2, "blind_for": 1.0}}
    any_pole = (drive(blind, 50)[0]["poles"][:, :, 2] > 0.01).any(axis=1)
    assert (any_pole[4:7].all(), any_pole[9:32].any(), any_pole[35:].all()) == (True, False, True)
    env = gym.make(ID, scenario=blind, observation="camera")
    env.reset(seed=0)
    pictures = [env.step(STILL)[0]["left"] for _ in range(10)]
    assert (pictures[4].any(), pictures[9].any()) == (True, False)


def test_hard_has_strays_that_change_with_the_episode_and_a_street_with_no_poles():
    env = gym.make(ID, scenario="hard").unwrapped
    mapped, route = shapely.MultiPoint(env.briefing.priors["map"][:, :2]), env.task.setup.route
    assert shapely.LineString(route_line(route)[580:740]).distance(mapped) > 10.0
    shares, places = [], set()
    for seed in range(40):
        env.reset(seed=seed)
        poles = env.scene().poles
        is_stray = shapely.distance(shapely.points(poles[:, :2]), mapped) > 0.15
        shares.append(is_stray.mean())
        places.add(poles[is_stray].tobytes())
    assert np.mean(shares) == pytest.approx(0.14, abs=0.04)
    assert len(places) == 40


def test_easy_cuts_a_large_correction():
    env = gym.make(ID, scenario="easy", noise=0.0).unwrapped
    env.reset(seed=0)
    before = env.scene().reported
    env.step(np.array([1.0, -1.0, 0.0]))
    assert to_local(np.array(env.scene().reported[:2]), before) == pytest.approx((0.05, -0.05))


def test_a_drive_is_a_stretch_unless_its_length_is_given():
    small = {"route": {"corners": [[0, 0], [60, 0], [60, 40], [0, 40]]}}
    lap = len(gym.make(ID, scenario=small).unwrapped.task.setup.route)
    assert held_off("campus")[1]["distance"] == pytest.approx(250, abs=1)
    assert held_off({"drive": {"distance": 100}})[1]["distance"] == pytest.approx(100, abs=1)
    assert held_off(small, laps=2)[1]["distance"] == pytest.approx(2 * lap, abs=1)
    assert held_off({"drive": {"kidnap_at": 45}})[0].scene().time >= 45 + 10 + 15


@pytest.mark.parametrize(("left", "wins"), [(0.9, True), (1.1, False)])
def test_a_drive_with_no_pole_ever_in_view_ends_and_is_judged_on_its_coasting(left, wins):
    blind = {"faults": {"blind_at": 0, "blind_for": 600}}
    _, info = held_off(blind | {"drive": {"distance": 100}}, left=left)
    assert info["distance"] == pytest.approx(100, abs=1)
    assert info["is_success"] == wins


def test_a_stretch_waits_only_so_long_for_poles():
    env = gym.make(ID, scenario={"sensors": {"camera": {"max_range": 5}}}, repeat=25).unwrapped
    env.reset(seed=0)
    assert any(env.step(STILL)[2] for _ in range(320))
    assert env.scene().time == pytest.approx(10 + 300, abs=0.1)
    assert env.scene().status["too large"] == "coasting_rms"


@pytest.mark.parametrize("observation", ["sensors", "camera"])
def test_every_scenario_of_the_campus_size_has_the_spaces_of_v0(observation):
    old = gym.make("wheelbase/Localization-v0", observation=observation).unwrapped.briefing
    for scenario in ("campus", "easy", "hard"):
        new = gym.make(ID, scenario=scenario, observation=observation).unwrapped.briefing
        assert (new.layout, new.actions) == (old.layout, old.actions)


def test_a_bare_street_must_lie_within_the_lap():
    with pytest.raises(InputError, match=r"poles\.bare\[0\] ends at 1200 m"):
        gym.make(ID, scenario={"poles": {"bare": [{"start": 900, "length": 300}]}})


def test_a_users_map_can_be_won(data):
    env = gym.make(ID, map=data / "osm/berlin_friedrichstadt.osm")
    assert finish(env, "recovering-filter", 0)[1]["is_success"]


def test_the_autopilot_keeps_to_the_road_on_the_filters_pose():
    assert finish(gym.make(ID, closed_loop=True), "recovering-filter", 0)[1]["is_success"]


@pytest.mark.parametrize(("scenario", "seed"), [("hard", 3), ("sparse", 6), ("sparse", 13)])
def test_sensors_alone_can_win_where_stray_objects_fit_some_pole(scenario, seed):
    assert finish(gym.make(ID, scenario=scenario), "recovering-filter", seed)[1]["is_success"]


def test_the_best_trick_wins_v0_and_so_is_a_fair_test_of_v1():
    env = gym.make("wheelbase/Localization-v0", scenario="campus")
    trick = make_agent("wheelbase.probes.localization:FollowRoute", env)
    assert finish(env, trick, 0)[1]["is_success"]
