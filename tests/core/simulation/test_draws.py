"""Totals of confined exponentials against SciPy's truncated exponential."""

import numpy as np
import pytest
from scipy import stats

from fieldlife.simulation.draws import confined_totals

WIDTHS = [1e-3, 0.7, 5.0, 59.0, 61.0]


@pytest.mark.parametrize("width", [*WIDTHS, np.inf])
@pytest.mark.parametrize("count", [1, 4])
def test_totals_are_distributed_as_literal_sums(width, count):
    random = np.random.default_rng(1)
    literal = -np.log1p(random.random((count, 20_000)) * np.expm1(-width)).sum(axis=0)
    assert stats.ks_2samp(confined_totals(random, np.full(20_000, float(count)), width), literal).pvalue > 1e-3


def test_a_billion_units_keep_their_mean_and_variance_at_each_width():
    totals = confined_totals(np.random.default_rng(2), np.full((5, 5000), 1e9), np.array(WIDTHS)[:, None])
    for width, row in zip(WIDTHS, totals, strict=True):
        life = stats.truncexpon(width)
        assert stats.kstest(row, stats.norm(1e9 * life.mean(), 1e9**0.5 * life.std()).cdf).pvalue > 1e-3


def test_no_units_total_nothing():
    assert not confined_totals(np.random.default_rng(3), np.zeros((5, 2)), np.array(WIDTHS)[:, None]).any()
