"""The warning for an analysis that pools rows whose covariates or modes plainly matter."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from fieldlife.arrays import Indices, quietly, totals_by
from fieldlife.data.covariates import Covariate, Labels, as_labels
from fieldlife.data.observations import Observations
from fieldlife.data.samples import even_marks
from fieldlife.distributions.model import Model
from fieldlife.likelihood.maximum import MANY_TERMS, Maximum, find_maximum
from fieldlife.likelihood.models import likelihood_of
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.notices import Notice, warning

PLAIN = 0.001
"""The p-value below which groups plainly differ."""
_MOST_GROUPS = 12
# With fewer failures a group's own shape would make the test reject too often.
_FAILURES_FOR_A_SHAPE = 8
# One table is often fitted several times, as in a comparison of models.
_KNOWN: WeakKeyDictionary[Observations, list[Notice]] = WeakKeyDictionary()


def pooling_notices(data: Observations) -> list[Notice]:
    if not data.covariates and data.modes is None:
        return []
    if data not in _KNOWN:
        _KNOWN[data] = _notices(data.occupied())
    return list(_KNOWN[data])


@quietly
def mode_notices(data: Observations) -> list[Notice]:
    """For rows that all hold units."""
    if data.modes is None or not _modes_differ(data, data.modes):
        return []
    message = (
        "The modes of failure come at plainly different ages, and this analysis pools them. One distribution may "
        "not describe them all, least of all beyond the ages seen: fit each in an analysis of modes."
    )
    return [warning("pooled_modes", message, "/data/modes")]


@quietly
def _notices(data: Observations) -> list[Notice]:
    notes = mode_notices(data)
    if len(data) > MANY_TERMS:  # Whatever is plain shows in a sample.
        data = data.select((even_marks(MANY_TERMS // 2) * len(data)).astype(np.intp))
    if differing := _differing(data):
        message = (
            f"Life plainly differs with {', '.join(f'`{name}`' for name in differing)}, and this analysis pools the "
            "rows, so it may describe none of them. Use a regression for a stress, or a comparison of groups."
        )
        notes.append(warning("pooled_covariates", message, "/data/covariates"))
    return notes


def _differing(data: Observations) -> list[str]:
    """By a likelihood-ratio test of a Weibull for each group against one, or an exponential if that has no MLE."""
    if not (data.covariates and data.failures):
        return []
    rows, shape = data.pooled(), None
    if rows.upper.all() and (pooled := _maximum(rows, Model("weibull", {}))).reason == "exists":
        assert isinstance(pooled.likelihood, TableLikelihood)
        life = pooled.likelihood.life
        shape = float(np.exp(-life.parameters["shape"].link(life.coordinates.values(pooled.point), np.zeros(1))[0, 0]))
    else:
        pooled = _maximum(rows, Model("exponential", {}))
    alike = Model("exponential", {}) if shape is None else Model("weibull", {"shape": shape})
    names = []
    for name, column in data.covariates.items():
        codes, total, freedom = coarse_groups(column), 0.0, -1 - (shape is not None)
        shapes = 0
        for code in np.unique(codes).tolist():
            group = rows.select(codes == code)
            own = _maximum(group, Model("weibull", {})) if shape and group.failures >= _FAILURES_FOR_A_SHAPE else None
            shapes += (has_shape := own is not None and own.reason == "exists")
            total += (own if own and has_shape else _maximum(group, alike)).log_likelihood
            freedom += 1
        freedom += max(shapes, shape is not None)
        if freedom > 0 and special.chdtrc(freedom, max(2 * (total - pooled.log_likelihood), 0.0)) < PLAIN:
            names.append(name)
    return names


def _maximum(rows: Observations, model: Model) -> Maximum:
    return find_maximum(likelihood_of(rows, model))


def coarse_groups(column: Covariate) -> Indices:
    """The levels, with the rarest merged if they are many; or the quarters of a stress that has many values."""
    if (labels := as_labels(column, _MOST_GROUPS)) is not None:
        return labels.codes
    if isinstance(column, Labels):
        ranks = np.argsort(-np.bincount(column.codes), kind="stable").argsort()
        return np.minimum(ranks, _MOST_GROUPS)[column.codes]
    return np.quantile(column, [0.25, 0.5, 0.75]).searchsorted(column)


def _modes_differ(data: Observations, modes: Labels) -> bool:
    """By Kruskal and Wallis's test on the failures' ages. With proportional hazards, mode and age are unrelated."""
    known = modes.codes >= 0
    if len(modes.levels) < 2:
        return False
    data, codes = data.tied(), modes.codes[known]
    counts, ages = data.counts[known], np.unique((data.lower + data.upper)[known], return_inverse=True)[1]
    ties, total = totals_by(ages, counts), counts.sum()
    ranks = (ties.cumsum() - 0.5 * ties - 0.5 * total)[ages]
    between = np.nansum(totals_by(codes, counts * ranks) ** 2 / totals_by(codes, counts))
    return bool(special.chdtrc(len(modes.levels) - 1, (total - 1) * between / (counts @ ranks**2)) < PLAIN)
