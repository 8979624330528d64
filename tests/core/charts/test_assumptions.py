"""A report says what was assumed, and never that the data ruled out a model which was not fitted."""

import pytest

import fieldlife
from fieldlife.charts import report

HEAT = [{"column": "Heat", "relation": "arrhenius", "unit": "kelvin"}]
AGES = [100, 200, 300, 400, 25, 50, 75, 100]
DATA = fieldlife.intervals(
    AGES, AGES, covariates={"Heat": [350] * 4 + [400] * 4}, modes=["Seal", "Seal", "Shaft", "Shaft"] * 2
)


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    monkeypatch.setattr(report.catalogue, "picture", lambda *_, **__: b"")


def test_a_failure_at_zero_rules_out_nothing():
    page = report.page(fieldlife.fit(fieldlife.censored([0, 612, 705, 760, 820], [900])), quantiles=[0.1])
    opening = page.split('<div class="verdict')[1].split("</div>")[0]
    assert opening.startswith(" doubt")
    assert (
        "The Weibull, lognormal and loglogistic could not be fitted. A weibull life cannot end at exactly 0" in opening
    )
    assert "fail by" not in opening
    assert "every model" not in page


def test_a_report_has_the_hazard_and_the_remaining_life():
    # Four failures in 1,000 hours, with no memory.
    page = report.page(fieldlife.fit(fieldlife.censored(AGES[:4])), times=[250], given_age=600, time_unit="hours")
    assert "Hazard at 250 hours (1/hours)</td><td>0.004</td>" in page
    assert "further 250 hours <em>extrapolated</em></td><td>36.79%</td>" in page


def test_a_regression_names_its_known_values_and_its_unit():
    page = report.regression_page(fieldlife.regression(DATA, HEAT, "gamma", fixed={"Heat": 0.7}, tests=False))
    assert "Gamma life with the coefficient of Heat fixed at 0.7, on Heat (Arrhenius, in kelvin)." in page
    assert "The log of the scale is the intercept" in page


def test_modes_have_their_own_lives_and_coefficients():
    own = {"distributions": {"Seal": "lognormal"}, "fixed": {"Shaft": {"shape": 2}}, "interval": "wald"}
    result = fieldlife.modes(DATA, terms=HEAT, at={"Heat": 300}, times=[400], **own)
    page = report.modes_page(result)
    assert "Seal: lognormal life; Shaft: Weibull life with shape fixed at 2." in page
    assert "by age 400 (extrapolated)" in page
    # Life is four times as long at 350 K as at 400 K: log(4) / (11604.518 * (1 / 350 - 1 / 400)) eV.
    assert page.count("<td>Heat</td><td>0.3345</td>") == 2
    assert [mode.fit.extrapolated.reliability for mode in result.modes] == [[True], [True]]
    assert "model." not in repr(result)
    assert "predictions[0].reliability:" in repr(result)
