import math

import cv2
import gymnasium as gym
import numpy as np
import pytest

import wheelbase
from tests.helpers import finish
from wheelbase.baselines.hans.vision import edges, scanning
from wheelbase.baselines.hans.vision.lines import fit_line, merge, moments
from wheelbase.baselines.hans.vision.photos import EgoLaneFinder
from wheelbase.baselines.hans.vision.pipeline import RoadCamera

BRIEFING = gym.make("wheelbase/Highway-v0", observation="camera").unwrapped.briefing
CAMERA, ZONE_EDGES = BRIEFING.sensors["pinhole"], BRIEFING.sensors["camera"].zone_edges
ROAD, PAINT = 94, 232


def fill(image, pixels, grey):
    corners = np.rint(16 * pixels).astype(np.int32)
    cv2.fillPoly(image, [corners], (grey,) * 3, cv2.LINE_AA, shift=4)


def lay(image, along, across, grey, offset=-1.8, heading=0.0):
    """A rectangle on the road, seen from a rear axle at this pose."""
    (near, far), (right, left) = along, across
    points = np.array([(near, right), (far, right), (far, left), (near, left)]) - (0.0, offset)
    cos, sin = math.cos(heading), math.sin(heading)
    fill(image, CAMERA.to_image(points @ np.array([[cos, -sin], [sin, cos]])), grey)


def road(lines=(-3.6, 0.0, 3.6), **pose):
    image = np.full((CAMERA.height, CAMERA.width, 3), ROAD, np.uint8)
    for line in lines:
        lay(image, (4.0, 300.0), (line - 0.06, line + 0.06), PAINT, **pose)
    return image


def stand_car(image, gap, left):
    x = BRIEFING.vehicle.front + gap
    for half, low, high, grey in ((0.9, 0.0, 0.25, 15), (0.9, 0.25, 1.4, 190), (0.3, 0.4, 0.6, 60)):
        sides = np.array([(x, left - half), (x, left + half)])
        fill(
            image,
            np.vstack([CAMERA.to_image(sides, low), CAMERA.to_image(sides[::-1], high)]),
            grey,
        )


def see(image, offset=-1.8):
    return RoadCamera(BRIEFING).see(image, offset, 0.0)


def sums(drops, columns):
    return moments(np.array(drops, float), np.array(columns, float), np.array([0]))[0]


def test_the_crop_starts_below_the_horizon():
    assert edges.drops(CAMERA)[0] == 0.5
    assert len(edges.below_horizon(road(), CAMERA)) == len(edges.drops(CAMERA)) == 159


def test_a_scan_stops_at_each_rows_first_mark():
    rows, columns = np.array([0, 0, 0, 0, 1, 1]), np.array([10.0, 40.0, 60.0, 90.0, 20.0, 30.0])
    assert columns[scanning.scan(rows, columns, np.full(2, 50.0), -1)].tolist() == [40, 30]
    assert columns[scanning.scan(rows, columns, np.full(2, 50.0), 1)].tolist() == [60]


def test_a_jump_or_a_gap_starts_a_group():
    drops = np.array([10.0, 11, 12, 13, 14, 30, 31])
    columns = 160 + 4 * drops + (0, 0, 0, 20, 20, 0, 0)
    assert scanning.group(drops, columns, 160.0, 3.0).tolist() == [0, 3, 5]


def test_a_fit_follows_the_first_singular_vector():
    drops = np.arange(40.0)
    points = np.column_stack([drops, 7 - 3 * drops]) + np.random.default_rng(0).normal(size=(40, 2))
    _, spread, directions = np.linalg.svd(points - points.mean(axis=0))
    line = fit_line(sums(*points.T))
    assert line.slope == pytest.approx(directions[0, 1] / directions[0, 0])
    assert line.scatter == pytest.approx(spread[1] / math.sqrt(40))


def test_dashes_merge_and_add_their_confidence():
    dashes = [sums(d, 100 + 2 * d) for d in (np.arange(10, 14), np.arange(50, 58))]
    stray = sums(np.arange(30, 40), 100 + np.arange(30, 40))
    lines = merge([*dashes, stray], 1.5, lambda _: True)
    assert np.array(lines)[:, :3] == pytest.approx(np.array([(100, 2, 12), (100, 1, 10)]))


@pytest.mark.parametrize(("offset", "heading"), [(-1.8, 0.0), (-1.2, 0.06), (1.5, -0.04)])
@pytest.mark.parametrize("lines", [(-3.6, 0.0, 3.6), (-3.6,), (3.6,), (-3.6, 4.6)])
def test_the_pose_is_the_rear_axles_even_with_a_line_missing_or_false(lines, offset, heading):
    image = road(lines[:1] if 4.6 in lines else lines, offset=offset, heading=heading)
    if 4.6 in lines:  # a short rail, which makes the road too wide
        lay(image, (20.0, 30.0), (4.54, 4.66), PAINT, offset, heading)
    seen = see(image, offset + 0.3)
    assert seen["lane_found"]
    assert seen["offset"] == pytest.approx(offset, abs=0.1)
    assert seen["heading"] == pytest.approx(heading, abs=0.006)


def test_without_lines_there_is_no_lane():
    noise = np.random.default_rng(0).integers(0, 256, road().shape, np.uint8)
    assert not see(road(()))["lane_found"]
    assert EgoLaneFinder(CAMERA).find(road(())) is None
    assert EgoLaneFinder(CAMERA).find(noise) is None


@pytest.mark.parametrize(("gap", "lane"), [(9.0, 0), (18.0, 1), (29.0, 0), (44.0, 1)])
def test_a_vehicle_is_in_its_own_lane_and_zone_only(gap, lane):
    stand_car(image := road(), gap, 3.6 * lane)
    expected = [lane, np.searchsorted(ZONE_EDGES, gap) - 1]
    assert np.argwhere(see(image)["vehicles"]).tolist() == [expected]


@pytest.mark.parametrize("near", [8.0, 14.0, 25.0, 40.0])
@pytest.mark.parametrize("shade", [15, 47])
def test_arrows_and_a_bridges_shadow_are_not_vehicles(near, shade):
    image = road()
    lay(image, (near, near + 8.0), (-9.0, 9.0), shade)
    lay(image, (near + 6.0, near + 10.0), (-1.9, -1.7), PAINT)
    lay(image, (near + 10.0, near + 11.0), (-2.2, -1.4), PAINT)
    assert not see(image)["vehicles"].any()


def test_the_ego_lane_follows_a_change_of_lane():
    finder = EgoLaneFinder(CAMERA)
    for offset in [*np.linspace(-1.8, 1.5, 40), *[1.5] * 10]:
        lines = finder.find(road(offset=offset))
    across = [CAMERA.to_ground(line[100])[1] for line in lines]
    assert across == pytest.approx([2.1, -1.5], abs=0.08)


@pytest.mark.parametrize(
    ("scenario", "looks"),
    [
        ("single", ("arrows", "bridge_shadow", "shadows", "worn_paint")),
        ("obstacle", ("dusk",)),
        ("lab", ()),
    ],
)
def test_hans_drives_from_pixels(scenario, looks):
    options = dict.fromkeys(looks, True)
    env = gym.make("wheelbase/Highway-v0", scenario=scenario, observation="camera", **options)
    assert finish(env, "hans", seed=0)[1]["outcome"] == wheelbase.Outcome.SUCCESS
