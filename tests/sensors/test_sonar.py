import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import box, stream
from wheelbase.compiled.records import pack
from wheelbase.sensors.sonar import Mount, Sonars, ping
from wheelbase.world.geometry import corners

LEVEL = Mount(0.0, 0.0, 0.6, 0.0)


def readings(mount, target, count=1, **settings):
    source, out = stream(level=settings.pop("noise", 1.0)), np.zeros(1)
    sonars = pack(Sonars((mount,), 8.0, **settings))
    boxes, found = np.array([target], target.dtype), []
    for _ in range(count):
        ping(sonars, (0.0, 0.0, 1.0, 0.0), boxes, 1, source, out)
        found.append(out[0])
    return np.array(found)


@given(st.floats(-7, 7), st.floats(-7, 7), st.floats(-4, 4), st.floats(-4, 4))
def test_many_rays_find_the_nearest_point_in_the_cone(x, y, heading, yaw):
    target = box(x, y, heading, 4.5, 1.8)
    reading = readings(Mount(0.0, 0.0, 0.6, yaw), target, noise=0.0, rays=2000)[0]
    bounds = []
    for half_angle in np.radians([12.01, 11.0]):
        angles = yaw + np.array([-half_angle, half_angle])
        cone = shapely.Polygon([(0, 0), *(20 * np.column_stack([np.cos(angles), np.sin(angles)]))])
        seen = cone.intersection(shapely.Polygon(corners(target)))
        bounds.append(8.0 if seen.is_empty else min(seen.distance(shapely.Point(0, 0)), 8.0))
    assert bounds[0] - 1e-9 <= reading <= bounds[1] + 0.1


def test_noise_dropouts_and_spurious_echoes_come_at_their_rates():
    found = readings(LEVEL, box(4, 0, 0, 2, 20), 20_000, noise=2.0)
    true = abs(found - 3.0) < 0.25
    assert np.mean(found == 8.0) == pytest.approx(0.04, rel=0.15)
    assert np.mean(~true & (found < 8.0)) == pytest.approx(0.01, rel=0.25)
    assert found[true].std() == pytest.approx(2 * (0.01 + 0.005 * 3), rel=0.05)


def test_without_noise_every_reading_is_the_same():
    assert np.ptp(readings(LEVEL, box(4, 1, 0.4, 2, 2), 50, noise=0.0)) == 0.0


def test_a_level_sonar_passes_over_a_kerb_and_a_tilted_one_sees_it_or_the_road():
    kerb, tilted = box(2, 0, 0, 2, 20, height=0.15), Mount(0.0, 0.0, 0.6, 0.0, math.radians(-25))
    assert readings(LEVEL, kerb, noise=0.0) == 8.0
    assert readings(tilted, kerb, noise=0.0) == pytest.approx(math.hypot(1.0, 0.45), abs=0.02)
    road = readings(tilted, box(-9, 0, 0, 1, 1), noise=0.0, rays=500)
    assert road == pytest.approx(0.6 / math.sin(math.radians(29)), abs=0.02)


@given(st.floats(-80, 80), st.booleans())
def test_a_face_echoes_only_if_a_ray_meets_it_squarely_enough(degrees, is_an_end):
    angle, widest = math.radians(degrees), math.radians(25)
    x, y = 1.5 * math.cos(angle), 1.5 * math.sin(angle)  # so that its face is 1 m off
    wall = box(x, y, angle, 1, 40) if is_an_end else box(x, y, angle + math.pi / 2, 40, 1)
    plain, glancing = (
        readings(LEVEL, wall, noise=0.0, rays=500, **settings)[0]
        for settings in ({}, {"widest_incidence": widest})
    )
    assert plain < 8.0
    if abs(degrees) < 25 + 11:
        assert glancing == plain
    if abs(degrees) > 25 + 12.1:
        assert glancing == 8.0
