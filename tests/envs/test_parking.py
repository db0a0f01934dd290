import math

import numpy as np
import pytest
import shapely

from tests.helpers import make
from wheelbase import Outcome


def stand(env, x=None, curb=0.25, heading=0.0):
    """Put the car somewhere, by default in the middle of its space, and let it stand."""
    saved = env.unwrapped.get_state()
    state = saved["states"][0]
    pose = (state["goal_x"] if x is None else x, 0.9 + curb, math.radians(heading))
    state["ego"]["x"], state["ego"]["y"], state["ego"]["heading"] = pose
    env.unwrapped.set_state(saved)
    for _ in range(6):
        _, _, terminated, _, info = env.step([0.0, 0.0])
        if terminated:
            break
    return info


@pytest.mark.parametrize(
    ("place", "outcome"),
    [
        ({"curb": 0.06}, Outcome.SUCCESS),
        ({"curb": 0.04}, Outcome.RUNNING),
        ({"curb": 0.44}, Outcome.SUCCESS),
        ({"curb": 0.46}, Outcome.RUNNING),
        ({"curb": -0.01}, Outcome.COLLISION),
        ({"heading": 4.9}, Outcome.SUCCESS),
        ({"heading": 5.1}, Outcome.RUNNING),
    ],
)
def test_success_is_stated_in_metres_and_degrees(place, outcome):
    env = make("Parking", scenario="between")
    env.reset(seed=0)
    assert stand(env, **place)["outcome"] == outcome


def test_across_a_side_street_is_not_parked():
    env = make("Parking", scenario="corner")
    env.reset(seed=0)
    first, second = env.unwrapped.scene().obstacles[:2]
    assert not stand(env, x=0.5 * (first.bounds[2] + second.bounds[0]) - 1.35)["is_success"]


def test_the_metrics_agree_with_shapely():
    env = make("Parking", scenario="between")
    env.reset(seed=3)
    info, scene = stand(env, heading=3.0), env.unwrapped.scene()
    curb = shapely.LineString([(-99, 0), (99, 0)])
    assert info["curb_distance"] == pytest.approx(scene.ego.distance(curb))
    nearest = sorted(shapely.distance(scene.ego, scene.obstacles[2:]))[:2]
    assert sorted([info["front_clearance"], info["rear_clearance"]]) == pytest.approx(
        nearest, abs=0.02
    )


def test_only_the_tilted_sonars_see_the_curb():
    env = make("Parking", scenario="empty", noise=0.0)
    env.reset(seed=0)
    stand(env, curb=1.5)
    far = env.unwrapped.layout.decode(env.step([0, 0])[0])["sonar"]
    assert far[[0, 1, 4]] == pytest.approx(8.0)
    assert far[2] == pytest.approx(1.5, abs=0.05)
    assert far[3] == pytest.approx(0.25 / math.sin(math.radians(24)), abs=0.05)  # the road
    stand(env, curb=0.47)
    assert env.unwrapped.scene().beams[3].reading == pytest.approx(0.49, abs=0.02)


def test_starts_run_from_centimetres_to_over_three_metres_off_the_row():
    env = make("Parking")
    offsets = [env.reset(seed=seed)[1]["curb_distance"] - 2.1 for seed in range(300)]
    assert 0.0 < min(offsets) < 0.1
    assert 3.0 < max(offsets) < 3.3


def test_gear_changes_are_counted():
    env = make("Parking", scenario="empty")
    env.reset(seed=0)
    infos = [env.step([speed, 0.0])[4] for speed in np.repeat([0.3, -0.3, 0.0, -0.3, 0.3], 10)]
    assert infos[-1]["gear_changes"] == 2


def test_mounts_are_an_option():
    mounts = [[0.0, -0.9, 0.1, -math.pi / 2, 0.0]] * 5
    env = make("Parking", scenario="empty", mounts=mounts, noise=0.0)
    observation, info = env.reset(seed=0)
    sonar = env.unwrapped.layout.decode(observation)["sonar"]
    assert sonar == pytest.approx(info["curb_distance"], abs=0.1)
    with pytest.raises(ValueError, match="mounts must be 5 lists"):
        make("Parking", mounts=mounts[:4])
    with pytest.raises(ValueError, match=r"mounts\[0\].pitch"):
        make("Parking", mounts=[[0, 0, 1, 0, -20]] * 5)
