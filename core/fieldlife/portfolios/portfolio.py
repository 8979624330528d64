"""The public portfolio: a study with one chunk for each part."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from datetime import date
from typing import Any

import numpy as np

from fieldlife import checks
from fieldlife.data.observations import Observations
from fieldlife.errors import ConvergenceError, InputError
from fieldlife.estimation.fitted import FittedModel
from fieldlife.portfolios import cautions, reasons
from fieldlife.portfolios.alarms import false_discovery_rates, scan
from fieldlife.portfolios.history import history_of
from fieldlife.portfolios.parts import PackedPart, Part, forecast_part, shipments_of
from fieldlife.portfolios.results import Cost, PartOutlook, Portfolio
from fieldlife.portfolios.review import EarlierPortfolio
from fieldlife.portfolios.totals import total_count, total_of
from fieldlife.returns.request import prediction_level
from fieldlife.returns.results import Count, Review
from fieldlife.returns.review import review
from fieldlife.simulation.study import State, Study, Tally
from fieldlife.values import listed

MOST_PARTS = 5000
_PART_SECONDS, _ROW_SECONDS = 0.2, 4e-4
# What the mathematics may raise on one part's awkward data. Anything else is a fault of the program, and fails the job.
_NUMERICAL = (ArithmeticError, np.linalg.LinAlgError)


def portfolio(
    parts: Sequence[Part],
    *,
    periods: float,
    warranty: float | None = None,
    confidence: float = 0.95,
    false_discovery_rate: float = 0.05,
    as_of: str | date | None = None,
    previous: Portfolio | None = None,
) -> Portfolio:
    """Forecast the next `periods` of each part with `auto`, and raise an alarm for those that have got worse.

    On average at most the share `false_discovery_rate` of the alarms is false. Failures after the age in service
    `warranty` do not count. A part that cannot be forecast gets a `problem`, and the totals leave it out.
    `as_of` is the last day of the data, for the record. `previous` is an earlier result of the same line, to review.
    """
    if not isinstance(previous, Portfolio | None):
        raise InputError(("previous",), "Give the result of an earlier `portfolio`.")
    earlier = EarlierPortfolio(previous.parts, previous.to_dict()) if previous else None
    study = PortfolioStudy(parts, periods, warranty, confidence, false_discovery_rate, as_of, earlier)
    result: Portfolio = study.complete()
    return result


class PortfolioStudy(Study):
    """It draws no random numbers."""

    def __init__(
        self,
        parts: Sequence[Part | PackedPart],
        periods: float,
        warranty: float | None,
        confidence: float,
        false_discovery_rate: float,
        as_of: str | date | None = None,
        earlier: EarlierPortfolio | None = None,
    ) -> None:
        self.parts = _checked(listed(parts))
        self.periods = checks.count(periods, "periods", least=1, most=1000)
        self.warranty = None if warranty is None else checks.positive(warranty, "warranty")
        self.level = prediction_level(confidence)
        self.false_discovery_rate = checks.probability(false_discovery_rate, "false_discovery_rate")
        self.as_of = None if as_of is None else _day(as_of)
        self.earlier = earlier and earlier.continued_by(self.parts, self.as_of)
        self.chunks = len(self.parts)
        self.cost = _PART_SECONDS * self.chunks + _ROW_SECONDS * sum(map(_table_rows, self.parts))
        self.cost *= 2 if earlier else 1

    def run(self, index: int) -> Tally:
        tally: dict[str, Any] = {}
        part = self.parts[index]
        try:
            data = shipments_of(part)
            assert data.shipping is not None
            tally = {"returned": data.failures, "period": data.shipping.period, **_scanned(data)}
            tally |= self._reviewed(part.name, data)
            found = forecast_part(data, self.periods, self.warranty, self.level)
        except InputError as error:
            return tally | {"problem": str(error) if error.place[:1] != ("periods",) else error.detail}
        except _NUMERICAL as error:
            return tally | {"problem": f"The search for a model {_failure(error)}"}
        return tally | found._asdict() | {"failures": list(astuple(found.failures))}

    def _reviewed(self, name: str, data: Observations) -> dict[str, Any]:
        try:
            run = self.earlier.run(name) if self.earlier else None
            return {} if run is None else {"review": review(run, data).to_dict()}
        except InputError as error:
            return {"unreviewed": f"Not reviewed. {error.detail}"}
        except _NUMERICAL as error:
            return {"unreviewed": f"Not reviewed: the search for the earlier model {_failure(error)}"}

    def merge(self, state: State | None, tally: Tally) -> State:
        return [*(state or ()), tally]

    def result(self, state: State) -> Portfolio:
        p_values = np.array([tally.get("p_value") for tally in state], dtype=float)
        tested, alarms = ~np.isnan(p_values), np.zeros(self.chunks, dtype=bool)
        alarms[tested] = false_discovery_rates(p_values[tested]) <= self.false_discovery_rate
        rows = [_row(*each) for each in zip(self.parts, state, alarms.tolist(), strict=True)]
        usable = [
            (row.forecast, part.failure_cost)
            for row, part in zip(rows, self.parts, strict=True)
            if row.forecast and not row.problem
        ]
        priced = [(count, cost) for count, cost in usable if cost is not None]
        total, cost = Count(None, 0, None), None
        if usable:
            total = total_count([count for count, _ in usable], self.level.score)
        if priced:
            cost = total_of([count for count, _ in priced], [price for _, price in priced], self.level.score)
        unsure = [row.name for row, tally in zip(rows, state, strict=True) if tally.get("search_failed")]
        rows.sort(key=_urgency)
        prices = {part.name: part.failure_cost or 0 for part in self.parts}
        periods = {tally["period"] for tally in state if "period" in tally}
        notices, whole = list(cautions.notices(rows, prices, periods, unsure, self.false_discovery_rate)), None
        if self.earlier:
            rows = [replace(row, alarm_status=self.earlier.alarm_status(row)) for row in rows]
            whole, more = self.earlier.total(rows)
            notices += more
        asked = (self.as_of, self.periods, self.warranty, self.level.confidence)
        return Portfolio(rows, total, cost, *asked, whole, self.parts, notices=notices)


def _day(value: str | date) -> str:
    try:
        return date.fromisoformat(f"{value:%Y-%m-%d}" if isinstance(value, date) else value).isoformat()
    except (TypeError, ValueError):
        raise InputError(("as_of",), "Give a date such as 2025-06-30.") from None


def _checked(parts: Sequence[Part | PackedPart]) -> list[Part | PackedPart]:
    if not 1 <= len(parts) <= MOST_PARTS:
        raise InputError(("parts",), f"Give from 1 to {MOST_PARTS:,} parts. Split a larger product line.")
    names: set[str] = set()
    for index, part in enumerate(parts):
        is_part = isinstance(part, Part) and isinstance(part.data, Observations | InputError)
        if not (is_part or isinstance(part, PackedPart)):
            raise InputError(("parts", index), "Give a `Part`, such as `Part('pump', fieldlife.shipments(lots))`.")
        if not isinstance(part.name, str) or not part.name.strip() or part.name in names:
            raise InputError(("parts", index, "name"), "Give each part a name of its own.")
        names.add(part.name)
        if part.failure_cost not in (None, 0):
            checks.positive(part.failure_cost, "parts", index, "failure_cost")
    return list(parts)


def _table_rows(part: Part | PackedPart) -> int:
    if isinstance(part, PackedPart):
        return part.rows
    return len(part.data) if isinstance(part.data, Observations) else 0


def _failure(error: Exception) -> str:
    if isinstance(error, ConvergenceError):
        return "did not converge on these data."
    return f"met a fault in its arithmetic ({type(error).__name__}: {error}). Please report it, with these data."


def _scanned(data: Observations) -> dict[str, Any]:
    history = history_of(data)
    try:
        found = scan(history)
    except _NUMERICAL as error:
        return {"note": f"Not tested for a rise: the fit to its Nevada chart {_failure(error)}"}
    tally: dict[str, Any] = {"p_value": found.p_value, "note": reasons.untested(found, history)}
    if finding := found.finding:
        tally["finding"] = [reasons.reason(finding, history), finding.change, reasons.stated_ratio(finding)]
    return tally


def _row(part: Part | PackedPart, tally: Tally, alarm: bool) -> PartOutlook:
    count, cost = Count(*tally["failures"]) if "failures" in tally else None, None
    if count and not tally["problem"] and part.failure_cost is not None:
        cost = Cost(*(float(part.failure_cost) * value for value in tally["failures"]))
    reason, change, ratio = tally["finding"] if alarm else (None, None, None)
    known = {
        name: tally.get(name) for name in ("p_value", "problem", "returned", "unreported", "warranty", "model_name")
    }
    known["note"] = " ".join(filter(None, (tally.get("note"), tally.get("unreviewed")))) or None
    known["model"] = tally.get("model") and FittedModel.from_json(tally["model"])
    known["review"] = tally.get("review") and Review.from_dict(tally["review"])
    return PartOutlook(
        name=part.name, alarm=alarm, reason=reason, forecast=count, cost=cost, change=change, ratio=ratio, **known
    )


def _urgency(row: PartOutlook) -> tuple[int, float, float, float]:
    group = 0 if row.alarm else 1 if row.problem else 2
    cost, count = row.cost.expected if row.cost else 0.0, (row.forecast and row.forecast.expected) or 0.0
    return group, 2.0 if row.p_value is None else row.p_value, -cost, -count
