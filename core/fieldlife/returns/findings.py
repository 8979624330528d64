"""What the search among models found, in an engineer's words."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.distributions.field import Field
from fieldlife.estimation.solution import Level, Solution
from fieldlife.notices import Notice, note, warning
from fieldlife.returns.candidates import SET_SHAPES, Candidate, Choice
from fieldlife.returns.diagnostics import Rival
from fieldlife.returns.fleet import Ranges
from fieldlife.returns.results import Count, WeighedModel
from fieldlife.returns.search import Search

_POPULATIONS = {"all": "life", "limited": "life in a limited population", "mixture": "mixture"}
# A rival fits as well if its deviance is no worse, with chi-square's 5% point as the charge for each parameter. With
# Akaike's 2, a needless limited population alone would raise a warning in one clean sample of twelve.
_RIVAL_CHARGE = 3.84


def name_of(choice: Choice, told: Field) -> str:
    """The life, and those of the conditions that were not told."""
    field = choice.field
    parts = [f"{choice.distribution.replace('w', 'W')} {_POPULATIONS[choice.population]}"]
    parts[0] += " with shapes {:g} and {:g}".format(*SET_SHAPES.values()) * choice.set_shapes
    parts += ["varying lots"] * (field.varying_lots and not told.varying_lots)
    parts += [f"a change at {label}" for label in field.changes if label not in told.changes]
    parts += ["a sales lag"] * (field.sales_lag is None) + ["late reports"] * (field.reporting_delay is None)
    return ", ".join(parts + ["records that stop at the warranty"] * (field.warranty < told.warranty))


class _Question(NamedTuple):
    """Something on which the models in play may differ."""

    answer_of: Callable[[Choice], object]
    """It is false for a model with no such condition."""
    finding: Callable[[Candidate], str] | None
    knowledge: str
    """What would settle it."""
    field: str


def findings(search: Search, candidates: Sequence[Candidate], models: Sequence[WeighedModel]) -> Iterator[Notice]:
    """What the weight of the models supports; then, for what is in doubt and moves the forecast, how to settle it."""
    told, found, doubts = search.told, [], []
    for question in (
        _Question(lambda c: c.field.warranty < told.warranty, _stop, "whether records stop", "/data/warranty"),
        _Question(lambda c: c.field.reporting_delay is None, _delay, "how late claims are", "/data/reporting_delay"),
        _Question(lambda c: c.field.changes != told.changes, _change, "which shipments began a design", "/changes"),
        _Question(lambda c: c.field.varying_lots != told.varying_lots, _lots, "whether lots vary in quality", "/lots"),
        _Question(lambda c: c.field.sales_lag is None, _lag, "how long units wait to be sold", "/data/sales_lag"),
        _Question(lambda c: c.population != "all" and c.population, _population, "which units can fail", "/population"),
        _Question(lambda c: c.distribution, None, "the life from tests or earlier products", "/distribution"),
    ):
        answers = [question.answer_of(candidate.choice) for candidate in candidates]
        having = [index for index, answer in enumerate(answers) if answer]
        if question.finding and (weight := sum(models[index].weight for index in having)) > 0.6:
            message = (
                f"The data {'show' if weight > 0.95 else 'suggest'} that {question.finding(candidates[having[0]])}."
            )
            found.append(note(f"found_{question.field.rpartition('/')[2]}", message))
        # What the best model with each answer expects. None becomes NaN, which counts as a difference.
        means = np.array([models[answers.index(answer)].expected for answer in set(answers)], dtype=float)
        if means.size > 1 and not means.max() <= 1.03 * means.min():
            message = f"The limits would narrow if you knew {question.knowledge}."
            doubts.append(note("would_narrow", message, question.field))
    yield note("best_model", f"Of {len(models)} model{'s' * (len(models) > 1)} in play, the best is: {models[0].name}.")
    nothing = "The data show no clear sign of varying lots, a change of design, late reports or two populations."
    yield from (found or [note("found_nothing", nothing)]) + doubts


def _stop(candidate: Candidate) -> str:
    return f"failures are not recorded after the warranty, at age {candidate.choice.field.warranty:g}"


def _delay(candidate: Candidate) -> str:
    return f"claims are filed late: about {candidate.columns['late_share']:.0%} miss the period of their failure"


def _lag(candidate: Candidate) -> str:
    return f"units wait to enter service: about {candidate.columns['unsold_share']:.0%} for a period or more"


def _lots(candidate: Candidate) -> str:
    return f"lots vary in risk, by about {np.sqrt(candidate.columns['lot_variance']):.0%} from one to another"


def _change(candidate: Candidate) -> str:
    factor, label = np.exp(-candidate.columns["log_scale_ratio_0"]), candidate.choice.field.changes[0]
    size = f"{factor:.2g} times as long" if candidate.maximum.reason == "exists" else "too different to estimate yet"
    return f"the risk {'fell' if factor > 1 else 'rose'} from about shipment {label} on, with life {size}"


def _population(candidate: Candidate) -> str:
    if candidate.choice.population == "limited":
        return f"only about {100 * np.exp(candidate.columns['log_fraction']):.2g}% of the units can fail"
    early = special.expit(candidate.columns["logit_fraction"])
    return f"there are two populations: about {100 * early:.2g}% of the units fail early, and the rest later"


def strongest_rival(search: Search, solution: Solution) -> Rival | None:
    """Twice the gain in log-likelihood is set against chi-square, which is conservative where lives are not nested."""
    rivals = [one for one in search.admitted if one.choice.field == search.told and not _is_same(one.choice, solution)]
    if not rivals:
        return None

    def p_value(one: Candidate) -> float:
        extra = int(one.maximum.likelihood.coordinates.free.sum()) - solution.unknowns
        return float(special.chdtrc(max(extra, 1), max(-2 * solution.log_likelihood - one.deviance, 0.0)))

    best = min(rivals, key=p_value)
    return Rival(len(rivals) * p_value(best), name_of(best.choice, search.told))


def rival_warnings(search: Search, solution: Solution, ranges: Ranges, counts: Sequence[Count]) -> list[Notice]:
    """`ranges` holds the whole forecast and what remains."""
    own, outside = _RIVAL_CHARGE * solution.unknowns - 2 * solution.log_likelihood, []
    for one in search.admitted:
        if one.charged(_RIVAL_CHARGE) <= own and not (
            one.choice.field == search.told and _is_same(one.choice, solution)
        ):
            predictor = search.predictor(one, Level(), 1.0)
            means = predictor.expected(predictor.future(ranges))
            for mean, count, span in zip(means, counts, ("over the forecast", "to remain"), strict=False):
                if mean < count.lower or (count.upper is not None and mean > count.upper):
                    name = name_of(one.choice, search.told).replace(", ", " with ", 1)
                    outside.append(f"a {name} expects {mean:,.0f} {span}")
                    break
    if not outside:
        return []
    message = (
        f"Other models fit these returns at least as well, and fall outside the limits: {'; '.join(outside[:3])}. "
        "Unless you know the life from elsewhere, use limits that allow for them."
    )
    return [warning("rival_models", message, "/distribution", ["auto"])]


def excluded_mixture_warnings(search: Search) -> list[Notice]:
    """Under `auto`: a mixture would have been the best model, but the data do not show both its parts."""
    admitted = search.admitted
    has_mixture = any(one.choice.population == "mixture" and not one.choice.set_shapes for one in admitted)
    if has_mixture or not any(one.charged(2) < admitted[0].charged(2) - 1e-6 for one in search.tried.values() if one):
        return []
    message = (
        "Two populations fit these returns better than any model in play, but not so clearly as to rule out chance, so "
        "the limits leave them out. If this product has both early failures and wear-out, the upper limits may be too "
        "low. Any wait for sale should then be given too."
    )
    return [warning("mixture_left_out", message, "/population", ["mixture"])]


def _is_same(choice: Choice, solution: Solution) -> bool:
    return choice[:2] == (solution.model.distribution, solution.model.population) and not solution.model.fixed
