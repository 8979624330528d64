"""Changes of design: the shipments that each one covers, and where the data suggest one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldlife.arrays import Indices
from fieldlife.data.observations import Observations, Shipping
from fieldlife.distributions.field import Field
from fieldlife.errors import InputError
from fieldlife.likelihood.field import FieldTerms
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.returns.future import as_field_model
from fieldlife.values import listed

MOST_CHANGES = 8
# On the scale of chi-square with one degree of freedom.
_CLEAR, _FAR_BELOW = 3.0, 4.0
# From so many returns on, a change is tried only if it is clear.
_MANY = 900


def in_order_shipped(shipping: Shipping) -> Indices:
    """Oldest first. Shipments of one age keep their order in the list."""
    return np.argsort([-cohort.age for cohort in shipping.cohorts], kind="stable")


def with_changes(field: Field, shipping: Shipping, firsts: Sequence[int]) -> Field:
    """`firsts` are the positions in the list of the shipments that begin a new design."""
    order = in_order_shipped(shipping)
    begins, designs = np.isin(order, firsts), np.empty(order.size, dtype=int)
    designs[order] = np.cumsum(begins)
    labels = tuple(shipping.cohorts[first].label for first in order[begins].tolist())
    return replace(field, changes=labels, designs=tuple(designs.tolist()))


def labelled_shipments(shipping: Shipping, changes: Sequence[str]) -> list[int]:
    """The position of each shipment that `changes` names."""
    labels, firsts = [cohort.label for cohort in shipping.cohorts], []
    for index, label in enumerate(map(str, listed(changes))):
        if label not in labels:
            raise InputError(("changes", index), f"No shipment has this label. Use one such as {labels[-1]!r}.")
        if labels.count(label) > 1:
            raise InputError(("changes", index), "Several shipments have this label. Give each a label of its own.")
        if labels.index(label) in firsts:
            raise InputError(("changes", index), "This shipment is listed twice. Remove one.")
        if labels.index(label) == in_order_shipped(shipping)[0]:
            raise InputError(
                ("changes", index), "This is the oldest shipment, so no design comes before it. Remove it."
            )
        firsts.append(labels.index(label))
    if len(firsts) > MOST_CHANGES:
        raise InputError(("changes",), f"Give at most {MOST_CHANGES} changes. Leave out the oldest designs' shipments.")
    return firsts


def likeliest_changes(data: Observations, maximum: Maximum) -> list[int]:
    """The few shipments from which the risk seems most to have changed, by the score test of a step in it.

    Few returns hardly date a change, and its date moves the forecast. So these are the likeliest in each third of
    the history, and the runner-up of a clear one; but none whose statistic is far below the best. The more returns
    there are, the clearer a change must be, since one that they leave faint is then too small to matter.
    A lot's returns `r` have mean `m` and variance `m (1 + v m)`. The fit's own parameters are allowed for.
    """
    likelihood = maximum.likelihood
    assert isinstance(likelihood, TableLikelihood)
    assert data.shipping is not None
    terms = FieldTerms(data, as_field_model(likelihood.life, data.shipping.period))
    x, lots = likelihood.coordinates.variables(maximum.point[None]), terms.lots
    on_file, variance = terms.on_file(x), x["lot_variance"].value.item() if "lot_variance" in x else 0.0
    units = lots.survivors + lots.returned
    means, gradients = units * on_file.value[0], units * on_file.gradient[:, 0]
    newest_first, weights = in_order_shipped(data.shipping)[::-1], 1 / (1 + variance * means)
    scores, information, shared = (
        np.cumsum((values * weights)[..., newest_first], axis=-1)[..., :-1]
        for values in (lots.returned - means, means, gradients)
    )
    left = information - np.vecdot(shared.T @ maximum.covariance, shared.T)
    statistics = np.where(left > 0.01 * information, scores**2 / left, 0.0)
    ranked = np.argsort(-statistics.round(6), kind="stable")
    leads_its_third = np.isin(np.arange(ranked.size), np.unique(3 * ranked // ranked.size, return_index=True)[1])
    is_clear = (np.arange(ranked.size) < 2) & (statistics[ranked] > _CLEAR)
    plausible = statistics[ranked] > max(statistics.max() - _FAR_BELOW, _CLEAR * min(data.failures / _MANY, 1.0))
    return [int(first) for first in newest_first[ranked[(leads_its_third | is_clear) & plausible]]]
