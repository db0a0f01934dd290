"""A lidar's geometry, against shapely."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.hardware.rigs import robot_named
from wheelbase.envs.batch import Batch
from wheelbase.hardware.emulators.scenery import TaskScenery
from wheelbase.hardware.robot import Body
from wheelbase.hardware.scans import Scan, Surroundings, fan_of_ranges, free_travel, nearest_in_cone

BODY = Body(front=0.44, rear=0.12, width=0.3)
ANGLES = np.radians(np.arange(-135.0, 135.01, 0.25))
places = st.floats(-1.5, 1.5)


def cast(origin, angles, shape, reach=30.0):
    ends = np.array(origin) + reach * np.column_stack([np.cos(angles), np.sin(angles)])
    hits = shapely.intersection([shapely.LineString([origin, end]) for end in ends], shape)
    return np.nan_to_num(shapely.distance(shapely.Point(origin), hits), nan=math.inf)


def scan_of(shape, pose=(0.0, 0.0, 0.0)):
    return Scan(cast(pose[:2], ANGLES + pose[2], shape), ANGLES[0], math.radians(0.25), 0.05, 30.0)


@given(places, places, st.floats(-3.0, 3.0), st.sampled_from([1.0, -1.0]))
def test_free_travel_ends_where_the_swept_outline_first_holds_the_point(x, y, curvature, direction):
    outline = shapely.box(-BODY.rear, -0.15, BODY.front, 0.15)
    travel = free_travel(np.array([(x, y)]), BODY, curvature, direction)
    if outline.intersects(shapely.Point(x, y)):
        assert travel == math.inf
        return

    def seen_after(distances):
        turn = curvature * direction * distances
        chord = direction * distances * np.sinc(turn / math.tau)
        ahead = (x + 1j * y - chord * np.exp(0.5j * turn)) * np.exp(-1j * turn)
        return shapely.points(ahead.real, ahead.imag)

    before = seen_after(np.linspace(0.0, min(travel, 3.0), 500))
    assert not shapely.contains(outline.buffer(-1e-3), before).any()
    if travel < 3.0:
        assert outline.distance(seen_after(np.array(travel))) < 1e-3


@given(st.floats(1.5, 4.0), st.floats(-0.3, 0.3), st.floats(-0.5, 0.5))
def test_a_scan_is_resampled_as_another_sensor_would_see_the_wall(distance, side, yaw):
    wall = shapely.box(distance, -6.0, distance + 1.0, 6.0)
    points, mount = scan_of(wall).surfaces(), (0.5, side, yaw)
    beams = np.linspace(-0.4, 0.4, 54)
    expected = cast(mount[:2], yaw + beams, wall)
    assert fan_of_ranges(points, mount, beams) == pytest.approx(expected, rel=0.012)
    assert nearest_in_cone(points, mount, 0.4) == pytest.approx(expected.min(), rel=0.005)


def test_no_return_and_a_bad_return_are_no_obstacle():
    scan = Scan(np.array([math.inf, math.nan, math.inf, math.inf]), -0.1, 0.1, 0.1, 5.0)
    assert len(scan.points()) == len(scan.surfaces()) == 0
    assert nearest_in_cone(scan.surfaces(), (0.0, 0.0, 0.0), 1.0) == math.inf


def test_what_passes_into_the_blind_sector_is_remembered_and_what_leaves_in_view_is_not():
    post, walker = shapely.box(1.0, 0.3, 1.1, 0.4), shapely.box(5.0, -0.5, 5.2, 0.5)
    surroundings = Surroundings()
    for x in np.arange(0.0, 3.01, 0.25):
        seen = shapely.union(post, walker) if x < 2.0 else post
        surroundings.add(scan_of(seen, (x, 0.0, 0.0)), (x, 0.0, 0.0))
    points = surroundings.points((0.0, 0.0, 0.0))
    assert len(points) > 3
    assert shapely.distance(post, shapely.points(points)).max() < 1e-6


def test_the_emulated_lidar_sees_a_tasks_cars_and_not_its_curb():
    batch = Batch("Parking-v0", {"scenario": "between"}, 1)
    robot = robot_named("f1tenth")
    scenery, scene = TaskScenery(robot, batch), batch.scene(0)
    x, y, heading = scenery.pose
    scale = y / scene.pose[1]
    cars = shapely.union_all([body.footprint for body in scene.bodies if body.kind == "car"])
    cars = shapely.transform(cars, lambda points: scale * points)
    origin = x + robot.lidar.x * math.cos(heading), y + robot.lidar.x * math.sin(heading)
    expected = cast(origin, heading + ANGLES, cars, reach=10.0)
    assert np.isfinite(expected).sum() > 100
    assert scenery.scan(ANGLES, 10.0) == pytest.approx(expected)


def test_a_robot_that_is_carried_elsewhere_forgets_what_was_behind_it():
    room = shapely.box(-1.0, -1.0, 4.0, 1.0).exterior
    surroundings, there = Surroundings(), (1.0, 0.0, 0.0)
    for pose in [(-0.5, 0.0, 0.0), there, there, there]:
        surroundings.add(scan_of(room, pose), pose)
    assert surroundings.points(there)[:, 0].min() < -1.4
    surroundings.add(scan_of(shapely.box(0.0, -0.5, 2.0, 0.5).exterior, there), there)
    assert surroundings.points(there)[:, 0].min() > -0.6
