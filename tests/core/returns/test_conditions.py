"""Forecasts that are told their field conditions, against the formulas written out cell by cell. Data are simulated."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fieldlife
from benchmarks.field_conditions import SIZE, simulate
from fieldlife import InputError, Shipment, forecast, shipments
from fieldlife.arrays import quietly
from fieldlife.distributions.field import Field
from fieldlife.distributions.lots import log_variation_factor
from fieldlife.distributions.model import Model
from fieldlife.likelihood.models import likelihood_of

ROWS = [[3, 9, 14, 16, 13, 7, 2, 0], [4, 8, 15, 13, 12, 4], [2, 10, 11, 8], [3, 5], [1]]
SIZES = [3000, 3200, 2800, 3100, 2900]
LAG, DELAY, WARRANTY = [0.5, 0.3, 0.2], [0.6, 0.3, 0.1], 5
ALL = {"sales_lag": LAG, "reporting_delay": DELAY, "warranty": WARRANTY}


def table(rows=ROWS, sizes=SIZES, **options):
    sizes = sizes or [None] * len(rows)
    return shipments(
        [Shipment(row, size, f"L{i}") for i, (row, size) in enumerate(zip(rows, sizes, strict=True))], **options
    )


def recorded(cdf, age, sales_lag=(1,), warranty=np.inf, **_):
    return sum(share * cdf(min(max(age - wait, 0), warranty)) for wait, share in enumerate(sales_lag))


def cell_chances(cdf, age, reporting_delay=(1,), **conditions):
    filed = [sum(reporting_delay[: age - j]) for j in range(age)]
    return np.diff([recorded(cdf, j, **conditions) for j in range(age + 1)]) * filed


def by_hand(cdfs, sizes, **conditions):
    """The log-likelihood, the failures of the next three periods, and those unreported. Each lot has its own `cdf`."""
    value = coming = unreported = 0.0
    for cdf, row, size in zip(cdfs, ROWS, sizes or [None] * len(ROWS), strict=True):
        age, back = len(row), sum(row)
        chances = cell_chances(cdf, age, **conditions)
        on_file, seen = chances.sum(), np.array(row) > 0
        value += np.array(row)[seen] @ np.log(chances[seen])
        value += (size - back) * np.log1p(-on_file) if size else -back * np.log(on_file)
        units = (size - back) / (1 - on_file) if size else back / on_file
        coming += units * (recorded(cdf, age + 3, **conditions) - recorded(cdf, age, **conditions))
        unreported += units * (recorded(cdf, age, **conditions) - on_file)
    return value, coming, unreported


def weibull(scale, shape):
    return lambda age: -np.expm1(-((age / scale) ** shape))


@pytest.mark.parametrize("sizes", [SIZES, None])
@pytest.mark.parametrize("names", [["sales_lag"], ["reporting_delay"], ["sales_lag", "warranty"], list(ALL)])
def test_the_fit_and_its_counts_are_those_of_the_formulas(names, sizes):
    told = {name: ALL[name] for name in names}
    result = forecast(table(sizes=sizes, **told), "weibull", periods=3)
    found = [result.fit.parameters[name].estimate for name in ("scale", "shape")]
    best = optimize.minimize(
        lambda x: -by_hand([weibull(*np.exp(x))] * 5, sizes, **told)[0],
        np.log(found) + 0.1,
        method="Nelder-Mead",
        tol=1e-9,
    )
    value, coming, unreported = by_hand([weibull(*found)] * 5, sizes, **told)
    assert result.fit.log_likelihood == pytest.approx(value, abs=1e-8) == -best.fun
    assert result.periods[2].cumulative.expected == pytest.approx(coming)
    assert (result.unreported and result.unreported.expected) == (
        pytest.approx(unreported) if "reporting_delay" in told else None
    )


def test_each_design_has_its_own_scale_and_future_shipments_are_of_the_last():
    result = forecast(table(**ALL), "weibull", periods=3, changes=["L2"])
    scale, shape, before = (result.fit.parameters[name].estimate for name in ("scale", "shape", "scale_before_L2"))
    value, coming, _ = by_hand([weibull(before, shape)] * 2 + [weibull(scale, shape)] * 3, SIZES, **ALL)
    assert (result.fit.log_likelihood, result.periods[2].cumulative.expected) == pytest.approx((value, coming))
    more = forecast(table(**ALL), "weibull", periods=3, changes=["L2"], future_shipments=[1000])
    added = 1000 * recorded(weibull(scale, shape), 3, **ALL)
    assert more.periods[2].cumulative.expected == pytest.approx(coming + added)


def test_the_order_of_the_list_does_not_choose_the_designs():
    lots = [Shipment(row, size, f"L{i}") for i, (row, size) in enumerate(zip(ROWS, SIZES, strict=True))]
    one, other = (forecast(shipments(order), "weibull", periods=2, changes=["L2"]) for order in (lots, lots[::-1]))
    assert one.periods[1].cumulative.expected == pytest.approx(other.periods[1].cumulative.expected)


def test_a_design_without_returns_has_no_estimate_but_still_has_limits():
    result = forecast(table([*ROWS[:3], [0, 0], [0]]), "weibull", periods=3, changes=["L3"], warranty=20)
    count, old_alone = result.periods[2].cumulative, forecast(table(ROWS[:3], SIZES[:3]), "weibull", periods=3)
    assert (result.fit.existence.reason, count.expected) == ("no_failures", None)
    assert count.lower == pytest.approx(old_alone.periods[2].cumulative.lower, abs=2)
    assert count.upper >= old_alone.periods[2].cumulative.upper
    assert result.shipments[3].remaining.lower == 0 < result.shipments[3].remaining.upper
    assert "design" in result.warnings[0]


def test_prediction_limits_under_a_lag_and_a_delay_are_those_of_the_joint_profile():
    row, size, told = [3, 9, 14, 16, 13, 7], 900, {"sales_lag": LAG, "reporting_delay": DELAY}
    count = forecast(table([row], [size], **told), "weibull", periods=3).periods[2].cumulative

    def height(x, outcome):
        cdf, left = weibull(*np.exp(x)), size - sum(row)
        chances = cell_chances(cdf, 6, **told)
        past = row @ np.log(chances) + left * np.log1p(-chances.sum())
        if outcome is None:
            return past
        chance, share = (recorded(cdf, 9, **told) - recorded(cdf, 6, **told)) / (1 - chances.sum()), outcome / left
        return past + outcome * np.log(chance / share) + (left - outcome) * np.log((1 - chance) / (1 - share))

    def top(outcome):
        return -optimize.minimize(lambda x: -height(x, outcome), [3.0, 0.3], method="Nelder-Mead").fun

    floor = top(None) - stats.chi2.ppf(0.95, 1) / 2 * (1 + 1.5 / sum(row))
    assert [top(k) > floor for k in (count.lower - 0.5, count.lower + 0.5, count.upper - 0.5, count.upper + 0.5)] == [
        0,
        1,
        1,
        0,
    ]


def test_without_quantities_a_lognormal_limit_closes_at_its_power_law():
    """As a lognormal's life grows, its chances underflow, but their ratios tend to those of `t ** power`."""
    row, told = [20, 19, 8, 4, 3, 2, 2, 1, 1, 1, 1, 1], {"sales_lag": [0.6, 0.4], "warranty": 60}
    result = forecast(table([row], None, **told), "lognormal", periods=1)

    def height(power, outcome):
        chances = np.diff([recorded(lambda age: age**power, age, **told) for age in (*range(13), 61)])
        past = row @ np.log(chances[:-1] / chances[:-1].sum())
        share, own = chances[-1] / chances.sum(), outcome / (outcome + sum(row))
        return past + outcome * np.log(share / own) + sum(row) * np.log((1 - share) / (1 - own))

    def top(outcome):
        return -optimize.minimize_scalar(lambda power: -height(power, outcome), bounds=(0.01, 2)).fun

    floor = result.fit.log_likelihood - stats.chi2.ppf(0.95, 1) / 2 * (1 + 1.5 / sum(row))
    assert top(result.remaining.upper - 0.5) > floor > top(result.remaining.upper + 0.5)
    assert result.warnings == []


