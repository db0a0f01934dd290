import dataclasses
import itertools
import json

import cv2
import numpy as np
import pytest

from tests.helpers import make, python
from wheelbase import make_agent
from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.birds_eye import BirdsEye
from wheelbase.baselines.abv.vision.driving import LaneCamera
from wheelbase.baselines.abv.vision.hypotheses import pairings
from wheelbase.baselines.abv.vision.markings import MarkingFinder, Pieces
from wheelbase.baselines.abv.vision.photos import EgoLaneFinder
from wheelbase.baselines.abv.vision.pipeline import LaneTracker
from wheelbase.baselines.abv.vision.settings import Fit, Grid, Paint, Road, Settings
from wheelbase.bench.episodes import moments
from wheelbase.errors import InputError
from wheelbase.formats.images import read_image, read_video
from wheelbase.sensors.imaging.camera_file import read_camera, resized
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.lane_spline import KNOTS
from wheelbase.world.geometry import to_local

CAMERA = Pinhole(640, 360, 600.0, 130.0, 1.4)
STILL = (0.0, 0.0, 0.0)
WHITE, YELLOW, ASPHALT, CONCRETE = (230, 230, 230), (235, 190, 60), (90, 90, 95), (190, 180, 165)


def photo(lines, bend=0.0, road=ASPHALT, paint=WHITE, width=0.15, camera=CAMERA):
    """Each line is how far left it starts, or that, its dash and its dash's period."""
    rows, columns = np.mgrid[int(camera.horizon_row) + 1 : camera.height, : camera.width]
    ahead, left = np.moveaxis(camera.to_ground(np.stack([columns, rows], -1)), -1, 0)
    image = np.full((camera.height, camera.width, 3), road, np.uint8)
    for line in lines:
        start, dash, period = line if isinstance(line, tuple) else (line, 1.0, 1.0)
        painted = abs(left - start - 0.5 * bend * ahead**2) < 0.5 * width
        image[-len(rows) :][painted & (ahead % period <= dash)] = paint
    return cv2.GaussianBlur(image, (3, 3), 0)


def marks_in(image):
    return MarkingFinder(BirdsEye(CAMERA, Grid()), Paint()).find(image).marks


@pytest.mark.parametrize(("road", "paint"), [(ASPHALT, WHITE), (CONCRETE, YELLOW)])
def test_a_stripe_gives_marks_along_its_middle_in_sun_and_shade(road, paint):
    image = photo([1.3], road=road, paint=paint)
    image[250:] //= 2
    marks = marks_in(image)
    near = marks.ahead < 20.0
    assert marks.left[near] == pytest.approx(1.3, abs=0.03)
    assert np.diff(marks.ahead[near]).max() < 0.5
    assert marks.ahead.min() < 4.0


@pytest.mark.parametrize("look", [{"paint": (30, 30, 30)}, {"width": 1.2}])
def test_a_dark_seam_and_a_wide_patch_are_not_markings(look):
    assert len(marks_in(photo([1.0], **look)).ahead) == 0


def test_segments_pair_only_as_a_road_would_have_them():
    # A segment; one farther along its line; one a lane to its left; one too near; one askew.
    ahead, left = np.array([8.0, 16.0, 9.0, 9.0, 9.0]), np.array([-1.8, -1.7, 1.8, -0.6, 1.8])
    segments = Pieces(ahead, left, np.array([0, 0, 0, 0, 0.5]), np.full(5, 0.02), np.ones(5))
    same_line, across = pairings(segments, Road(), Fit())
    assert same_line[0].tolist() == [True, True, False, False, False]
    assert across[0].tolist() == [False, False, True, False, False]


def test_the_transition_agrees_with_moving_the_lanes_points():
    lane, moved = np.array([0.3, 0.02, 0.004, 0, 0, 3.5, 0]), (1.4, 0.02, 0.01)
    ahead, (matrix, shift) = np.linspace(2.0, 30.0, 8), spline.transition(moved)
    x, y = to_local(np.column_stack([ahead, spline.basis(ahead) @ lane]), moved).T
    assert spline.basis(x) @ (matrix @ lane + shift) == pytest.approx(y, abs=0.005)


@pytest.mark.parametrize("bend", [0.0, 0.004, -0.003])
@pytest.mark.parametrize("width", [2.7, 4.2])
@pytest.mark.parametrize("horizon_error", [-10.0, 0.0, 10.0])
def test_a_still_gives_the_ego_lane_whatever_its_width_and_the_horizon(bend, width, horizon_error):
    lefts = 0.3 + width * np.array([0.5, -0.5])
    image = photo([lefts[0], (lefts[1], 3.0, 9.0), lefts[1] - width], bend)
    believed = dataclasses.replace(CAMERA, horizon_row=CAMERA.horizon_row + horizon_error)
    for line, left in zip(EgoLaneFinder(believed).find(image), lefts, strict=True):
        assert line[0, 1] == CAMERA.height - 1
        ahead, found = CAMERA.to_ground(line[line[:, 1] > 165.0]).T
        assert found == pytest.approx(left + 0.5 * bend * ahead**2, abs=0.1)


