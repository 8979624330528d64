"""Verdicts on existence, in words that an engineer can act on."""

import numpy as np

from fieldlife.data.observations import Observations
from fieldlife.distributions.transforms import IDENTITY, TimeTransform
from fieldlife.estimation.results import Existence, Reason

_MESSAGES: dict[Reason, str] = {
    "exists": "The likelihood has one finite maximum, so the data support an estimate.",
    "no_failures": (
        "Nothing has failed, so any longer life fits better and no finite estimate exists. "
        "Quote the bound. For an estimate, run the test longer or add units."
    ),
    "failures_too_early": (
        "Every failure lies at the very start of the time in which it could be seen, so any shorter life "
        "fits better and the estimate runs to zero. Inspect earlier, or record times more finely."
    ),
    "failures_too_late": (
        "Only failed units are known, and their failures have not begun to thin out with age, so any longer "
        "life fits better and no finite estimate exists. Wait for more time in the field, or give the "
        "quantities shipped."
    ),
    "no_information": (
        "The data fit every life equally well, because nothing shows when a unit failed within the time "
        "in which it could be seen. Record finer times, observe for longer, or give the quantities shipped."
    ),
    "no_spread": (
        "One age fits every failure, so a narrower distribution always fits better and its spread runs to "
        "zero. Record more failures or finer times, or fix the shape (or sigma) from experience."
    ),
    "unbounded_spread": (
        "The share that has failed does not grow with age, so a wider distribution always fits better and its "
        "spread runs to infinity. Check that the groups are alike, inspect over a wider range of ages, or fix "
        "the shape (or sigma)."
    ),
    "unbounded_likelihood": (
        "The likelihood only grows as the model closes in on one or two failures, and has no regular maximum. "
        "Use a simpler model, fix the shape (or sigma), or record more failures."
    ),
    "one_population": (
        "Two populations fit no better than one, so their parameters cannot be told. Set `population` to `all`."
    ),
    "not_converged": (
        "The search for the maximum did not converge, so no estimate is given. The data are at or near a case "
        "with no MLE. Fix a parameter, or try a simpler model."
    ),
}
_TOO_MANY_UNKNOWNS = (
    "Many different values of the parameters fit these data equally well. Inspect at more ages, wait for more "
    "periods of returns, or fix a parameter."
)
# Where the same reason has another cause, and so another remedy.
_VARIANTS: dict[tuple[Reason, str], str] = {
    ("exists", "search"): (
        "A search from several starts found one highest maximum of the likelihood, so the data support an estimate. "
        "For this model no theorem rules out a higher one."
    ),
    ("no_information", "counts"): _TOO_MANY_UNKNOWNS,
    ("no_information", "search"): _TOO_MANY_UNKNOWNS,
    ("no_information", "mixture"): (
        "Many different mixtures fit these data equally well, as when one population fails wholly within one "
        "interval. Record finer times, fix a parameter such as `early_shape`, or use one population."
    ),
    ("failures_too_late", "mixture"): (
        "The second population has not begun to fail, so any longer life for it fits as well. "
        "Set `population` to `limited`, or wait for more time in service."
    ),
    ("unbounded_likelihood", "threshold"): (
        "The likelihood only grows as the threshold closes in on the first failure, so it has no regular maximum. That "
        "is usual with few failures, or a failure rate that falls with age. Leave out the threshold, fix it or the "
        "shape, or give each time as the interval in which it was recorded."
    ),
    ("no_failures", "design"): (
        "One design has had no returns yet, so any longer life for it fits better and no finite estimate exists. "
        "Act on the limits, or leave its change out to treat it as the design before."
    ),
    ("no_information", "returns_only"): (
        "Returns alone say nothing of the units that never fail, so they cannot give the fraction that can. "
        "Give the quantities shipped, or set `population` to `all`."
    ),
    ("unbounded_spread", "late_entry"): (
        "The data show only the late tail of this distribution, and a smaller shape always fits it better. "
        "Observe units from new, fix the shape, or try `weibull` or `pareto`."
    ),
    ("failures_too_early", "search"): (
        "The data show only the late tail of this distribution, so a shorter life always fits better and the "
        "estimate runs to zero. Observe units from new, inspect earlier, fix the shape, or try `pareto`."
    ),
}


def existence(reason: Reason, data: Observations, evidence: dict[str, float], *, variant: str = "") -> Existence:
    evidence = {"units": float(data.units), "failures": float(data.failures), **evidence}
    return Existence(reason == "exists", reason, _VARIANTS.get((reason, variant), _MESSAGES[reason]), evidence)


def truncation_evidence(data: Observations, transform: TimeTransform = IDENTITY) -> dict[str, float]:
    """The two sides of Komori and Hirose's condition, averaged on transformed time, for right-truncated rows."""
    if not data.right_truncated:
        return {}
    bounded = data.right_truncation < np.inf
    shares = data.counts[bounded] / data.counts[bounded].sum()
    columns = (data.lower, data.upper, data.left_truncation, data.right_truncation)
    lower, upper, opens, closes = (0.5 * transform(column[bounded]) @ shares for column in columns)
    return {
        "mean_failure_time": float(transform.inverse(lower + upper)),
        "half_mean_truncation_time": float(transform.inverse(opens + closes)),
    }
