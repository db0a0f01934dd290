from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import stream
from wheelbase.compiled.records import blank, pack
from wheelbase.world.drivers import Drivers, decide
from wheelbase.world.road import Road, lay_road, locate, pose_at, trace
from wheelbase.world.traffic import Traffic, add_car, move_cars, sort_cars


def road(seed=0, curvature=0.01):
    record = blank(Road)
    lay_road(record, 2, 3.6, 900.0, curvature, stream(seed))
    return record


@given(st.integers(0, 99), st.floats(-100, 1000), st.floats(-8, 8), st.floats(-20, 20))
def test_locating_a_place_undoes_posing_it(seed, station, offset, miss):
    x, y, heading = pose_at(way := road(seed), station, offset)
    found = locate(way, x, y, station + miss)
    assert found == pytest.approx((station, offset, heading), abs=1e-6)


def test_stations_and_offsets_are_true_lengths():
    points = np.empty((9001, 2))
    trace(way := road(), 0.0, np.linspace(0, 900, 9001), points)
    middle, beside = shapely.LineString(points), shapely.Point(pose_at(way, 437.0, -3.0)[:2])
    assert middle.length == pytest.approx(900.0)
    assert (middle.project(beside), middle.distance(beside)) == pytest.approx((437, 3), abs=2e-3)


def drive(cars, seconds, keep_lanes=False):
    """Cars given as (station, lane, speed), with the ego parked far behind."""
    way, traffic, drivers = road(), blank(Traffic), pack(Drivers())
    for station, lane, speed in [(-1e4, 0, 0.0), *cars]:
        add_car(traffic, way, float(station), lane, float(speed), 4.5, 1.8)
    traffic.keeps_lane[:], traffic.headway[:] = keep_lanes, 1.2
    for step in range(10 * seconds):
        sort_cars(traffic, way)
        decide(traffic, way, drivers, step)
        move_cars(traffic, way, 0.1)
    ranks = np.argsort(traffic.identity[: traffic.count])[1:]
    return [SimpleNamespace(station=traffic.station[r], offset=traffic.offset[r]) for r in ranks]


def test_a_follower_settles_at_the_equilibrium_gap_of_idm():
    follower, leader = drive([(0, 0, 25), (100, 0, 15)], 120, keep_lanes=True)
    expected = (2.0 + 1.2 * 15) / np.sqrt(1 - (15 / 25) ** 4)
    assert leader.station - follower.station - 4.5 == pytest.approx(expected, rel=1e-3)


def test_a_faster_car_overtakes_and_returns_to_the_right():
    fast, slow = drive([(0, 0, 25), (150, 0, 15)], 60)
    assert fast.station > slow.station
    assert (fast.offset, slow.offset) == (-1.8, -1.8)
