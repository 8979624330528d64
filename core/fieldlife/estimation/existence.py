"""Verdicts on existence, in words that an engineer can act on."""

from fieldlife.data.observations import Observations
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
}


def existence(reason: Reason, data: Observations, evidence: dict[str, float]) -> Existence:
    evidence = {"units": float(data.units), "failures": float(data.failures), **evidence}
    return Existence(reason == "exists", reason, _MESSAGES[reason], evidence)
