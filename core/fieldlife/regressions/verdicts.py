"""A regression's verdict on existence, in words that an engineer can act on."""

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.design import Design, described
from fieldlife.estimation.existence import existence
from fieldlife.notices import listed
from fieldlife.regressions.existence import Verdict

_MESSAGES = {
    "no_failures": (
        "Nothing has failed, so any longer life fits better, and nothing shows what the terms do. "
        "Run the test longer, or at higher stress, until units fail at two or more conditions."
    ),
    "no_spread": (
        "The terms can pass through every failure, so a narrower distribution always fits better and its spread runs "
        "to zero. Record more failures or finer times at one condition, drop a term, or fix the shape (or sigma)."
    ),
    "unbounded_spread": (
        "Given the terms, the share that has failed does not grow with age, so the spread runs to infinity. "
        "Inspect over a wider range of ages, or fix the shape (or sigma)."
    ),
    "no_information": (
        "Many values of the coefficients and the spread fit equally well, as when each condition was inspected at "
        "one age. Inspect at a second age, record finer times, or fix the shape (or sigma)."
    ),
    "not_converged": (
        "The search for the maximum did not converge, so no estimate is given. The data are at or near a case with "
        "no MLE. Drop a term, or try another distribution."
    ),
}


def message_on(verdict: Verdict, design: Design, variant: str) -> str:
    """`variant` chooses among a plain fit's words, where those serve."""
    columns = design.columns_of(verdict.at_fault)
    if verdict.reason == "collinear":
        message = _collinear(design, columns)
    elif verdict.reason == "separation":
        message = _separation(design, verdict.drift, columns)
    elif verdict.reason in _MESSAGES and variant not in ("mixture", "returns_only"):
        message = _MESSAGES[verdict.reason]
    else:
        message = existence(verdict.reason, design.data, {}, variant=variant).message
    if columns and verdict.rest.reason in _MESSAGES and not verdict.drift.all():
        message += f" That is not the only gap. {_MESSAGES[verdict.rest.reason]}"
    return message


def _collinear(design: Design, columns: list[str]) -> str:
    constant = design.columns_of(design.constant)
    together = [f"`{column}`" for column in columns if column not in constant]
    sentences = [
        f"Every unit has the same `{column}`, so its effect cannot be seen. Test at a second value, or drop the term."
        for column in constant
    ]
    if len(together) == 1:
        sentences.append(
            f"Too few values of {together[0]} have any time on test to show its effect. Run units at the others."
        )
    elif together:
        sentences.append(
            f"The terms {listed(together)} move together, so their effects cannot be told apart. Test a condition "
            "that changes one of them while the others stay as they are, or drop one of them."
        )
    return " ".join(sentences)


def _separation(design: Design, drift: Floats, columns: list[str]) -> str:
    causes, remedies = [], []
    if (silent := (drift > 0) & ~design.data.failed).any():
        causes.append(f"nothing has failed at {_places(design, silent, columns)}")
        remedies.append("run the units without failures longer, or at a higher stress, until some fail")
    if (late := (drift > 0) & design.data.failed).any():
        causes.append(f"the truncated failures have not begun to thin out at {_places(design, late, columns)}")
        remedies.append("wait for more time in the field, or give the units that still work")
    if (early := drift < 0).any():
        causes.append(f"every unit failed as early as could be seen at {_places(design, early, columns)}")
        remedies.append("test more units where all failed at once, and inspect them earlier")
    return (
        f"The effect of {listed([f'`{column}`' for column in columns])} runs to infinity, because "
        f"{', and '.join(causes)}. A larger effect always fits better, so quote the one-sided limits. "
        f"For an estimate, {'; or '.join(remedies)}."
    )


def _places(design: Design, rows: Flags, columns: list[str]) -> str:
    """The conditions of these rows, in the columns at fault."""
    conditions = (design.condition_of(row) for row in np.flatnonzero(rows)[:2000].tolist())
    places = list(dict.fromkeys(described({name: one[name] for name in columns}) for one in conditions))
    return "; ".join(places[:5]) + " and other conditions" * (len(places) > 5)