@pytest.mark.parametrize("timed", [False, True])
@quietly
def test_without_quantities_the_likelihood_outlasts_the_underflow_of_its_chances(timed):
    times = np.array([0.4, 1.3, 2.2, 2.9, 3.6])
    lot = Shipment(None, age=4.0, return_times=times) if timed else Shipment([1, 1, 2, 1])
    data = shipments([lot], sales_lag=LAG)
    likelihood = likelihood_of(data, Model("lognormal", {}, field=Field.of(data.shipping)))
    (centre, unit), (alpha, beta) = likelihood.log_time, (60.0, 0.02)
    normal = stats.norm(centre + alpha * unit / beta, unit / beta)

    def scaled(log_curve, ages):
        """The lagged curve, times `exp(alpha ** 2 / 2)`."""
        lagged = [[(share, age - wait) for wait, share in enumerate(LAG) if age > wait] for age in ages]
        return [sum(share * np.exp(log_curve(age) + alpha**2 / 2) for share, age in terms) for terms in lagged]

    failed = scaled(lambda age: normal.logcdf(np.log(age)), range(5))
    densities = scaled(lambda age: normal.logpdf(np.log(age)) - np.log(age), times)
    expected = np.log(densities).sum() if timed else np.log(np.diff(failed)) @ [1, 1, 2, 1]
    here = likelihood.at(np.array([[alpha, beta]]))
    assert here.is_usable[0]
    assert here.value[0] == pytest.approx(expected - 5 * np.log(failed[-1]))


