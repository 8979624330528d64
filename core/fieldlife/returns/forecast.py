"""The public forecast: how many more units will come back, and how sure that is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from fieldlife import checks
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.data.observations import Observations
from fieldlife.distributions.field import Field
from fieldlife.distributions.model import Population
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import period_end_notices
from fieldlife.estimation.fit import fit_of
from fieldlife.estimation.solution import Level, Solution
from fieldlife.notices import warning
from fieldlife.returns import cautions, findings
from fieldlife.returns.backtest import Past, backtest_check, hide, run_backtest
from fieldlife.returns.diagnostics import Chart
from fieldlife.returns.fleet import Fleet, Ranges, returned_by_shipment
from fieldlife.returns.outliers import find_outliers
from fieldlife.returns.outlook import Outlook
from fieldlife.returns.recall import decide
from fieldlife.returns.request import (
    Basis,
    ForecastDistribution,
    Lots,
    Request,
    Run,
    checked_shipping,
)
from fieldlife.returns.residuals import Residuals, residuals
from fieldlife.returns.results import Check, Count, Forecast, Period, Setting, ShipmentOutlook, WeighedModel
from fieldlife.returns.review import review, review_notices
from fieldlife.returns.search import Open, Search, identifiable_populations


class _Default(str):
    """A default that can be told from the same word when a caller gives it."""


_NOT_GIVEN = cast(Population, _Default("all"))


@quietly
def forecast(
    data: Observations,
    distribution: ForecastDistribution | None = None,
    *,
    periods: float,
    fixed: Mapping[str, float] | None = None,
    population: Population = _NOT_GIVEN,
    confidence: float = 0.95,
    future_shipments: Sequence[float] = (),
    warranty: float | None = None,
    recall: Mapping[str, float] | None = None,
    backtest: float | None = None,
    lots: Lots | None = None,
    changes: Sequence[str] | None = None,
    previous: Forecast | Run | None = None,
) -> Forecast:
    """Forecast the failures of the next `periods` from shipments data, with prediction limits.

    The `distribution` `auto` weighs every model of life, lots and reporting that the arguments leave open. Otherwise
    `population` is `all` and `lots` are `alike` by default. `changes` holds the labels of the shipments that begin a
    new design. `future_shipments[j]` units leave at the start of period `j + 1`. Failures after the age in service
    `warranty` do not count. `recall` holds `failure_cost` and `recall_cost`. `backtest` is a number of periods to hide.
    With `previous`, a forecast from earlier data of the same shipments, the result has a `review` of that one.
    """
    run = Run.of(
        data,
        distribution,
        periods=periods,
        confidence=confidence,
        warranty=warranty,
        future_shipments=future_shipments,
        fixed=fixed,
        population=None if population is _NOT_GIVEN else population,
        lots=lots,
        changes=changes,
    )
    hidden = None if backtest is None else checks.count(backtest, "backtest", least=1, most=1000)
    if recall is not None and set(recall) != {"failure_cost", "recall_cost"}:
        raise InputError(("recall",), "Give `failure_cost` and `recall_cost`.")
    if not isinstance(earlier := previous.run if isinstance(previous, Forecast) else previous, Run | None):
        raise InputError(("previous",), "Give the result of an earlier `forecast`.")
    reviewed = None if earlier is None else review(earlier, data)
    shipping, fleet = checked_shipping(data), run.fleet()
    request, level, horizon, limit = run.request, run.level, run.periods, run.warranty
    ranges = fleet.by_period(horizon).followed_by(fleet.remaining())

    basis = request.solved(data, level)
    solution, outlook = basis.solution, basis.outlook
    counts = outlook.counts(ranges)
    if too_new := [shipping.cohorts[row].label for row in np.flatnonzero(basis.too_new(fleet))]:
        counts = [replace(count, upper=None) for count in counts]
    *counts, remaining = counts
    each, cumulative = counts[:horizon], [counts[0], *counts[horizon:]]
    unreported = None if basis.field.reporting_delay == (1.0,) else outlook.counts(fleet.unreported())[0]
    by_shipment = _shipments(data, fleet, outlook, confidence)

    field = _with_estimated_delay(basis)
    back, failed = None, outlook.failed_searches
    if hidden is not None:
        back, more = run_backtest(hide(data, field, hidden, limit), lambda past: _solved_then(request, past, level))
        failed += more
    rivals = None if basis.search or not solution.existence.exists else _rivals(data, request, changes=changes is None)
    table, made = _checks(data, basis, field, limit, rivals)
    whole = fleet.next(horizon)
    models = _weighed(basis, whole)
    fitted = fit_of(solution)
    result = Forecast(
        setting=_setting(data, solution),
        fit=fitted.summary(confidence=confidence),
        periods=[
            Period(index + 1, count.expected, count.lower, count.upper, total)
            for index, (count, total) in enumerate(zip(each, cumulative, strict=True))
        ],
        remaining=remaining,
        shipments=by_shipment,
        recall=None if recall is None else decide(remaining, recall["failure_cost"], recall["recall_cost"], confidence),
        backtest=back,
        unreported=unreported,
        checks=made,
        models=models,
        review=reviewed,
        data=data,
        residuals=table,
        fitted=fitted,
        run=run._replace(expected=cumulative[-1].expected),
    )
    notices = [*cautions.on_missing_values(result, too_new, failed), *cautions.on_checks(result)]
    if basis.search:
        notices += findings.excluded_mixture_warnings(basis.search)
        notices += findings.findings(basis.search, basis.candidates, models)
    elif rivals is not None:
        watched = whole if limit == np.inf else whole.followed_by(fleet.remaining())
        notices += findings.rival_warnings(rivals, solution, watched, (cumulative[-1], remaining))
    notices += period_end_notices(data)
    if limit == np.inf:
        notices += cautions.on_an_endless_life(result)
    notices += cautions.on_shipments(result, field, limit)
    if run.coming.size > horizon:
        message = "Future shipments that enter service after the last forecast period play no part."
        notices.append(warning("shipments_after_horizon", message, "/future_shipments"))
    if back is not None:
        notices += cautions.on_backtest(back)
    if reviewed is not None:
        notices += review_notices(reviewed)
    return replace(result, notices=notices)


def _setting(data: Observations, solution: Solution) -> Setting:
    if data.right_truncated:
        return "returns_only"
    return "defective_fraction" if solution.model.population == "limited" else "all_can_fail"


def _shipments(data: Observations, fleet: Fleet, outlook: Outlook, confidence: float) -> list[ShipmentOutlook]:
    assert data.shipping is not None
    columns = (
        data.shipping.cohorts,
        returned_by_shipment(data, data.shipping),
        outlook.counts(fleet.remaining_in_each()),
        find_outliers(data, data.shipping, 1 - confidence),
    )
    found = []
    for cohort, returned, left, finding in zip(*columns, strict=True):
        unknown = data.right_truncated and returned == 0 and (cohort.age < fleet.warranty or left.upper != 0)
        found.append(ShipmentOutlook(cohort.label, int(returned), Count(None, 0, None) if unknown else left, *finding))
    return found


def _with_estimated_delay(basis: Basis) -> Field:
    if basis.field.reporting_delay is not None:
        return basis.field
    terms = basis.outlook.best.field_terms
    shares = terms.model.reporting_delay(terms.model.coordinates.values(basis.solution.maximum.point))[0]
    return replace(basis.field, reporting_delay=tuple(np.trim_zeros(shares, "b").tolist()))


def _solved_then(request: Request, past: Past, level: Level) -> tuple[Solution, Outlook]:
    """Under `auto` the life and the lots are weighed again. The rest is as the whole data showed it."""
    left_open = request.left_open and Open(request.left_open.populations, lots=request.left_open.lots)
    basis = Request(request.model, past.field, left_open).solved(past.data, level)
    return basis.solution, basis.outlook


def _rivals(data: Observations, request: Request, *, changes: bool) -> Search | None:
    """The other usual lives, none of which can end at age 0; and with `changes`, a change of design."""
    if not data.occupied().upper.all():
        return None
    return Search(data, request.told, Open(identifiable_populations(data), changes=changes)).rivals()


def _checks(
    data: Observations, basis: Basis, field: Field, warranty: float, rivals: Search | None
) -> tuple[Residuals | None, list[Check]]:
    best, solution = basis.outlook.best, basis.solution
    if best.estimate is None or not data.failures:
        untested = "There is no estimate to test."
        return None, [
            Check(name, None, None, untested) for name in ("life", "lots", "calendar", "warranty_end", "backtest")
        ]
    table = residuals(data, best.field_terms, best.estimate)
    chart = Chart(table)
    sizes_unknown = Check("lots", None, None, "Without quantities the risks of shipments cannot be compared.")
    return table, [
        chart.life(None if rivals is None else findings.strongest_rival(rivals, solution)),
        sizes_unknown if data.right_truncated else chart.lots(field),
        chart.calendar(field),
        chart.warranty_end(field, warranty),
        backtest_check(data, solution.model, field, warranty),
    ]


def _weighed(basis: Basis, whole: Ranges) -> list[WeighedModel]:
    if basis.search is None:
        return []
    return [
        WeighedModel(
            findings.name_of(candidate.choice, basis.search.told),
            float(predictor.weight),
            finite_or_none(predictor.expected(predictor.future(whole))[0]),
        )
        for candidate, predictor in zip(basis.candidates, basis.outlook.predictors, strict=True)
    ]
