import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.vectors import (
    WIDTH,
    as_bits,
    eight,
    eight_from,
    least,
    picked,
    replaced,
    where,
)

rows = arrays(np.float64, WIDTH, elements=st.floats(-100, 100))
singles = arrays(np.float32, WIDTH, elements=st.floats(-100, 100, width=32))


@kernel
def formula(x, y):
    root = math.copysign(math.sqrt(abs(x)), y) - math.floor(y) / 3
    return where((x < y) & (x >= -2) | (x == y), root * -y, 1.0 + x)


@kernel
def for_all_at_once(xs, ys, results):
    places = eight_from(0)
    results[places] = formula(xs[places], ys[places])


@given(rows, rows)
def test_each_place_gets_the_bits_of_a_single_number(xs, ys):
    results = np.empty(WIDTH)
    for_all_at_once(xs, ys, results)
    assert results.tolist() == [formula(x, y) for x, y in zip(xs, ys, strict=True)]
    root = np.copysign(np.sqrt(abs(xs)), ys) - np.floor(ys) / 3
    assert (results == np.where((xs < ys) & (xs >= -2) | (xs == ys), root * -ys, 1 + xs)).all()


@kernel
def halve_the_sum(xs, ys, results):
    places = eight_from(0)
    results[places] = 0.5 * (xs[places] + ys[places])


@given(singles, singles)
def test_singles_are_added_as_singles(xs, ys):
    results = np.empty(WIDTH)
    halve_the_sum(xs, ys, results)
    assert (results == 0.5 * (xs + ys).astype(float)).all()


@pytest.mark.parametrize(("kind", "lowest"), [(np.int8, -128), (np.uint8, 200)])
def test_bytes_keep_their_sign_and_drop_fractions(kind, lowest):
    xs = (lowest + np.arange(WIDTH)).astype(kind)
    results = np.zeros(WIDTH + 1, kind)
    halve_the_sum(xs, xs[::-1].copy(), results)
    assert results.tolist() == [int(lowest + 3.5)] * WIDTH + [0]


@kernel
def look_up(table, places, results):
    found = table[int(places[eight_from(0)] % len(table))]
    results[eight_from(0)] = replaced(found, 2, picked(eight(7.0), 5))
    return least(found), as_bits(found > 0.0)


@given(rows, arrays(np.int64, WIDTH, elements=st.integers(-50, 50)))
def test_a_table_is_read_at_any_indices(table, places):
    results, found = np.empty(WIDTH), table[places % WIDTH]
    lowest, bits = look_up(table, places, results)
    assert (lowest, bits) == (found.min(), np.packbits(found > 0, bitorder="little")[0])
    assert results.tolist() == [*found[:2], 7.0, *found[3:]]


def test_bounds_checks_cover_all_eight():
    checked = numba.njit(boundscheck=True)(halve_the_sum.py_func)
    with pytest.raises(IndexError):
        checked(np.zeros(WIDTH - 1), np.zeros(WIDTH), np.zeros(WIDTH))


def test_an_array_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        halve_the_sum(np.zeros(2 * WIDTH)[::2], np.zeros(WIDTH), np.zeros(WIDTH))


def test_the_plainest_processor_gives_the_same_bits():
    code = """
import hashlib, gymnasium, wheelbase
envs = gymnasium.make_vec("wheelbase/PullOut-v1", 16, scenario="hard")
envs.reset(seed=0)
envs.action_space.seed(0)
seen = [envs.step(envs.action_space.sample())[0].tobytes() for _ in range(100)]
print(hashlib.sha256(b"".join(seen)).hexdigest())
"""
    ours, plainest = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | extra)
        for extra in ({}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""})
    )
    assert ours == plainest
