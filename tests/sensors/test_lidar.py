import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.helpers import box, make, stream
from wheelbase.compiled.records import pack
from wheelbase.sensors.lidar import add_scan_noise, clear_scan, scan_boxes
from wheelbase.world.geometry import corners, to_world

LIDARS = make("TrafficJam").unwrapped.briefing.sensors["lidar"]


def shapely_scan(pose, obstacles):
    origins, directions = LIDARS.rays()
    starts, ends = (to_world(origins + reach * directions, pose) for reach in (0.0, 50.0))
    hits = shapely.intersection(shapely.linestrings(np.stack([starts, ends], 1)), obstacles)
    return np.nan_to_num(shapely.distance(shapely.points(starts), hits), nan=50.0)


@given(
    st.floats(-30, 30), st.floats(-12, 12), st.floats(-4, 4), st.floats(0.5, 9), st.floats(0.1, 3)
)
def test_a_box_is_scanned_as_shapely_would(x, y, heading, length, width):
    target, ranges = box(x + 0.01234, y + 0.00567, heading, length, width), np.empty((3, 128))
    outline = shapely.Polygon(corners(target))
    assume(outline.distance(shapely.box(-0.5, -0.8, 3.0, 0.8)) > 0.05)
    clear_scan(pack(LIDARS), ranges)
    scan_boxes(pack(LIDARS), (0.0, 0.0, 1.0, 0.0), np.array([target], target.dtype), 0, 1, ranges)
    assert ranges.ravel() == pytest.approx(shapely_scan((0, 0, 0), outline), abs=1e-6)


def test_echoes_have_the_stated_noise_and_dropouts_and_the_rest_stay_at_the_limit():
    scans, source = np.tile([10.0, 10.0, 10.0, 50.0], (200, 3, 32)), stream()
    for scan in scans:
        add_scan_noise(pack(LIDARS), source, scan)
    echoes = scans.reshape(-1, 4)[:, :3]
    assert (scans[..., 3::4] == 50.0).all()
    assert (echoes == 50.0).mean() == pytest.approx(0.01, rel=0.15)
    assert echoes[echoes < 50.0].std() == pytest.approx(0.03, rel=0.02)


def test_a_street_is_scanned_as_shapely_would():
    env = make("TrafficJam", noise=0.0)
    seen, scene = env.unwrapped.layout.decode(env.reset(seed=0)[0]), env.unwrapped.scene()
    expected = shapely_scan(scene.pose, shapely.union_all(scene.obstacles))
    assert seen["lidar"].ravel() == pytest.approx(expected, abs=0.01)
