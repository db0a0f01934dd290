import math

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from tests.helpers import finish, make
from wheelbase import make_agent
from wheelbase.baselines.hans.behaviours import Behaviour
from wheelbase.baselines.hans.control import stopping_speed
from wheelbase.baselines.hans.free_space import FreeSpace, three_coins
from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.bench.papers.hans import drive

BRIEFING = make("Highway").unwrapped.briefing
SONARS = BRIEFING.sensors["sonar"]


def seeing(sonar=None, vehicles=(), frames=4):
    """HANS after some frames in the right lane, with {sonar: range} and (lane, zone) vehicles."""
    agent, ranges, zones = make_agent("hans", BRIEFING), np.full(16, 8.0), np.zeros((2, 10))
    for index, distance in (sonar or {}).items():
        ranges[index] = distance
    for cell in vehicles:
        zones[cell] = 0.6
    pose = {"speed": 20.0, "steering": 0.0, "offset": -1.8, "heading": 0.0, "lane_found": 1.0}
    for _ in range(frames):
        action = agent.act(BRIEFING.layout.encode(**pose, vehicles=zones, sonar=ranges))
    return agent.behaviour, BRIEFING.actions.decode(action)


@given(st.integers(0, 10_000), st.integers(8, 30))
def test_three_coins_finds_scipys_hull(seed, count):
    points = np.random.default_rng(seed).normal(size=(count, 2))
    hull = ConvexHull(points)
    assume((hull.equations[:, 2] < 0).all())
    assert sorted(three_coins(points.tolist())) == sorted(hull.vertices)


@given(st.lists(st.integers(0, 16), min_size=16, max_size=16))
def test_free_space_is_convex_and_holds_no_occupied_cell(winners):
    space = FreeSpace(SONARS, 16, centre=1.35, stretch=5.0)
    space.update(np.array(winners))
    polygon = shapely.Polygon(space.vertices())
    assert polygon.area == pytest.approx(polygon.convex_hull.area)
    assert polygon.contains(shapely.Point(1.35, 0.0))
    nearest = math.inf
    for mount, zone in zip(SONARS.mounts, winners, strict=True):
        angles = mount.yaw + np.linspace(-1, 1, 9) * SONARS.half_angle
        arc = np.column_stack([np.cos(angles), np.sin(angles)])
        ring = np.vstack([0.5 * zone * arc, 0.5 * (zone + 1) * arc[::-1]]) + np.array(
            [mount.x, mount.y]
        )
        cell = shapely.Polygon(ring)
        assert polygon.intersection(cell).area < 1e-9
        nearest = min(nearest, polygon.distance(cell))
    assert nearest < 0.2  # and it is not needlessly small


def test_votes_outweigh_a_reflection_and_a_dropout():
    grid, winners = SonarGrid(SONARS, 16, 3), []
    for reading in (8.0, 1.0, 8.0, 8.0, 3.2, 3.2, 3.2, 8.0, 3.2):
        grid.update(np.full(16, reading))
        winners.append(grid.winners[0])
    assert winners == [16, 16, 16, 16, 16, 6, 6, 6, 6]
    assert grid.confidence[0] == 1.0


def test_the_stopping_speed_stops_in_the_room():
    speed = stopping_speed(40.0, braking=6.0, reaction=0.5)
    assert 0.5 * speed + speed**2 / 12.0 == pytest.approx(40.0)


@pytest.mark.parametrize(
    ("sight", "behaviour"),
    [
        ({}, Behaviour.NORMAL),
        ({"vehicles": [(0, 8)], "frames": 1}, Behaviour.NORMAL),
        ({"vehicles": [(0, 8)]}, Behaviour.OVERTAKE),
        ({"sonar": {0: 6.0, 15: 6.0}}, Behaviour.OVERTAKE),
        ({"vehicles": [(0, 8), (1, 8)]}, Behaviour.FOLLOW),
        ({"vehicles": [(0, 8)], "sonar": {3: 1.8}}, Behaviour.FOLLOW),
        ({"vehicles": [(0, 8)], "sonar": {3: 5.5}}, Behaviour.OVERTAKE),  # beyond the side line
        ({"sonar": {0: 1.0}}, Behaviour.EMERGENCY),
        ({"sonar": {12: 1.0}}, Behaviour.NORMAL),  # the same range is no danger at the side
    ],
)
def test_what_is_seen_chooses_the_behaviour(sight, behaviour):
    assert seeing(**sight)[0] is behaviour


def test_an_emergency_stops_the_car():
    assert seeing(sonar={0: 1.0})[1]["speed"] == 0.0


@pytest.mark.parametrize("scenario", ["single", "double", "blocked", "obstacle", "lab"])
def test_hans_solves_the_scripted_scenarios(scenario):
    env = make("Highway", scenario=scenario)
    assert all(finish(env, "hans", seed)[1]["is_success"] for seed in range(10))


def test_hans_gets_through_traffic():
    env = make("Highway")
    infos = [finish(env, "hans", seed)[1] for seed in range(20)]
    assert sum(info["is_success"] for info in infos) >= 17
    assert not any(info["collision"] for info in infos)


def test_the_papers_experiments_come_out_as_it_describes():
    single = drive({"scenario": "lab"}, seed=0)
    assert single.sequence == "Normal, Overtake, Return, Normal"
    assert single.steering.max() == pytest.approx(20, abs=3)
    double = drive({"scenario": "double"}, seed=0)
    assert double.sequence == "Normal, Overtake, Return, Overtake, Return, Normal"
    assert "Follow, Overtake" in drive({"scenario": "blocked"}, seed=0).sequence
