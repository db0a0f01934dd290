import itertools
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from wheelbase.bench.intervals import mean, paired_difference, paired_rate_difference, rate


def interval(wins, losses, pairs):
    ties = [False] * (pairs - wins - losses)
    ours = [True] * wins + [False] * losses + ties
    theirs = [False] * wins + [True] * losses + ties
    return paired_rate_difference(ours, theirs)


def test_wilsons_interval_matches_its_closed_form():
    estimate, z = rate([True] * 18 + [False] * 2), 1.959964
    centre, half = 0.9 + z * z / 40, z * np.sqrt(0.09 / 20 + z * z / 1600)
    expected = np.array([centre - half, centre + half]) / (1 + z * z / 20)
    assert (estimate.low, estimate.high) == pytest.approx(expected)


@pytest.mark.parametrize(("pairs", "worst"), [(2, 0.9), (5, 0.9), (20, 0.935), (50, 0.935)])
def test_the_interval_of_paired_rates_covers_the_truth(pairs, worst):
    """Exactly: every result is weighed by its chance, for each true chance of a win and a loss."""
    results = [(w, x, pairs - w - x) for w in range(pairs + 1) for x in range(pairs + 1 - w)]
    found = [interval(wins, losses, pairs) for wins, losses, _ in results]
    low, high = np.array([(one.low, one.high) for one in found]).T
    counts = np.array(results)
    orders = special.gammaln(pairs + 1) - special.gammaln(counts + 1).sum(axis=1)
    coverage = []
    for win, loss in itertools.product(range(41), repeat=2):
        if win + loss <= 40:
            truth = np.array([win, loss, 40 - win - loss]) / 40
            chances = np.exp(orders + special.xlogy(counts, truth).sum(axis=1))
            difference = (win - loss) / 40
            coverage.append(chances[(low <= difference) & (difference <= high)].sum())
    assert min(coverage) >= worst
    assert 0.95 <= np.mean(coverage) <= (0.98 if pairs >= 20 else 1.0)


@pytest.mark.parametrize(("wins", "losses", "pairs"), [(7, 1, 21), (3, 9, 200), (1, 1, 5)])
def test_its_lower_end_is_where_a_numerical_score_test_rejects(wins, losses, pairs):
    low = interval(wins, losses, pairs).low

    def unlikeliness(loss):
        chances = [loss + low, loss, 1 - 2 * loss - low]
        return -special.xlogy([wins, losses, pairs - wins - losses], chances).sum()

    bounds = max(0, -low), (1 - low) / 2
    loss = optimize.minimize_scalar(unlikeliness, bounds=bounds, options={"xatol": 1e-9}).x
    deviation = math.sqrt(pairs * (2 * loss + low - low**2))
    assert (wins - losses - pairs * low - 0.5) / deviation == pytest.approx(1.96, abs=1e-3)


def test_few_episodes_prove_neither_a_tie_nor_a_lead():
    tie = paired_rate_difference([True, True], [True, True])
    assert tie.low < -0.5 < 0.5 < tie.high
    assert not interval(4, 0, 4).excludes_zero
    assert interval(6, 0, 200).excludes_zero


@pytest.mark.parametrize("size", [2, 3, 10])
def test_the_interval_of_a_mean_covers_the_truth_in_small_samples(size):
    samples = np.random.default_rng(size).normal(5, 2, (1000, size))
    found = [mean(sample) for sample in samples]
    assert np.mean([one.low <= 5 <= one.high for one in found]) == pytest.approx(0.95, abs=0.02)


def test_a_paired_difference_is_that_of_the_paired_t_test():
    shared, own = np.random.default_rng(0).normal(0, (9, 1), (12, 2)).T
    paired = paired_difference([*(shared + own), math.nan], [*shared, 1.0])
    expected = stats.ttest_rel(shared + own, shared).confidence_interval()
    assert (paired.low, paired.high) == pytest.approx(expected)


@pytest.mark.parametrize("values", [[0.1], [0.1, 0.1, 0.1], [0, 0]])
def test_values_that_are_all_alike_get_no_interval(values):
    estimate = mean(values)
    assert estimate.value == pytest.approx(values[0])
    assert math.isnan(estimate.low)
    assert not estimate.excludes_zero
