"""Every entry of Hamada's Tables 3.1 to 3.6, and Aich's section 5."""

import pytest

from fieldlife.planning import (
    Censored,
    Complete,
    Designed,
    Grouped,
    Life,
    Rounded,
    efficiency,
    inspections,
    pareto_plan,
    small_sample,
)

MEAN = 40
LIFE = Life("exponential", mean=MEAN)


def are(scheme, versus=None):
    return efficiency(LIFE, scheme, versus).efficiency


def printed(value):
    """The tables have three decimals, some of them cut and some rounded twice."""
    return pytest.approx(value, abs=0.001)


# The entry at 2.5 is printed as .912; 1 - exp(-2.5) is .918.
@pytest.mark.parametrize(
    ("stop", "entry"), {0.5: 0.393, 0.75: 0.528, 1: 0.632, 1.5: 0.777, 2: 0.865, 2.5: 0.918, 3: 0.950}.items()
)
def test_table_3_1(stop, entry):
    assert are(Censored(stop * MEAN)) == printed(entry)
    assert are(Rounded(MEAN / 4, stop * MEAN), Rounded(MEAN / 4)) == printed(entry)


@pytest.mark.parametrize(("width", "entry"), {0.5: 0.979, 1: 0.921, 1.5: 0.832, 2: 0.724, 2.5: 0.609, 3: 0.496}.items())
def test_table_3_2(width, entry):
    width *= MEAN
    assert are(Rounded(width)) == printed(entry)
    assert are(Rounded(width, 2 * width), Censored(2 * width)) == printed(entry)


@pytest.mark.parametrize(
    ("stop", "row"),
    [
        (0.5 * MEAN, [0.393, 0.393, 0.385]),
        (1 * MEAN, [0.632, 0.631, 0.619, 0.582]),
        (2 * MEAN, [0.865, 0.864, 0.847, 0.797, 0.626]),
        (4 * MEAN, [0.982, 0.981, 0.961, 0.904, 0.711, 0.299]),
        (None, [1.000, 0.999, 0.979, 0.921, 0.724, 0.304]),
    ],
)
def test_table_3_3(stop, row):
    rounded = [Rounded(width * MEAN, stop) for width in (0.1, 0.5, 1, 2, 4)[: len(row) - 1]]
    assert [are(scheme) for scheme in (Censored(stop) if stop else Complete(), *rounded)] == printed(row)


# The second time for equal probability is printed as 1.100; log 3 is 1.099.
@pytest.mark.parametrize(
    ("design", "times", "entry"),
    [
        ("equal_probability", [0.693], 0.480),
        ("optimal", [1.594], 0.648),
        ("equal_probability", [0.405, 1.099], 0.650),
        ("optimal_equal_spacing", [1.207, 2.414], 0.808),
        ("optimal", [1.018, 2.611], 0.820),
    ],
)
def test_table_3_4(design, times, entry):
    plan = inspections(LIFE, Designed(design, len(times)))
    assert [time / MEAN for time in plan.inspections] == printed(times)
    assert plan.efficiency == printed(entry)


@pytest.mark.parametrize(
    ("time", "entry"), {0.288: 0.993, 0.5: 0.979, 0.693: 0.961, 1: 0.921, 1.386: 0.854, 2: 0.724, 4: 0.304}.items()
)
def test_table_3_5(time, entry):
    assert are(Grouped([time * MEAN]), Censored(time * MEAN)) == printed(entry)


@pytest.mark.parametrize(
    ("guess", "row"),
    [
        (0.25, [0.475, 0.450, 0.240]),
        (0.50, [0.704, 0.680, 0.420]),
        (1.00, [0.820, 0.808, 0.650]),
        (1.50, [0.772, 0.746, 0.764]),
        (1.75, [0.728, 0.689, 0.794]),
        (2.00, [0.680, 0.624, 0.811]),
        (2.50, [0.575, 0.491, 0.819]),
        (3.00, [0.471, 0.370, 0.806]),
    ],
)
def test_table_3_6(guess, row):
    designs = ("optimal", "optimal_equal_spacing", "equal_probability")
    assert [are(Designed(design, 2, guess=guess * MEAN)) for design in designs] == printed(row)


@pytest.mark.parametrize("width", [0.1, 1, 3])
def test_mcneils_rounding_keeps_more_than_midpoints(width):
    assert are(Rounded(width * MEAN, recorded="nearest"), Rounded(width * MEAN)) > 1


def test_heavy_rounding_biases_downward_only_if_zeros_count():
    without, counted = (
        small_sample(LIFE, Rounded(3 * MEAN), 25, zero_estimates=rule).estimators["mle"]
        for rule in ("exclude", "include")
    )
    shown = [without.undefined_probability, without.relative_bias, counted.relative_bias]
    assert shown == pytest.approx([0.28, 0.10, -0.21], abs=0.005)


@pytest.mark.parametrize(("loss", "stop", "lost"), [(0.10, 6.32, 3), (0.15, 5.16, 4.5)])
def test_aichs_section_5(loss, stop, lost):
    plan = pareto_plan(2, 2, 30, information_loss=loss)
    assert plan.stop == pytest.approx(stop, abs=0.005)
    assert plan.expected_failures == pytest.approx(30 - lost)
    assert pareto_plan(2, 2, 30, stop=plan.stop).information_loss == pytest.approx(loss)