def test_timed_returns_count_by_the_lagged_density():
    times, age, size = np.array([0.4, 1.3, 2.2, 2.9, 3.6, 4.4, 5.5]), 6.0, 200
    fit = fieldlife.fit(shipments([Shipment(None, size, age=age, return_times=times)], **ALL), "weibull")
    law = stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])
    densities = sum(share * law.pdf(times - wait) * (times - wait <= WARRANTY) for wait, share in enumerate(LAG))
    filed = [sum(DELAY[: int(age - time) + 1]) for time in times]
    expected = np.log(densities * filed).sum() + (size - times.size) * np.log1p(-cell_chances(law.cdf, 6, **ALL).sum())
    assert fit.log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize("variance", [0.0, 1e-9, 0.003, 0.07, 0.09, 2.0])
@quietly
def test_the_factor_for_varying_lots_is_the_integral_over_the_gamma(variance):
    returned, hazard = 12.0, 8.0
    found = log_variation_factor(np.array([variance]), np.array([hazard]), np.array([returned]))[0]
    if variance < 1e-6:  # To the first order it is the score for overdispersion.
        assert found == pytest.approx(variance * ((returned - hazard) ** 2 - returned) / 2, abs=1e-13)
    else:
        law = stats.gamma(1 / variance, scale=variance)
        mean = integrate.quad(lambda z: law.pdf(z) * z**returned * np.exp((1 - z) * hazard), 0, 30, points=[1])[0]
        assert found == pytest.approx(np.log(mean), abs=1e-9)


def test_a_bad_lot_is_forecast_at_its_own_level_shrunk_toward_the_rest():
    rows = [[10, 9, 11, 10], [30, 33, 29, 28], [11, 8, 10, 9], [5, 6, 4, 5], [9, 11, 10, 12]]
    result = forecast(table(rows, [50_000] * 5), periods=1, warranty=5, lots="varying")
    rate, variance = (result.fit.parameters[name].estimate for name in ("rate", "lot_variance"))
    for row, lot in zip(rows, result.shipments, strict=True):
        level = (1 / variance + sum(row)) / (1 / variance + 50_000 * 4 * rate)
        assert lot.remaining.expected == pytest.approx(50_000 * rate * level, rel=5e-3)
    assert result.shipments[1].remaining.lower > result.shipments[3].remaining.upper
    assert not any("differ" in warning for warning in result.warnings)