@pytest.mark.parametrize("columns", [320, 2560])
def test_lines_are_in_the_pictures_own_pixels(columns):
    camera = resized(CAMERA, columns, columns * 9 // 16)
    left, right = EgoLaneFinder(camera).find(photo([1.6, -1.9], camera=camera))
    assert camera.to_ground(np.array([left[0], right[0]]))[:, 1] == pytest.approx(
        [1.6, -1.9], abs=0.05
    )


def test_no_lane_is_invented():
    noise = np.random.default_rng(0).integers(0, 256, (360, 640, 3), np.uint8)
    blotches = cv2.resize(noise[:45, :80], (640, 360))
    for image in (photo([]), photo([1.8]), photo([0.6, -0.6]), noise, blotches):
        assert EgoLaneFinder(CAMERA).find(image) is None
    skyward = dataclasses.replace(CAMERA, horizon_row=400.0)
    assert EgoLaneFinder(skyward).find(noise) is None


def test_a_picture_of_another_size_is_refused():
    with pytest.raises(InputError, match="shape"):
        EgoLaneFinder(CAMERA).find(np.zeros((100, 100, 3), np.uint8))


def test_tracking_keeps_a_lane_by_one_line_but_reports_none_without_any():
    finder = EgoLaneFinder(CAMERA)
    _, right = finder.find(photo([1.8, -1.8]))
    assert finder.find(photo([])) is None
    assert finder.find(photo([1.8]))[1][0] == pytest.approx(right[0], abs=8.0)


def test_the_seed_decides_the_result():
    image = photo([1.8, (-1.8, 3.0, 9.0)], 0.002)
    first, again, other = (LaneTracker(CAMERA, Settings(), s).track(image).lane for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(("middle", "dashed"), [((2.5, 6.25), 1.0), ((1.0, 1.0), 0.0)])
def test_the_lane_index_and_the_centre_line_follow_a_lane_change(middle, dashed):
    camera, step = LaneCamera(CAMERA, 3.25, seed=0), 0.13
    for frame in range(26):
        car = -1.625 + step * frame + 0.01
        image = photo([-3.25 - car, (-car, *middle), 3.25 - car])
        seen = camera.read(image, (0.0, step, 0.0) if frame else STILL)
        if abs(car) > 0.2:
            assert seen["lane"] == (car > 0.0)
        centre = (seen["lane"] - 0.5) * 3.25 - car
        assert seen["centre_line"][KNOTS < 30.0] == pytest.approx(centre, abs=0.08)
    assert seen["dashed"] == dashed


def test_abv_keeps_its_lane_from_pixels_in_every_look_at_once():
    looks = dict.fromkeys(("worn_paint", "shadows", "arrows", "bridge_shadow", "dusk"), True)
    env = make("TrafficJam", scenario="cut-in", observation="camera", **looks)
    infos = [m.info for m in itertools.islice(moments(env, make_agent("abv", env), 0), 200)]
    assert infos[-1]["distance"] > 120.0
    assert max(abs(info["lane_error"]) for info in infos) < 0.3


def test_abv_on_sensors_does_not_load_opencv():
    code = """
import sys, gymnasium, wheelbase
env = gymnasium.make("wheelbase/TrafficJam-v0")
wheelbase.make_agent("abv", env).act(env.reset(seed=0)[0])
print("cv2" in sys.modules)"""
    assert python(code).strip() == "False"


def test_the_lines_are_near_tusimples_labels(data):
    folder, hits = data / "tusimple", []
    for label in map(json.loads, (folder / "labels.jsonl").read_text().splitlines()):
        path, rows, lanes = folder / label["file"], np.array(label["h_samples"]), label["lanes"]
        image = read_image(path)
        lines = EgoLaneFinder(read_camera(folder / "camera.toml", path, image.shape)).find(image)
        lanes = np.array(lanes)
        feet = np.array([np.polyval(np.polyfit(rows[x >= 0], x[x >= 0], 1), 719) for x in lanes])
        right = int((feet < 640).sum())
        for line, columns in zip(lines, lanes[feet.argsort()][right - 1 : right + 1], strict=True):
            errors = np.interp(rows, line[::-1, 1], line[::-1, 0]) - columns
            hits.extend(abs(errors[(columns >= 0) & (rows >= 300)]) <= 20)
    assert np.mean(hits) >= 0.85, np.mean(hits)


def test_the_lane_is_steady_through_a_real_clip(data):
    finder = EgoLaneFinder(Pinhole(960, 540, 870.0, 308.0, 1.25))  # estimated from the pictures
    frames = read_video(data / "dashcam/clear/solidWhiteRight.mp4")[0]
    feet = [[line[0, 0] for line in finder.find(rgb)] for rgb in itertools.islice(frames, 75)]
    assert abs(np.diff(feet, axis=0)).max() < 10.0
