import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from tests.helpers import finish, make
from wheelbase import make_agent
from wheelbase.baselines.planner.arcs import connections
from wheelbase.baselines.seva.sinusoid import fit_motion, speed_profile, steering_profile
from wheelbase.bench.episodes import moments
from wheelbase.world.geometry import wrap
from wheelbase.world.vehicle import VEHICLES

SCENARIOS = ["between", "one-car", "empty", "garage", "corner", "short-gap-first"]
CAR = VEHICLES["car"]


def states(task, seed, **options):
    env = make(task, **options)
    agent = make_agent("seva", env)
    visited = [agent.state.value for _ in moments(env, agent, seed)]
    return [state for state, _ in itertools.groupby(visited)]


@pytest.mark.parametrize("task", ["Parking", "PullOut"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_seva_succeeds(task, scenario):
    env = make(task, scenario=scenario)
    assert all(finish(env, "seva", seed)[1]["is_success"] for seed in range(10))


def test_seva_ends_as_near_the_curb_as_the_paper():
    env = make("Parking")
    distances = [finish(env, "seva", seed)[1]["curb_distance"] for seed in range(30)]
    assert 0.20 < np.mean(distances) < 0.32
    assert np.std(distances) < 0.059


def test_the_automata_pass_through_the_papers_states():
    assert states("Parking", 0, scenario="between")[:6] == [
        "Stopped",
        "Searching",
        "Positioning outside",
        "Entering",
        "Positioning inside",
        "Aligning",
    ]
    assert states("PullOut", 0) == [
        "Stopped",
        "Preparing pull out",
        "Pull out",
        "Returning",
        "Stopped",
    ]


def test_a_short_gap_is_looked_at_and_rejected():
    runs = [states("Parking", seed, scenario="short-gap-first") for seed in range(6)]
    assert any(
        run[2:5] == ["Positioning outside", "Searching", "Positioning outside"] for run in runs
    )


def test_the_profiles_are_those_of_equations_3_and_4():
    assert [steering_profile(t, 10, 4) for t in (0, 3, 5, 7, 10)] == pytest.approx(
        [1, 1, 0, -1, -1]
    )
    assert [speed_profile(t, 10) for t in (0, 2.5, 5)] == pytest.approx([0, 1, 0])
    assert quad(speed_profile, 0, 10, args=(10,))[0] == pytest.approx(5)


@given(st.floats(0.5, 8), st.floats(0.1, 3), st.sampled_from([-1.0, 1.0]))
def test_a_fitted_motion_uses_up_the_length_or_the_depth_and_ends_parallel(length, depth, way):
    x, y, heading = fit_motion(CAR, length, depth, way, 1.0).path((0.0, 0.0, 0.0), 2.7)[-1]
    assert max(way * x / length, -y / depth) == pytest.approx(1.0, abs=0.02)
    assert heading == pytest.approx(0.0, abs=1e-9)


def test_inria_parks_between_two_cars():
    env = make("Parking", scenario="between")
    assert all(finish(env, "inria", seed)[1]["is_success"] for seed in range(10))


def test_inria_iterates_when_one_motion_falls_short():
    env = make("Parking", scenario="empty")
    agent = make_agent("inria", env)
    fit = agent._first_motion
    agent._first_motion = lambda: fit_motion(
        CAR, 99, -fit().path((0, 0, 0), 2.7)[-1][1] - 0.3, -1, 1
    )
    assert finish(env, agent, 0)[1]["is_success"]
    assert len(agent.motions) > 1


poses = st.tuples(st.floats(-9, 9), st.floats(-9, 9), st.floats(-math.pi, math.pi))


@given(poses, poses)
def test_every_connection_ends_where_it_should(start, end):
    ways = list(connections(start, end, 3.0))
    assert len(ways) >= 4
    for way in ways:
        pose = start
        for arc in way:
            pose = arc.end(pose)
        assert (*pose[:2], wrap(pose[2] - end[2])) == pytest.approx((*end[:2], 0), abs=1e-6)


def test_the_planner_parks_in_a_tight_space():
    env = make("Parking", scenario="tight", observation="state")
    assert all(finish(env, "planner", seed)[1]["is_success"] for seed in range(6))