@pytest.mark.parametrize("population", ["all", "limited", "mixture"])
@pytest.mark.parametrize("returns_at", ["interval", "period_end"])
@quietly
def test_derivatives_match_numerical_ones_with_every_condition_at_once(population, returns_at):
    field = Field(1.0, None, None, 6.0, True, ("L2",), (0, 0, 1, 1, 1))
    likelihood = likelihood_of(table(returns_at=returns_at), Model("weibull", {}, population, field))
    point = likelihood.starts()[:1] - 0.01
    here, steps = likelihood.at(point), 1e-6 * np.eye(point.size)
    ahead, behind = likelihood.at(point + steps), likelihood.at(point - steps)
    np.testing.assert_allclose(here.gradient[0], (ahead.value - behind.value) / 2e-6, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(here.hessian[0], (ahead.gradient - behind.gradient) / 2e-6, rtol=1e-5, atol=1e-5)


def test_a_warranty_alone_is_the_same_as_cutting_the_rows():
    rows = [[3, 9, 14, 16, 13, 0, 0], [4, 8, 15, 13, 12, 0], *ROWS[2:]]
    told, cut = table(rows, warranty=5), table([row[:5] for row in rows])
    one, other = forecast(told, "weibull", periods=4), forecast(cut, "weibull", periods=4, warranty=5)
    assert (one.remaining.lower, one.remaining.upper) == (other.remaining.lower, other.remaining.upper)
    assert one.remaining.expected == pytest.approx(other.remaining.expected)
    assert fieldlife.jackknife(told).parameters["mean"].bias == pytest.approx(
        fieldlife.jackknife(cut).parameters["mean"].bias
    )
    assert fieldlife.nonparametric(told).points[-1].estimate == pytest.approx(
        fieldlife.nonparametric(cut).points[-1].estimate
    )


@pytest.mark.parametrize("distribution", ["weibull", "auto"])
def test_the_unit_of_time_changes_no_count(distribution):
    def counts(period):
        data = table(period=period, sales_lag=LAG, reporting_delay=DELAY, warranty=WARRANTY * period)
        result = forecast(data, distribution, periods=3, backtest=2)
        return [
            v
            for c in (result.remaining, result.unreported, result.backtest.total)
            for v in (c.expected, c.lower, c.upper)
        ]

    assert counts(1 / 12) == pytest.approx(counts(30.4), rel=1e-5)


def test_a_back_test_allows_for_the_reports_that_are_still_to_come():
    sample = simulate(["delay"], 20_000, np.random.default_rng(1))
    back = forecast(sample.data(told=True), "weibull", periods=1, backtest=3).backtest
    assert [row.forecast.expected / row.actual for row in back.periods] == pytest.approx([1, 1, 1], abs=0.08)


def test_without_failures_the_bound_counts_only_the_time_in_service():
    fit = fieldlife.fit(table([[0, 0, 0]], [SIZE], sales_lag=[0.25, 0.75]), "weibull").summary(times=[2, 3])
    assert [row.lower for row in fit.reliability] == pytest.approx([0.05 ** (1 / SIZE), 0.05 ** (4 / SIZE)])


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"sales_lag": [0.5, 0.4]}, ("sales_lag",)),
        ({"reporting_delay": [1.2, -0.2]}, ("reporting_delay", 0)),
        ({"sales_lag": []}, ("sales_lag",)),
        ({"warranty": 5}, ("shipments", 0, "returns", 5)),
        ({"sales_lag": [0, 1]}, ("shipments", 0, "returns", 0)),
        ({"reporting_delay": [0, 1]}, ("shipments", 1, "returns", 5)),
    ],
)
def test_conditions_that_cannot_hold_are_refused_at_their_place(options, place):
    with pytest.raises(InputError) as caught:
        table(**options)
    assert caught.value.place == place


@pytest.mark.parametrize(
    ("sizes", "options", "place"),
    [
        (SIZES, {"changes": ["L2", "L9"]}, ("changes", 1)),
        (SIZES, {"changes": ["L2", "L2"]}, ("changes", 1)),
        (SIZES, {"changes": ["L0"]}, ("changes", 0)),
        (SIZES, {"changes": ["L2"], "fixed": {"mean": 50}}, ("changes",)),
        (SIZES, {"distribution": "auto", "fixed": {"shape": 2}}, ("fixed",)),
        (None, {"lots": "varying"}, ("lots",)),
    ],
)
def test_requests_that_the_data_cannot_identify_are_refused(sizes, options, place):
    with pytest.raises(InputError) as caught:
        forecast(table(sizes=sizes), periods=1, **options)
    assert caught.value.place == place


@pytest.mark.parametrize("analysis", [fieldlife.jackknife, fieldlife.nonparametric])
def test_analyses_that_need_ages_in_service_refuse_a_lag(analysis):
    with pytest.raises(InputError) as caught:
        analysis(table(sales_lag=LAG))
    assert caught.value.place == ("data", "sales_lag")
