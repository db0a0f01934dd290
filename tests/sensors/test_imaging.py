import numpy as np
import pytest
import shapely

from tests.helpers import make
from wheelbase import make_agent
from wheelbase.testing.helpers import record
from wheelbase.world.geometry import to_local


def first_frame(**options):
    env = make("Highway", observation="camera", **options)
    image = env.reset(seed=0)[0]["image"]
    return image.astype(int), env.unwrapped.briefing.sensors["pinhole"], env.unwrapped.scene()


def test_paint_is_where_the_scene_says():
    image, camera, scene = first_frame(noise=0.0)
    line = shapely.segmentize(scene.markings[0].line, 0.5)
    points = to_local(np.array(line.coords), scene.pose)
    columns, rows = (
        camera.to_image(points[(points[:, 0] > 8) & (points[:, 0] < 20)]).round().astype(int).T
    )
    assert image[rows, columns].min() > 150
    assert image[rows, columns - 14].max() < 120


def test_a_car_covers_the_pixels_that_its_outline_projects_to():
    image, camera, scene = first_frame(scenario="lab", noise=0.0)
    corners = to_local(np.array(scene.obstacles[0].exterior.coords), scene.pose)
    rear = camera.to_image(corners[np.argsort(corners[:4, 0])[:2]])
    dark = np.flatnonzero(image[int(rear[0, 1]) - 2].max(axis=1) < 30)  # the tyres' row
    assert (dark[0], dark[-1]) == pytest.approx(sorted(rear[:, 0]), abs=1.5)


@pytest.mark.parametrize("look", ["worn_paint", "shadows", "arrows", "bridge_shadow", "dusk"])
def test_each_look_changes_the_pictures(look):
    envs = [make("Highway", observation="camera", noise=0.0, **o) for o in ({}, {look: True})]
    for env in envs:
        env.reset(seed=0)
    frames = [[env.step([1.0, 0.0])[0]["image"].astype(int) for env in envs] for _ in range(30)]
    assert max(abs(plain - changed).max() for plain, changed in frames) > 30


@pytest.mark.parametrize(
    ("task", "agent", "own"),
    [
        ("Highway", "hans", [320, 240]),
        ("TrafficJam", "abv", [480, 270]),
        ("Localization", "pole-filter", [768, 480]),
    ],
)
def test_a_smaller_picture_is_the_usual_one_shrunk_and_the_baselines_refuse_it(task, agent, own):
    half = [side // 2 for side in own]
    usual, small = (make(task, observation="camera", noise=0, picture_size=s) for s in (own, half))
    name = next(iter(usual.unwrapped.layout.pictures))
    # After a few steps, as Localization's first frame comes late.
    large, little = (record(env, 3, seed=0)[-1][0][name].astype(float) for env in (usual, small))
    shrunk = large.reshape(half[1], 2, half[0], 2, -1).mean(axis=(1, 3))
    assert np.corrcoef(shrunk.ravel(), little.ravel())[0, 1] > 0.95  # fine texture differs
    make_agent(agent, usual)
    with pytest.raises(ValueError, match=rf"{agent} needs picture_size=\[{own[0]}, {own[1]}\]"):
        make_agent(agent, small)


def test_a_picture_of_other_proportions_keeps_the_paint_where_its_camera_says():
    image, camera, scene = first_frame(noise=0.0, picture_size=(403, 97))
    assert image.shape == (97, 403, 3)
    points = to_local(np.array(shapely.segmentize(scene.markings[0].line, 0.5).coords), scene.pose)
    pixels = camera.to_image(points[(points[:, 0] > 12) & (points[:, 0] < 20)])
    columns, rows = pixels.round().astype(int).T
    assert image[rows, columns].min() > 150
    with pytest.raises(ValueError, match="picture_size=8 is out of range"):
        first_frame(picture_size=(8, 8))


def test_pixel_noise_has_its_deviation():
    noise = first_frame(pixel_noise=5.0)[0] - first_frame(pixel_noise=0.0)[0]
    assert noise.std() == pytest.approx(5.0, rel=0.05)
