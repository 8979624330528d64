"""On small random tables the curve is the one that a blind search over all distributions finds."""

import numpy as np
import pytest
from scipy import optimize, special

from fieldlife import intervals
from fieldlife.curves.curve import nonparametric

# Every whole age that a table can hold, and one age in each gap between them.
ATOMS = np.arange(0.5, 7, 0.5)


def random_table(random, left, right):
    size = random.integers(4, 14)
    lower = random.integers(0, 6, size).astype(float)
    upper = np.minimum(lower + random.choice([0, 1, 2, 3], size), 6) + (lower == 0) * 1.0
    upper[random.random(size) < 0.2] = np.inf
    opens = np.maximum(lower - random.integers(1, 6, size), 0) * left
    closes = upper + random.integers(0, 5, size) if right else np.full(size, np.inf)
    closes[closes > 6] = np.inf
    return intervals(lower, upper, random.integers(1, 6, size), left_truncation=opens, right_truncation=closes)


def search(data, random):
    """The masses on ATOMS from the best of several climbs, with no use of innermost intervals."""
    seen = (data.upper[:, None] >= ATOMS) & ((data.lower[:, None] < ATOMS) | (data.upper[:, None] == ATOMS))
    window = (data.left_truncation[:, None] < ATOMS) & (data.right_truncation[:, None] >= ATOMS)

    def loss(roots):
        inside, visible = seen @ roots**2, window @ roots**2
        slope = (data.counts / visible) @ window - (data.counts / inside) @ seen
        return data.counts @ np.log(visible / inside), 2 * roots * slope

    starts = special.softmax(random.normal(size=(3, ATOMS.size)), axis=1) ** 0.5
    climbs = [optimize.minimize(loss, start, jac=True, method="BFGS", tol=1e-9) for start in starts]
    return min(climbs, key=lambda climb: climb.fun).x ** 2


@pytest.mark.parametrize(("left", "right"), [(False, False), (True, False), (False, True), (True, True)])
def test_the_curve_is_the_maximum(left, right):
    random = np.random.default_rng([left, right])
    compared = 0
    for _ in range(40):
        data = random_table(random, left, right)
        curve = nonparametric(data)
        for point in curve.points:
            assert 0 <= point.lower <= point.estimate <= point.upper <= 1
            assert point.lower < point.upper
        if any("degenerate" in warning for warning in curve.warnings):
            continue
        window = curve.conditional
        masses = search(data, random)
        if window:
            masses *= (window.after < ATOMS) & ((window.until or np.inf) >= ATOMS)
        # The whole staircase is checked, between the points too.
        for age in range(1, 7):
            if not any(span.after < age < (span.until or np.inf) for span in curve.undetermined):
                claimed = min([1.0] + [point.estimate for point in curve.points if point.time <= age])
                assert claimed == pytest.approx(masses[age < ATOMS].sum() / masses.sum(), abs=1e-5)
        compared += 1
    assert compared >= 25


def test_thousands_of_overlapping_intervals_meet_the_conditions_for_a_maximum():
    random = np.random.default_rng(5)
    life, first = random.weibull(2, 3000), random.uniform(0, 1.5, 3000)
    second = first + random.uniform(0, 1, 3000)
    lower = np.select([life <= first, life <= second], [0, first], second)
    upper = np.select([life <= first, life <= second], [first, second], np.inf)
    points = nonparametric(intervals(lower, upper)).points
    ages = np.array([point.time for point in points] + [np.inf])
    masses = -np.diff([1] + [point.estimate for point in points] + [0])
    chances = ((lower[:, None] < ages) & (ages <= upper[:, None])) @ masses
    # Moving mass to any age must not raise the likelihood (Gentleman and Geyer, 1994).
    candidates = np.unique(upper)
    slopes = (1 / chances) @ ((lower[:, None] < candidates) & (candidates <= upper[:, None]))
    assert slopes.max() == pytest.approx(3000, rel=1e-8)


def test_a_large_sample_of_single_inspections_gives_the_isotonic_regression():
    random = np.random.default_rng(5)
    ages = np.sort(random.uniform(0, 3, 30_000))
    failed = random.exponential(1, ages.size) < ages
    points = nonparametric(intervals(ages * ~failed, np.where(failed, ages, np.inf))).points
    shares = optimize.isotonic_regression(failed).x[np.searchsorted(ages, [point.time for point in points])]
    assert len(points) > 50
    assert [1 - point.estimate for point in points] == pytest.approx(shares, abs=1e-7)
