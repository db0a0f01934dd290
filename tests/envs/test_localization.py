import numpy as np
import pytest
import shapely

from tests.helpers import make
from wheelbase.world.geometry import relative, to_local


def frames(env, steps, seed=0):
    """Each new frame's readings, with the true poses so far and the Scene."""
    env.reset(seed=seed)
    poses = [env.unwrapped.scene().pose]
    for _ in range(steps):
        seen = env.unwrapped.layout.decode(env.step(np.zeros(3))[0])
        poses.append((scene := env.unwrapped.scene()).pose)
        if seen["new_frame"] > 0.5:
            yield seen, np.array(poses), scene


def test_frames_come_at_22_hz_110_ms_late_and_show_the_poles_as_they_were():
    count = 0
    for seen, poses, scene in frames(make("Localization", noise=0.0), 500):
        count += 1
        assert 0.11 - 1e-6 <= seen["frame_age"] < 0.15 + 1e-6
        times = 0.04 * np.arange(len(poses))
        then = [np.interp(scene.time - seen["frame_age"], times, column) for column in poses.T]
        real = to_local(scene.poles[:, :2], then)
        for x, y, _ in seen["poles"][seen["poles"][:, 2] > 0.01]:
            assert np.hypot(*(real - (x, y)).T).min() < 0.02
            assert abs(np.arctan2(y, x - 1.89)) <= np.radians(25.01)
    assert count == pytest.approx(22 * (20 - 0.11), abs=1)


@pytest.mark.parametrize("size", [0.003, 0.4, 30.0])
def test_an_action_moves_the_reported_pose_by_millimetres_or_tens_of_metres(size):
    env = make("Localization", noise=0.0)
    env.reset(seed=0)
    before = env.unwrapped.scene().reported
    info = env.step(env.unwrapped.briefing.actions.encode(forward=size, left=-size, turn=0.01))[4]
    assert relative(before, env.unwrapped.scene().reported) == pytest.approx(
        (size, -size, 0.01), rel=1e-4
    )
    assert info["lateral_error"] == pytest.approx(size, rel=1e-4)


def test_the_map_poles_follow_the_reported_pose_and_not_the_true_one():
    env = make("Localization", noise=0.0)
    env.reset(seed=0)
    env.step(env.unwrapped.briefing.actions.encode(forward=7.0, left=2.0, turn=0.1))
    for _ in range(6):
        rows = env.unwrapped.layout.decode(env.step(np.zeros(3))[0])["map_poles"]
    mapped = to_local(env.unwrapped.briefing.priors["map"][:, :2], env.unwrapped.scene().reported)
    assert np.hypot(*(mapped - rows[0, :2]).T).min() < 1e-3


def test_vans_hide_poles():
    env, hidden = make("Localization", scenario="occluded", noise=0.0), 0
    for seen, _, scene in frames(env, 60, seed=2):
        real = to_local(scene.poles[:, :2], scene.pose) - np.array([1.89, 0.0])
        in_view = (abs(np.arctan2(real[:, 1], real[:, 0])) < np.radians(25)) & (
            np.hypot(*real.T) < 35
        )
        eye = np.array(scene.pose[:2]) + 1.89 * np.array(
            [np.cos(scene.pose[2]), np.sin(scene.pose[2])]
        )
        sight = [shapely.LineString([eye, pole]) for pole in scene.poles[in_view, :2]]
        blocked = shapely.intersects(sight, shapely.union_all(scene.obstacles)).sum()
        assert (seen["poles"][:, 2] > 0.01).sum() == len(sight) - blocked
        hidden += blocked
    assert hidden


def test_an_openstreetmap_file_gives_a_route_with_poles(data):
    env = make("Localization", map=data / "osm/berlin_friedrichstadt.osm")
    assert len(env.unwrapped.briefing.priors["map"]) > 50
    assert sum((seen["poles"][:, 2] > 0.01).sum() for seen, *_ in frames(env, 100)) > 100
