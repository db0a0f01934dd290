import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from wheelbase.baselines.filters.assignment import assign, workspace
from wheelbase.baselines.filters.gps_ekf import GpsEkf
from wheelbase.baselines.filters.kalman import correct, propagate

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(0, 12), st.integers(0, 12), st.floats(-3, 1), st.booleans())
def test_assignment_matches_scipy(seed, rows, columns, shift, ties):
    cost = np.random.default_rng(seed).normal(shift, 1.0, (rows, columns))
    cost = cost.round() if ties else cost
    chosen = np.empty(rows, int)
    total = assign(cost, columns, chosen, workspace(columns))
    padded = np.hstack([cost, np.zeros((rows, rows))])
    assert total == pytest.approx(padded[linear_sum_assignment(padded)].sum())
    assert len(set(chosen[chosen >= 0])) == (chosen >= 0).sum()


@given(seeds, st.integers(1, 5), st.integers(1, 4))
def test_the_kalman_steps_match_the_textbook(seed, states, parts):
    generator = np.random.default_rng(seed)
    f, q, p = generator.normal(size=(3, states, states))
    h, r = generator.normal(size=(parts, states)), generator.normal(size=(parts, parts))
    q, p, r = q @ q.T, p @ p.T, r @ r.T + 0.1 * np.eye(parts)
    x, innovation = np.zeros(states), generator.normal(size=parts)
    prior = f @ p @ f.T + q
    s = h @ prior @ h.T + r
    gain = prior @ h.T @ np.linalg.inv(s)

    propagate(p, f, q)
    distance = correct(x, p, h, innovation, r, 0.0)
    assert not x.any()  # the gate kept it out
    assert distance == pytest.approx(innovation @ np.linalg.solve(s, innovation))
    correct(x, p, h, innovation, r, math.inf)
    assert x == pytest.approx(gain @ innovation, abs=1e-8)
    assert p == pytest.approx(prior - gain @ h @ prior, abs=1e-8)


def test_the_gps_filters_covariance_matches_its_errors():
    generator, scores = np.random.default_rng(0), []
    for _ in range(60):
        truth, ekf = np.zeros(3), GpsEkf(tuple(generator.normal(0, (1, 1, 0.05))), 1.0, 0.05)
        for _ in range(60):
            truth += (math.cos(truth[2] + 0.01), math.sin(truth[2] + 0.01), 0.02)
            ekf.predict(*generator.normal((1.0, 0.02), (0.1, 0.01)), (0.1, 0.01))
            ekf.update(generator.normal(truth[:2], 2.0), 2.0)
        error = ekf.state - truth
        scores.append(error @ np.linalg.solve(ekf.covariance, error))
    assert np.mean(scores) == pytest.approx(3.0, abs=0.9)
