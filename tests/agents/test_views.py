"""What a policy is shown of the sonars and the lidars, against the simulator's truth."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

from wheelbase import make_agent
from wheelbase.agents.learned.features import History, Memory
from wheelbase.agents.learned.street import Street
from wheelbase.agents.learned.strips import Strips
from wheelbase.briefing import Field, Layout
from wheelbase.errors import InputError

ALL = np.ones(1, bool)
# Among a Street's features.
HEADING, FROM_GOAL, ROOM_AHEAD, IS_CLOSED, SPARE_LENGTH, CURB_HEARD = 0, 3, 10, 16, 19, 20


def watched(kind, env, driver, seed, every=1):
    """The view's features and the env's info, at every so many steps."""
    briefing = env.unwrapped.briefing
    view, agent = kind(briefing.layout, 1, briefing), make_agent(driver, env)
    observation, _ = env.reset(seed=seed)
    agent.reset(seed)
    view.restart(observation[None], ALL)
    for step in itertools.count(1):
        observation, _, terminated, truncated, info = env.step(agent.act(observation))
        if step % every == 0:
            view.add(observation[None])
            yield view.features()[0].copy(), info
        if terminated or truncated:
            return


@pytest.mark.parametrize(("task", "goal"), [("Parking", 0.25), ("PullOut", 3.4)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_street_knows_where_the_curb_is_by_the_end(task, goal, seed):
    *_, (features, info) = watched(Street, gym.make(f"wheelbase/{task}-v1"), "seva", seed)
    assert abs(features[HEADING]) == pytest.approx(info["heading_error"], abs=0.01)
    assert features[FROM_GOAL] + goal == pytest.approx(info["curb_distance"], abs=0.1)


def test_a_street_remembers_a_narrow_car_ahead_while_it_pulls_out():
    scenario = {"base": "street", "cars": {"outer": 1.5}, "start": {"heading": 0, "curb": 0.25}}
    env = gym.make("wheelbase/PullOut-v1", scenario=scenario)
    for seed in range(3):
        steps = watched(Street, env, "seva", seed)
        turning = itertools.takewhile(lambda step: step[1]["heading_error"] < 0.4, steps)
        assert max(features[ROOM_AHEAD] for features, _ in list(turning)[2:]) < 3.5


def test_a_street_measures_a_gap_and_hears_no_curb_in_a_driveway():
    gaps = [{"cars_before": 2, "length": 8, "kind": "opening"}, {"cars_before": 1, "length": 7}]
    env = gym.make("wheelbase/Parking-v1", scenario={"gaps": gaps})
    found = []
    for seed in range(5):
        closed = [f for f, _ in watched(Street, env, "seva", seed, every=3) if f[IS_CLOSED] > 0]
        found.append([closed[0], closed[-1]])
    driveway, space = np.median(found, axis=0)
    assert driveway[SPARE_LENGTH] == pytest.approx(8.0 - 4.5, abs=0.3)
    assert space[SPARE_LENGTH] == pytest.approx(7.0 - 4.5, abs=0.3)
    assert driveway[CURB_HEARD] < 1.0 < 2.0 < space[CURB_HEARD]


def test_strips_measure_the_gap_ahead_on_a_curve_and_take_no_rail_for_a_car():
    env = gym.make("wheelbase/TrafficJam-v1", scenario="easy")
    half_length = 0.5 * env.unwrapped.briefing.vehicle.length
    features, infos = zip(*watched(Strips, env, "abv", 0), strict=True)
    roots, rates, _ = np.reshape(features, (-1, 3, 5, 2)).swapaxes(0, 1)
    gaps = np.array([info["gap"] for info in infos])
    assert gaps.max() < 45.0
    assert np.percentile(abs(roots[:, 2, 0] ** 2 - half_length - gaps), 95) < 0.3
    assert np.corrcoef(rates[1:, 2, 0], np.diff(gaps))[0, 1] > 0.8
    assert np.mean(roots[:, [0, 4]] ** 2 > 49.0) > 0.95  # the lanes beside it are empty


def test_a_fading_mean_forgets_at_its_rate_and_begins_anew_with_the_episode():
    history = History(Memory(fading=(4.0,)), Layout([Field("x", -1.0, 1.0, "", "")]), 1)
    history.restart(np.zeros((1, 1), np.float32), ALL)
    for _ in range(3):
        features = history.add(np.ones((1, 1), np.float32))
    assert features[0] == pytest.approx([1.0, 1.0 - 0.75**3])
    assert history.restart(np.full((1, 1), -1.0, np.float32), ALL)[0].tolist() == [-1.0, -1.0]


@pytest.mark.parametrize("view", ["street", "strips"])
def test_a_view_of_another_tasks_sensors_is_refused(view):
    briefing = gym.make("wheelbase/Highway-v1").unwrapped.briefing
    with pytest.raises(InputError, match="field"):
        History(Memory(view=view), briefing.layout, 1, briefing)
