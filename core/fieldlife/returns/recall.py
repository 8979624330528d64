"""Whether to recall."""

from fieldlife import checks
from fieldlife.arrays import finite_or_none
from fieldlife.returns.results import Count, Decision, Recall


def decide(remaining: Count, failure_cost: float, recall_cost: float, confidence: float) -> Recall:
    failure_cost = checks.positive(failure_cost, "recall", "failure_cost")
    break_even = (recall_cost and checks.positive(recall_cost, "recall", "recall_cost")) / failure_cost
    low, high = remaining.lower, remaining.upper
    many = f"at least {low:,}" if high is None else f"{low:,}" if low == high else f"between {low:,} and {high:,}"
    if high is None and low == 0:
        outlook = "the data do not yet limit how many more units will fail"
    else:
        outlook = f"with {100 * confidence:.10g}% confidence {many} more units will fail"
    price = f"{break_even:,.0f}" if 1e4 <= break_even < 1e15 else f"{break_even:,.5g}"
    decision: Decision
    if low > break_even:
        decision, summary = "recall", f"Recall: {outlook}, more than the {price} failures that would pay for it."
    elif high is not None and high < break_even:
        decision, summary = "no_recall", f"Do not recall: {outlook}, fewer than the {price} that would pay for it."
    else:
        decision, summary = "undecided", f"Too early to decide: {outlook}, and a recall pays only above {price}."
    cost = None if remaining.expected is None else finite_or_none(remaining.expected * failure_cost)
    return Recall(break_even, cost, decision, summary)
