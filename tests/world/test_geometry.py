import math

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from tests.helpers import box, stream
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.vectors import WIDTH, eight_from
from wheelbase.world.geometry import boxes_touch, corners, cos_sin, ray_to_box, wrap
from wheelbase.world.streams import coarse_normals, normal, random

angles, places, sizes = st.floats(-7, 7), st.floats(-5, 5), st.floats(0.1, 6)
boxes = st.builds(box, places, places, angles, sizes, sizes)


@given(boxes, boxes)
def test_boxes_touch_when_shapely_says_so(a, b):
    first, second = shapely.Polygon(corners(a)), shapely.Polygon(corners(b))
    assume(first.buffer(1e-6).intersects(second) == first.buffer(-1e-6).intersects(second))
    assert boxes_touch(a, b) == first.intersects(second)


@given(boxes, places, places, angles)
def test_a_level_ray_stops_where_shapely_says(target, x, y, angle):
    dx, dy = math.cos(angle), math.sin(angle)
    ray = shapely.LineString([(x, y), (x + 40 * dx, y + 40 * dy)])
    outline = shapely.Polygon(corners(target))
    hits = [ray.intersection(outline.buffer(margin)) for margin in (1e-7, -1e-7)]
    outer, inner = (math.inf if h.is_empty else h.distance(shapely.Point(x, y)) for h in hits)
    assert outer - 1e-9 <= ray_to_box(target, x, y, 0.5, dx, dy, 0.0)[0] <= inner + 1e-9


def test_a_ray_meets_the_top_of_a_low_box_or_passes_over_it():
    kerb = box(3, 0, 0, 4, 4, height=0.15)
    distance, on_top = ray_to_box(kerb, 0.0, 0.0, 1.65, 0.8, 0.0, -0.6)
    assert (distance, on_top) == (pytest.approx(2.5), True)
    assert ray_to_box(kerb, 0.0, 0.0, 0.5, 1.0, 0.0, 0.0)[0] == math.inf


@given(st.floats(-1e3, 1e3))
def test_wrapping_keeps_the_direction(angle):
    assert abs(wrap(angle)) <= math.pi + 1e-9
    assert np.exp(1j * wrap(angle)) == pytest.approx(np.exp(1j * angle))


@given(st.floats(-0.6, 0.6) | angles)
def test_the_series_for_small_angles_are_exact_to_rounding(angle):
    assert cos_sin(angle) == pytest.approx((math.cos(angle), math.sin(angle)), rel=5e-16, abs=0)


@kernel
def fill_with_coarse_normals(source, sample):
    for row in range(len(sample)):
        sample[row][eight_from(0)] = coarse_normals(source)


def test_coarse_normals_are_normal_and_independent():
    sample = np.empty((5000, WIDTH))
    fill_with_coarse_normals(stream(1), sample)
    assert stats.kstest(sample.ravel(), "norm").pvalue > 0.01
    assert np.cov(sample.T) == pytest.approx(np.eye(WIDTH), abs=0.06)


@pytest.mark.parametrize(("draw", "law"), [(random, "uniform"), (normal, "norm")])
def test_streams_follow_their_laws(draw, law):
    source = stream(1)
    sample = np.array([draw(source) for _ in range(20_000)])
    assert stats.kstest(sample, law).pvalue > 0.01
    tail = getattr(stats, law).isf(0.005)
    assert (sample > tail).sum() == pytest.approx(100, abs=30)
    assert abs(np.corrcoef(sample[1:], sample[:-1])[0, 1]) < 0.03
