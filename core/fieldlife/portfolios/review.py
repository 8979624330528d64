"""A product line against an earlier run of it: each part's review, their total, and what became of the alarms."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Self

from fieldlife.errors import InputError
from fieldlife.notices import Notice, warning
from fieldlife.portfolios.cautions import named
from fieldlife.portfolios.parts import PackedPart, Part, shipments_of
from fieldlife.portfolios.results import AlarmStatus, PartOutlook
from fieldlife.portfolios.totals import total_count
from fieldlife.returns.backtest import holds
from fieldlife.returns.request import Run, prediction_level
from fieldlife.returns.results import Count, Review, ReviewedPeriod
from fieldlife.returns.review import continuation, review_notices


class EarlierPortfolio:
    """What a review needs of an earlier run. `result` is its result, in plain values."""

    def __init__(self, parts: Sequence[Part | PackedPart], result: Mapping[str, Any]) -> None:
        self.parts = {part.name: part for part in parts}
        self.as_of: str | None = result["as_of"]
        self.level = prediction_level(result["confidence"])
        self.options = {name: result[name] for name in ("periods", "warranty", "confidence")}
        self.alarms = {row["name"] for row in result["rows"] if row["alarm"]}
        self.expected = {row["name"]: row["forecast"]["expected"] for row in result["rows"] if row["forecast"]}

    def run(self, name: str) -> Run | None:
        """None for a part that it did not forecast."""
        if name not in self.expected or name not in self.parts:
            return None
        return Run.of(shipments_of(self.parts[name]), "auto", **self.options)._replace(expected=self.expected[name])

    def continued_by(self, parts: Sequence[Part | PackedPart], as_of: str | None) -> Self:
        """One part that continues is enough. Any other that does not says so in its row."""
        if as_of and self.as_of and as_of <= self.as_of:
            raise InputError(("previous",), f"The earlier run is as of {self.as_of}, which is not earlier.", _BREAK)
        causes = []
        for part in parts:
            try:
                if (run := self.run(part.name)) is not None:
                    continuation(run, shipments_of(part))
                    return self
            except InputError as error:
                causes.append(f"No part can be reviewed. The first is {part.name!r}. {error.detail}")
        raise InputError(
            ("previous",), (*causes, "The earlier run forecast no part with any of these names.")[0], _BREAK
        )

    def alarm_status(self, row: PartOutlook) -> AlarmStatus | None:
        if row.alarm:
            return "continuing" if row.name in self.alarms else "new"
        return "cleared" if row.name in self.alarms and row.p_value is not None else None

    def total(self, rows: Sequence[PartOutlook]) -> tuple[Review | None, list[Notice]]:
        """Of the parts whose reviews have limits, over the time that has passed for most of them."""
        limited = {row.name: row.review for row in rows if row.review and all(map(_has_limits, row.review.periods))}
        usual = Counter(one.elapsed for one in limited.values()).most_common(1)
        summed = {name: one for name, one in limited.items() if one.elapsed == usual[0][0]}
        whole = _sum(list(summed.values()), self.level.score) if summed else None
        return whole, [*(review_notices(whole) if whole else ()), *self._notices(rows, summed)]

    def _notices(self, rows: Sequence[PartOutlook], summed: Mapping[str, Review]) -> Iterator[Notice]:
        if left_out := [name for name in self.parts if name not in summed]:
            yield warning(
                "parts_not_reviewed",
                f"The total of the review leaves out {named(left_out)} of the earlier run. A part is left out if it is "
                "missing, had no limits, does not continue, or has aged by another number of periods than the rest.",
            )
        if unknown := sorted(self.alarms - {row.name for row in rows if row.alarm_status}):
            message = (
                f"The earlier alarm is not cleared for {named(unknown)}: they are missing, or could not be tested."
            )
            yield warning("alarms_unresolved", message)


_BREAK = "not_a_continuation"


def _has_limits(period: ReviewedPeriod) -> bool:
    return None not in (period.expected, period.upper, period.failures)


def _sum(reviews: Sequence[Review], score: float) -> Review:
    periods = []
    for same in zip(*(one.periods for one in reviews), strict=True):
        count = total_count([Count(one.expected, one.lower, one.upper) for one in same], score)
        actual, failures = sum(one.actual for one in same), sum(one.failures for one in same)
        periods.append(
            ReviewedPeriod(
                same[0].period, count.expected, count.lower, count.upper, actual, holds(count, actual), failures
            )
        )
    counts = {one.name: sum(getattr(each, one.name) for each in reviews) for one in fields(Review) if one.type is int}
    return replace(
        reviews[0],
        periods=periods,
        late_claims=any(one.late_claims for one in reviews),
        reproduced=all(one.reproduced for one in reviews),
        **counts,
    )
