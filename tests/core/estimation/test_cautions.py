"""Each null in a result has its own cause, and no other."""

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
