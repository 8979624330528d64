"""Each null in a result has its own cause, and no other."""

import pytest

import fieldlife

DEFECTS = fieldlife.censored([1, 2, 3, 5, 8], [100], survivor_counts=[45])


def test_a_quantile_above_the_fraction():
    result = fieldlife.fit(DEFECTS, "weibull", population="limited").summary(quantiles=[0.5])
    assert result.quantiles[0].estimate is result.mean_life.estimate is None
    assert "at or above `fraction` is infinite" in result.warnings[-1]


def test_an_infinite_mean_is_not_said_to_be_however_low():
    data = fieldlife.censored([10.0**power for power in range(-6, 7)])
    result = fieldlife.fit(data, "loglogistic").summary()
    assert result.mean_life.estimate is result.mean_life.lower is None
    assert len(result.warnings) == 1
    assert "no finite value for the mean life" in result.warnings[0]


def test_a_missing_aicc():
    result = fieldlife.fit(fieldlife.censored([3, 5, 6]), "weibull").summary()
    assert result.aicc is None
    assert "`aicc` needs at least 4 units for this model." in result.warnings


def test_a_fraction_fixed_at_1_has_the_mean_life_of_the_whole_population():
    data = fieldlife.censored([31, 88, 140, 260], [300] * 11)
    result = fieldlife.fit(data, fixed={"fraction": 1}, population="limited").summary()
    assert result.mean_life.estimate == pytest.approx(3819 / 4)
    assert result.mean_life.lower == pytest.approx(fieldlife.fit(data).summary().mean_life.lower)


def test_a_quantile_that_underflows_is_not_passed_off_as_0():
    result = fieldlife.fit(fieldlife.censored([1e-30, 1, 1e30]), "weibull").summary(quantiles=[1e-90], interval="wald")
    assert result.quantiles[0].estimate == 0
    assert any("too small to write" in note for note in result.warnings)
