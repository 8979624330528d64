"""Numbers, models and schemes in plain words, and users' text made fit to draw."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from fieldlife.competing.results import ModesResult
from fieldlife.curves.steps import Span
from fieldlife.data.design import Term
from fieldlife.distributions.model import DISTRIBUTIONS, Model
from fieldlife.estimation.results import FitResult, RemainingLife
from fieldlife.returns.results import Count

AGES = ("mean", "scale", "guarantee_time", "threshold", "early_mean", "early_scale", "late_mean", "late_scale")
"""The parameters that are in the unit of time."""
_NAMES = {
    "weibull": "Weibull",
    "pareto": "Pareto",
    "mean": "mean life",
    "rate": "failure rate",
    "fraction": "fraction that can fail",
    "mle": "MLE",
    "mle_jackknife": "jackknifed MLE",
    "taylor": "Taylor",
    "newton": "Newton",
    "arrhenius": "Arrhenius",
    "wald": "Wald",
    "chi_square": "chi-square",
}
_REASONS = {
    "no_failures": "nothing has failed",
    "failures_too_early": "the failures came too early",
    "failures_too_late": "failures are not yet thinning out",
    "no_information": "the data cannot tell the values apart",
    "no_spread": "one age fits every failure",
    "unbounded_spread": "the share failed does not grow with age",
    "one_population": "two populations fit no better than one",
    "unbounded_likelihood": "the likelihood has no regular peak",
    "not_converged": "the search found no peak",
}


def brief(label: str, most: int) -> str:
    """A label cut short in the middle, since those of a series often differ only at the end."""
    label = plain(label, 1000)
    return label if len(label) <= most else label[: (most - 1) // 2] + "\N{HORIZONTAL ELLIPSIS}" + label[-(most // 2) :]


def plain(text: str, longest: int) -> str:
    """One line of at most `longest` characters, without the controls that XML forbids or that reorder text."""
    kept = (" " if unicodedata.category(c)[0] == "C" and c not in "\u200c\u200d" else c for c in text[: 4 * longest])
    line = " ".join("".join(kept).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def number(value: float, digits: int = 4) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    text = f"{value + 0.0:,.{digits}g}"
    return text.replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")


def percent(share: float, digits: int = 4) -> str:
    """With more digits near 1, so that a share short of it never reads as 100%."""
    while share < 1 and digits < 15 and float(f"{100 * share:.{digits - 1}g}") >= 100:
        digits += 1
    return f"{100 * share + 0.0:.{digits}g}%"


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def about(expected: float | None) -> str:
    return "no expected number" if expected is None else f"about {number(expected, 2)}"


def count(total: Count) -> str:
    if total.upper is None:
        return f"{about(total.expected)} (at least {total.lower:,}, with no upper limit)"
    return f"{about(total.expected)} ({total.lower:,} to {total.upper:,})"


def name(word: str) -> str:
    return _NAMES.get(word, word.replace("_", " "))


def parameter(key: str, result: FitResult | Model) -> str:
    """Users' labels can be part of a parameter's name."""
    return "early fraction" if (key, result.population) == ("fraction", "mixture") else plain(name(key), 60)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def life(model: Model) -> str:
    """The life with all that it assumes, apart from its terms."""
    own = model.without_terms().fixed
    known = [
        f"{name(key) if key in own else f'the coefficient of {plain(key, 60)}'} fixed at {number(value)}"
        for key, value in model.fixed.items()
    ]
    extras = ["a limited population"] * (model.population == "limited")
    extras += ["a threshold"] * (model.threshold and "threshold" not in model.fixed)
    kind = "mixture" if model.population == "mixture" else "life"
    return f"{name(model.distribution)} {kind}" + f" with {listed(extras + known)}" * bool(extras + known)


def modes(result: ModesResult) -> str:
    """What the modes were taken to be."""
    lives = [life(alone.model) for alone in result.solution.alone]
    each = "; ".join(f"{plain(mode.label, 80)}: {own}" for mode, own in zip(result.modes, lives, strict=True))
    text = f"{capital(lives[0])} for each mode." if len(set(lives)) == 1 else f"{each}."
    if found := result.solution.alone[0].model.terms:
        text += f" Each depends on {terms(found)} in its own way."
    return f"{text} The modes are taken as independent."


def terms(found: Sequence[Term]) -> str:
    kinds = (name(term.relation) + (f", in {term.unit}" if term.unit else "") for term in found)
    return listed([f"{plain(term.column, 80)} ({kind})" for term, kind in zip(found, kinds, strict=True)])


def effect(model: Model) -> str:
    """What the coefficients of this life's terms mean."""
    moved = {
        "gamma": "The log of the scale",
        "pareto": "The location of log(log(life / guarantee time))",
    }.get(model.distribution, "The location of life" if model.may_be_negative else "The location of log life")
    moved += " beyond the threshold" * model.threshold
    sentences = [f"{moved} is the intercept plus a coefficient times each term."]
    if model.population == "mixture":
        sentences.append("The two populations share the coefficients, and each has its own intercept.")
    if model.population == "limited":
        sentences.append("That describes only the units that can fail.")
    common = ["spread"] * DISTRIBUTIONS[model.distribution].has_spread
    if common := common + ["fraction"] * (model.population != "all") + ["threshold"] * model.threshold:
        sentences.append(f"Every condition is taken to have the same {listed(common)}.")
    if any(term.relation == "arrhenius" for term in model.terms) and not model.may_be_negative:
        sentences.append("An Arrhenius coefficient is the activation energy in eV.")
    return " ".join(sentences)


