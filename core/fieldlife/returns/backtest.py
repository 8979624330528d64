"""Hide the last periods, forecast them, and set the forecast beside the facts."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations, Shipping
from fieldlife.data.shipments import Shipment, shipments
from fieldlife.distributions.field import Field
from fieldlife.distributions.model import Model
from fieldlife.errors import InputError
from fieldlife.estimation.fit import solution_for
from fieldlife.estimation.solution import Level, Solution
from fieldlife.likelihood.prediction import outcome_p_value
from fieldlife.notices import warning
from fieldlife.returns.diagnostics import check
from fieldlife.returns.fleet import Fleet, Ranges
from fieldlife.returns.outlook import Outlook, Predictor
from fieldlife.returns.results import Backtest, Check, Count, HiddenPeriod

_MOST_HIDDEN = 10**6  # Each has a count in memory.


class Past(NamedTuple):
    """The data as they stood some periods ago, with the reports that have come in since."""

    data: Observations
    field: Field
    fleet: Fleet
    """With the shipments that have left since."""
    facts: Floats
    """The returns on file from each hidden period."""
    delay: tuple[float, ...]
    left_out: list[str]

    def on_file(self, ranges: Ranges) -> Ranges:
        return ranges if len(self.delay) == 1 else ranges._replace(filed_within=(self.facts.size, self.delay))


def countable_warranty(shipping: Shipping, field: Field, warranty: float) -> float:
    """The age up to which returns are counted, both where they are foretold and where they have come."""
    if field.sales_lag != (1.0,) or warranty >= field.warranty:
        return np.inf  # Every return on record counts. A lag hides which are within a shorter warranty.
    if any(cohort.counted for cohort in shipping.cohorts):
        # Counts cannot be split within a period, so forecast and fact both stop at the warranty's last whole one.
        return float(np.floor(warranty / field.period * (1 + 1e-12)) * field.period)
    return warranty


def hide(data: Observations, field: Field, periods: int, warranty: float) -> Past:
    """`field` must have a known reporting delay."""
    assert data.shipping is not None
    assert field.reporting_delay is not None
    cohorts, period, delay = data.shipping.cohorts, field.period, field.reporting_delay
    warranty = countable_warranty(data.shipping, field, warranty)
    ages = np.array([cohort.age for cohort in cohorts]) - periods * period
    had_shipped, designs = ages > 1e-9 * period, np.array(field.designs or [0] * len(cohorts))
    newest = designs[had_shipped].max(initial=0)
    earlier, later, left_out, facts = [], [], [], np.zeros(periods + 1)
    for cohort, age, shipped, design in zip(cohorts, ages.tolist(), had_shipped, designs, strict=True):
        if not shipped and (cohort.shipped is None or design != newest):
            left_out.append(cohort.label)
            continue
        times, counts = data.upper[cohort.rows], data.counts[cohort.rows]
        # The hidden period of each return, or 0 if it had already come.
        steps = np.clip(np.ceil((times - age) / period - 1e-9), not shipped, periods).astype(int)
        facts += np.bincount(steps, counts * (times <= warranty * (1 + 1e-12)), periods + 1)
        if not shipped:
            later.append((cohort.shipped, max(-age, 0.0)))
        elif cohort.counted:
            earlier.append(Shipment(counts[steps == 0], cohort.shipped, cohort.label))
        else:
            seen = np.minimum(times[steps == 0], age)
            earlier.append(Shipment(None, cohort.shipped, cohort.label, age, seen, counts[steps == 0]))
    try:
        past = shipments(earlier, period=period, returns_at=data.shipping.returns_at)
    except InputError:
        raise InputError(("backtest",), "Hiding so many periods leaves no data to fit. Hide fewer.") from None
    assert past.shipping is not None
    since = (sum(delay[: periods + 1]), *delay[periods + 1 :]) if len(delay) > periods + 1 else (1.0,)
    kept = tuple(designs[had_shipped].tolist()) if newest else ()
    then = replace(field, reporting_delay=since, changes=field.changes[:newest], designs=kept)
    fleet = Fleet.of(past, past.shipping, min(warranty, field.warranty))
    return Past(past, then, fleet.joined_by(*np.array(later, dtype=float).reshape(-1, 2).T), facts[1:], delay, left_out)


def run_backtest(past: Past, fit: Callable[[Past], tuple[Solution, Outlook]]) -> tuple[Backtest, int]:
    """The back-test, and how many of its searches for a limit failed."""
    (solution, outlook), facts = fit(past), [int(count) for count in past.facts]
    try:
        counts = outlook.counts(past.on_file(past.fleet.by_period(len(facts))))
    except InputError as error:
        raise InputError(("backtest",), error.detail) from None
    pairs = enumerate(zip(counts, facts, strict=False), 1)
    rows, total = [HiddenPeriod(index, count, fact, holds(count, fact)) for index, (count, fact) in pairs], counts[-1]
    found = Backtest(solution.existence, rows, total, sum(facts), holds(total, sum(facts)), past.left_out)
    return found, outlook.failed_searches


def backtest_check(data: Observations, model: Model, field: Field, warranty: float) -> Check:
    """A quarter of the history is hidden, or a sixth of a long one."""
    assert data.shipping is not None
    span = int(max(cohort.age for cohort in data.shipping.cohorts) / field.period + 1e-9)
    hidden, p_value, words = max(min(span // 4, 3), span // 6), np.nan, ""
    if hidden > _MOST_HIDDEN:
        return Check("backtest", None, None, "The data span too many periods for a back-test. Use a longer `period`.")
    ended = [data.upper[c.rows] <= c.age - hidden * field.period for c in data.shipping.cohorts]
    if hidden and data.counts[: sum(map(len, ended))] @ np.concatenate(ended):
        past = hide(data, field, hidden, warranty)
        solution = solution_for(past.data, replace(model, field=None if past.field.is_plain else past.field))
        predictor = Predictor.of(past.data, solution.maximum, Level())
        future = predictor.future(past.on_file(past.fleet.next(hidden)))
        if predictor.estimate is not None and predictor.region is not None and not future.certain[0]:
            p_value = outcome_p_value(predictor.region, future, past.facts.sum())
            words = (
                f"With the last {hidden} period{'s' * (hidden > 1)} hidden, the model foretold "
                f"{predictor.expected(future)[0]:,.0f} returns, and {past.facts.sum():,.0f} came"
            )
    missed = f"{words}, which is beyond chance. The other checks may show the cause."
    return check(
        "backtest",
        p_value,
        f"{words}, which is within chance.",
        warning("backtest_failed", missed, "/distribution", ["auto"]),
        "The earlier data alone give no estimate, so there is no back-test.",
    )


def holds(count: Count, fact: int) -> bool | None:
    if count.lower == 0 and count.upper is None:
        return None
    return count.lower <= fact and (count.upper is None or fact <= count.upper)
