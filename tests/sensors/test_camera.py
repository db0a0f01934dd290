import numpy as np
import pytest

from tests.helpers import stream
from wheelbase.compiled.records import blank, pack
from wheelbase.sensors.camera import ZONES, LaneCamera, see_lane, see_vehicles
from wheelbase.world.road import Road, lay_road
from wheelbase.world.traffic import Traffic, add_car, sort_cars

CAMERA = LaneCamera(x=1.9, z=1.3, range=60.0, offset_deviation=0.04)
ROAD = blank(Road)
lay_road(ROAD, 2, 3.6, 900.0, 0.0, stream())


def detections(*cars):
    """The (lane, zone) of what is seen from the right lane, of cars given as (gap, lane)."""
    traffic, zones = blank(Traffic), np.zeros((2, ZONES))
    for gap, lane in [(-4.5, 0), *cars]:
        add_car(traffic, ROAD, gap + 4.5, lane, 10.0, 4.5, 1.8)
    sort_cars(traffic, ROAD)
    see_vehicles(pack(CAMERA), traffic, ROAD, (-1.35, -1.8, 1.0, 0.0), stream(level=0.0), zones)
    return np.argwhere(zones).tolist()


def test_each_lanes_nearest_vehicle_is_reported_in_its_zone():
    assert detections((30, 0), (50, 0), (14, 1)) == [[0, 6], [1, 3]]


def test_it_sees_nothing_out_of_range_out_of_view_or_hidden():
    assert detections((61, 0)) == []
    assert detections((-3, 1)) == []
    assert detections((55, 1)) == [[1, 9]]
    assert detections((2, 0), (55, 1)) == [[0, 0]]


def test_the_lane_pose_has_the_stated_noise():
    camera, source = pack(LaneCamera(1.9, 1.3, 60.0, 0.04)), stream()
    seen = np.array([see_lane(camera, ROAD, 0.0, 1.0, 0.02, source) for _ in range(10_000)])
    found = seen[seen[:, 0] == 1, 1:]
    assert len(found) == pytest.approx(9995, abs=4.5)
    assert found.mean(axis=0) == pytest.approx((1.0, 0.02), rel=0.01)
    assert found.std(axis=0) == pytest.approx((0.04, 0.0025), rel=0.05)