def model(result: FitResult) -> str:
    kinds = {"all": "model", "limited": "model, limited population", "mixture": "mixture"}
    return f"{name(result.distribution)} {kinds[result.population]}"


def sample(result: FitResult) -> str:
    """Returns alone hold no working unit, and must not read as if everything shipped had failed."""
    if result.failures == result.units:
        return f"From {many(result.failures, 'failure')}."
    return f"{result.failures:,} of {result.units:,} units failed."


def verdict(result: FitResult) -> str:
    """The estimates; or why there are none, and what still holds."""
    if result.parameters is not None:
        values = [
            f"{parameter(key, result)} {number(row.estimate)}"
            + " for those that can fail" * (key == "mean" and result.population == "limited")
            + " (fixed)" * (key in result.fixed)
            for key, row in result.parameters.items()
            if row.estimate is not None and (key != "rate" or key in result.fixed)
        ]
        return f"{capital(model(result))}: {', '.join(values)}. {sample(result)}"
    reason = _REASONS.get(result.existence.reason, name(result.existence.reason))
    if result.existence.reason == "no_failures" and result.failures:
        reason = "one design has had no failures"
    known = " and ".join(f"{name(key)} {number(value)}" for key, value in result.fixed.items())
    text = f"No estimate for the {model(result)}{' with ' * bool(known)}{known}: {reason}."
    if (bound := result.bound) and bound.parameter == "threshold":
        text += f" The threshold is at most {number(bound.value)}."
    elif bound:
        side = "at least" if bound.side == "lower" else "at most"
        text += (
            f" With {percent(result.confidence)} confidence, {name(bound.parameter)} is {side} {number(bound.value)}."
        )
    return text


def remaining(life: RemainingLife | None) -> list[str]:
    """A chart's note on the life that a used unit has left, if that was asked."""
    if life is None:
        return []
    mean = life.mean_life
    limits = [f"{side} {number(end)}" for side, end in (("at least", mean.lower), ("at most", mean.upper)) if end]
    value = "no estimate" if mean.estimate is None else number(mean.estimate)
    return [f"Mean life left at age {number(life.age)}: {', '.join((value, *limits))}."]


def units_within(span: Span) -> str:
    conditions = [f"reach age {number(span.after)}"] * (span.after > 0)
    conditions += [] if span.until is None else [f"fail by age {number(span.until)}"]
    return "units that " + " and ".join(conditions)


def scheme(settings: Mapping[str, Any]) -> str:
    """A scheme, from whichever of its settings are given."""
    parts = [name(settings.get("design") or settings.get("kind", ""))]
    for key, value in settings.items():
        if key in ("kind", "design") or value is None or value == "midpoint":
            continue
        if key == "count":
            parts.append(f"{number(value)} inspection" + "s" * (value != 1))
        elif key == "mean_range":
            parts += [f"means {number(value[0])} to {number(value[1])}"] * (settings["design"] == "robust")
        elif isinstance(value, list):
            listed = ", ".join(map(number, value))
            parts.append(f"{key} {listed}" if len(value) <= 3 else f"{len(value)} {key} to {number(max(value))}")
        else:
            parts.append(f"{key} {value if isinstance(value, str) else number(value)}")
    return ", ".join(filter(None, parts))
