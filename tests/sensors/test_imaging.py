import numpy as np
import pytest
import shapely

from tests.helpers import make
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


def test_pixel_noise_has_its_deviation():
    noise = first_frame(pixel_noise=5.0)[0] - first_frame(pixel_noise=0.0)[0]
    assert noise.std() == pytest.approx(5.0, rel=0.05)
