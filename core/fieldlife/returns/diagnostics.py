"""Checks of a forecast's model along the three directions of a Nevada chart: age, lot and calendar period.

Each direction is tested with the effects of the others fitted, so that a failed check points at its own cause.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Indices, totals_by
from fieldlife.distributions.field import Field
from fieldlife.notices import Notice, warning
from fieldlife.returns.residuals import Residuals
from fieldlife.returns.results import Check, CheckName
from fieldlife.returns.score_tests import scores

# With five checks, a right model then fails one in about 4% of forecasts.
SIGNIFICANCE = 0.01
# Consecutive shipments are merged into at most so many lots.
_MOST_LOTS = 60
# Late reports are looked for on so many of the last diagonals.
_RECENT = 3


def check(name: CheckName, p_value: float, passed: str, failed: Notice, untested: str) -> Check:
    if np.isnan(p_value):
        return Check(name, None, None, untested)
    if p_value < SIGNIFICANCE:
        return Check(name, False, float(p_value), failed.text, failed)
    return Check(name, True, float(min(p_value, 1.0)), passed)


class Rival(NamedTuple):
    """The life that most beats the one in use."""

    p_value: float
    name: str


class Chart:
    """The cells in which a return can lie, each with its level in every direction."""

    def __init__(self, table: Residuals) -> None:
        (shipments, columns), self.table = table.observed.shape, table
        self.merged = -(-shipments // _MOST_LOTS)
        row, column = np.nonzero(table.expected > 0)
        age = np.maximum(np.ceil(table.ages[row, column] / table.width - 1e-9) - 1, 0).astype(np.intp)
        keys = np.column_stack((row // self.merged, column, age, table.designs[row]))
        keys, cell = np.unique(keys, axis=0, return_inverse=True)
        self.lot, self.period, self.age, self.design = keys.T
        self.recency: Indices = np.minimum(columns - 1 - self.period, _RECENT)
        means = table.expected[row, column]
        self.observed, self.expected = totals_by(cell, table.observed[row, column]), totals_by(cell, means)
        gradients = [totals_by(cell, each[row, column] * means) / self.expected for each in table.log_gradients]
        self.log_gradients: Floats = np.reshape(gradients, (-1, len(keys))).T

    def life(self, rival: Rival | None) -> Check:
        given = [self.lot, self.recency] if self.lot.max() >= _RECENT else [self.lot]
        by_age = scores(self.observed, self.expected, self.age, given, self.log_gradients).heterogeneity_p_value()
        message = "The returns by age reject this model, so its forecast may mislead."
        if rival is not None and rival.p_value < 5 * SIGNIFICANCE:
            message += f" A {rival.name} fits much better."
        message += " Units that wait to be sold can be the cause. A search among the models allows for all of that."
        return check(
            "life",
            _either(by_age, np.nan if rival is None else rival.p_value),
            "The returns at each age agree with the model's life.",
            warning("life_rejected", message, "/distribution", ["auto"]),
            "There are too few returns or ages to test the shape of life.",
        )

    def lots(self, field: Field) -> Check:
        found = scores(self.observed, self.expected, self.lot, [self.age, self.recency, self.design])
        (statistic, freedom), steps = found.heterogeneity(), np.abs(found.tails())
        any_step = step_alone = np.nan
        first = ""
        if places := np.count_nonzero(steps >= 0):
            step, first = np.nanmax(steps), self.table.labels[int(np.nanargmax(steps)) * self.merged]
            any_step = 2 * places * special.ndtr(-step)
            if freedom > 2:  # Against the variation that is left among the lots, as in an analysis of variance.
                dispersion = max((statistic - step**2) / (freedom - 1), 1.0)
                step_alone = 2 * places * special.stdtr(freedom - 1, -step / np.sqrt(dispersion))
        if step_alone < 5 * SIGNIFICANCE:
            message = f"The risk changed from about shipment {first} on, as after a change of design or supplier."
            failed = warning("risk_changed", message, "/changes", [first])
        else:
            message = "The shipments differ in risk by more than chance, so the limits are too narrow."
            failed = warning("lots_vary", message, "/lots", ["varying"])
        return check(
            "lots",
            step_alone if field.varying_lots else _either(found.heterogeneity_p_value(), any_step),
            "The shipments vary with no lasting change."
            if field.varying_lots
            else f"The shipments{' of each design' * bool(field.changes)} are alike in risk.",
            failed,
            "There are too few shipments or returns to compare their risks.",
        )

    def calendar(self, field: Field) -> Check:
        found = scores(self.observed, self.expected, self.period, [self.age, self.lot])
        recent = found.tails()[::-1][: self.table.observed.shape[1] - self.period.max() + _RECENT - 1]
        tested = np.count_nonzero(~np.isnan(recent))
        late = tested * special.ndtr(np.nanmin(recent)) if tested else np.nan
        if late < SIGNIFICANCE:
            how = "late" if field.reporting_delay == (1.0,) else "later than the model allows"
            message = (
                f"The latest periods have too few returns, as when claims are filed {how}, so the forecast is too low."
            )
            failed = warning("late_reports", message, "/data/reporting_delay")
        else:
            message = (
                "Returns vary from one calendar period to the next by more than chance, as with seasons, a campaign "
                "or claims that are entered in batches. No model here allows for that, so the limits are too narrow, "
                "most of all for single periods. Forecast whole years, and check how late claims are filed."
            )
            failed = warning("periods_vary", message, "/data/reporting_delay")
        return check(
            "calendar",
            _either(found.heterogeneity_p_value(), late),
            "No calendar period stands out, and the latest ones show no sign of late reports"
            + ("." if field.reporting_delay == (1.0,) else " beyond those that the model allows for."),
            failed,
            "Calendar periods cannot be told from ages and shipments in these data.",
        )

    def warranty_end(self, field: Field, warranty: float) -> Check:
        """The chance of so few returns after the warranty; or, without one, of none since the oldest return."""
        if field.warranty < np.inf:
            return Check("warranty_end", True, None, f"The model takes records to stop at age {field.warranty:g}.")
        table = self.table
        known = warranty < table.ages.max()
        age = warranty if known else table.ages[table.observed > 0].max(initial=0.0)
        after = table.ages - table.width >= age * (1 - 1e-9)
        seen, due = table.observed[after].sum(), table.expected[after].sum()
        message = (
            f"After age {age:g} there are {seen:,.0f} returns where the model expects {due:,.0f}. If failures go "
            "unrecorded after the warranty, the fit is wrong until it is told so."
        )
        return check(
            "warranty_end",
            special.pdtr(seen, due) if due >= -np.log(SIGNIFICANCE) else np.nan,
            "Returns go on after the warranty as the model expects.",
            warning("records_stop", message, "/data/warranty"),
            "Nothing suggests that records stop at some age, or too few units are old enough to tell.",
        )


def _either(*p_values: float) -> float:
    """Bonferroni's p-value for the tests that could be made."""
    made = [value for value in p_values if not np.isnan(value)]
    return len(made) * min(made) if made else np.nan
