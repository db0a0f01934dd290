import json

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

from tests.helpers import make
from wheelbase import make_agent
from wheelbase.baselines.poles.vision.detector import detect_poles
from wheelbase.baselines.poles.vision.matching import refine
from wheelbase.bench.episodes import moments
from wheelbase.datasets.stereo_truth import labelled_frames, pole_at
from wheelbase.formats.images import write_image


@pytest.mark.parametrize("disparity", [9.0, 9.25, 9.5, 9.8])
def test_refinement_finds_a_known_shift(disparity):
    left = gaussian_filter(np.random.default_rng(0).normal(128, 120, (60, 60)), 1.0)
    pair = (p.clip(0, 255).astype(np.uint8) for p in (left, shift(left, (0, -disparity))))
    assert refine(*pair, (25, 35, 0, 59), 9.4)[0] == pytest.approx(disparity, abs=0.08)


def test_rendered_poles_are_found_and_little_else():
    found = false = in_view = 0
    for left, right, camera, poles, visible in labelled_frames(7, 12):
        rows = detect_poles(left, right, camera).rows
        found += sum(pole_at(x, y, visible, camera) is not None for x, y, _ in rows)
        false += sum(pole_at(x, y, poles, camera) is None for x, y, _ in rows)
        in_view += len(visible)
    assert found > 0.6 * in_view
    assert false < 0.3 * found


def test_the_filter_locks_on_from_pixels():
    env = make("Localization", observation="camera", max_episode_steps=200)
    *_, last = moments(env, make_agent("pole-filter", env), 1)
    assert last.info["lateral_error"] < 0.2


def test_kittis_clear_posts_are_found_at_the_lidars_range(cli, data, tmp_path):
    folder, camera = data / "kitti", ("--camera", "configs/cameras/kitti.toml")
    out = cli("poles", folder / "left.png", folder / "right.png", *camera, "--json")[1]
    lines = (line.partition(":") for line in (folder / "calib.txt").read_text().splitlines())
    matrix = {
        name: np.array(values.split(), float).reshape(3, -1) for name, _, values in lines if name
    }
    points = np.fromfile(folder / "lidar.bin", np.float32).reshape(-1, 4) * (1, 1, 1, 0) + (
        0,
        0,
        0,
        1,
    )
    rectified = matrix["R0_rect"] @ matrix["Tr_velo_to_cam"] @ points.T
    u, v, z = matrix["P2"] @ np.vstack([rectified, points[:, 3]])
    poles = json.loads(out)["poles"]
    for column in (814, 455):  # model-labelled: the lamp post, and the post on the left verge
        assert any(abs(pole["column"] - column) < 4 for pole in poles)
    for pole in poles:
        on_it = (z > 1) & (abs(u / z - pole["column"]) < 4) & (v / z < pole["bottom"])
        assert pole["x"] == pytest.approx(z[on_it].min(), rel=0.1)


def test_a_blank_pair_has_no_pole_and_a_misfit_is_refused(cli, tmp_path):
    camera, blank, small = (
        ("--camera", "configs/cameras/kitti.toml"),
        tmp_path / "a.png",
        tmp_path / "b.png",
    )
    write_image(blank, np.full((375, 1242, 3), 128, np.uint8))
    write_image(small, np.zeros((300, 400, 3), np.uint8))
    assert cli("poles", blank, blank, *camera)[:2] == (0, "No pole found.\n")
    assert "differ in size" in cli("poles", blank, small, *camera)[2]
    assert "does not fit" in cli("poles", small, small, *camera)[2]
