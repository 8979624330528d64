"""Tables that are longer than a block, against plain formulas and SciPy's root finder."""

import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from fieldlife.exponential.likelihood import BLOCK


@pytest.mark.parametrize("truncated", [False, True])
def test_a_table_of_several_blocks(truncated):
    random = np.random.default_rng(3)
    lower = random.exponential(100, 2 * BLOCK + 5)
    upper = lower + random.uniform(1, 60, lower.size)
    closes = upper + random.uniform(0, 900, lower.size) if truncated else np.full(lower.size, np.inf)

    def log_likelihood(mean):
        return np.log((np.exp(-lower / mean) - np.exp(-upper / mean)) / -np.expm1(-closes / mean)).sum()

    def scores(mean):
        hidden = closes / np.expm1(closes / mean) if truncated else 0
        return (upper - lower) / np.expm1((upper - lower) / mean) - lower - hidden

    best = optimize.brentq(lambda mean: scores(mean).sum(), 50, 500, xtol=1e-12)
    data = fieldlife.intervals(lower, upper, right_truncation=closes)
    mean = fieldlife.fit(data).summary().mean_life
    assert mean.estimate == pytest.approx(best, rel=1e-11)
    for limit in (mean.lower, mean.upper):
        assert 2 * (log_likelihood(best) - log_likelihood(limit)) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-7)
    # In so large a sample the jackknife's standard error is the sandwich estimate, to about 1 / n.
    slope = (scores(best + 1e-3).sum() - scores(best - 1e-3).sum()) / 2e-3
    sandwich = np.linalg.norm(scores(best)) / slope
    assert fieldlife.jackknife(data).estimators["mle"].std_error == pytest.approx(sandwich, rel=1e-3)
