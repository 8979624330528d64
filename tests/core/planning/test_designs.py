"""Designs follow their rules, and nothing nearby beats those that claim to be best."""

import numpy as np
import pytest

from fieldlife.planning import Designed, Life, inspections
from tests.core.planning.reference import law

EXPONENTIAL = Life("exponential", mean=10)
LIVES = [EXPONENTIAL, Life("pareto", shape=2.5, guarantee_time=6), Life("weibull", scale=11, shape=2.2)]


def kept(life, times):
    """Hamada (2.6), for each row of inspection times."""
    hazards = np.minimum(-law(life, "logsf", np.atleast_2d(times)), 600)
    survival = np.exp(-hazards)
    chances = np.insert(survival, 0, 1, axis=1) * -np.expm1(-np.diff(hazards, prepend=0, append=np.inf))
    return (np.diff(hazards * survival, prepend=0, append=0) ** 2 / np.maximum(chances, 1e-300)).sum(axis=1)


def perturbed(life, times, stop):
    """Designs near and far, with the same stop."""
    sizes = np.geomspace(1e-3, 2, 300)[:, None]
    noise = np.random.default_rng(len(times)).normal(size=(300, len(times)))
    spans = np.cumsum(np.diff(times, prepend=life.start) * np.exp(sizes * noise), axis=1)
    return life.start + (spans * (stop - life.start) / spans[:, -1:] if stop else spans)


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize("count", [1, 2, 7, 100])
@pytest.mark.parametrize("stop", [None, 8, 30])
def test_no_perturbation_beats_an_optimal_design(life, count, stop):
    plan = inspections(life, Designed("optimal", count, stop))
    assert len(plan.inspections) == count
    assert stop in (None, plan.inspections[-1])
    assert plan.efficiency == pytest.approx(kept(life, plan.inspections)[0], rel=1e-10)
    assert kept(life, perturbed(life, plan.inspections, stop)).max() <= plan.efficiency + 1e-12


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize("count", [1, 4, 100])
def test_no_other_spacing_beats_the_optimal_equal_spacing(life, count):
    plan = inspections(life, Designed("optimal_equal_spacing", count))
    gaps = np.diff(plan.inspections, prepend=life.start)
    assert gaps == pytest.approx(gaps[0])
    rivals = life.start + np.outer(np.geomspace(0.05, 20, 2000), np.cumsum(gaps))
    assert kept(life, rivals).max() <= plan.efficiency + 1e-12


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize(("count", "stop"), [(1, None), (3, None), (3, 40), (12, 200), (40, None)])
def test_no_perturbation_beats_a_robust_design(life, count, stop):
    plan = inspections(life, Designed("robust", count, stop, mean_range=[7, 60]))
    designs = np.vstack((plan.inspections, perturbed(life, plan.inspections, stop)))
    ends = [life.with_mean(mean) for mean in (7, 60)]
    assert [law(end, "mean") for end in ends] == pytest.approx([7, 60])
    values = np.geomspace(ends[0].value, ends[1].value, 150)
    truths = [Life(life.distribution, **{**life.parameters, life.parameter: value}) for value in values]
    worst = np.min([kept(truth, designs) for truth in truths], axis=0)
    assert plan.worst_efficiency == pytest.approx(worst[0], rel=1e-4)
    assert worst.max() <= plan.worst_efficiency * (1 + 1e-4)


def test_a_robust_design_for_one_mean_is_the_optimal_one():
    robust = inspections(EXPONENTIAL, Designed("robust", 4, mean_range=[10, 10]))
    assert robust.inspections == pytest.approx(inspections(EXPONENTIAL, Designed("optimal", 4)).inspections, rel=1e-3)


@pytest.mark.parametrize("life", LIVES)
def test_the_simple_designs_follow_their_rules(life):
    stop = law(life, "isf", 0.2)
    equal, spaced, logged = (
        inspections(life, Designed(design, 4, survival=0.2))
        for design in ("equal_probability", "equal_spacing", "log_spacing")
    )
    assert [*equal.failure_probabilities, equal.survival] == pytest.approx([0.2] * 5)
    assert spaced.inspections == pytest.approx(np.linspace(life.start, stop, 5)[1:])
    assert logged.inspections == pytest.approx(np.geomspace(law(life, "ppf", 0.2), stop, 4))


@pytest.mark.parametrize(("stop", "means"), [(832, [0.0002, 18]), (1e-12, [5, 20]), (None, [1, 1e8])])
def test_a_robust_design_is_found_where_efficiencies_are_flat(stop, means):
    plan = inspections(EXPONENTIAL, Designed("robust", 5, stop, mean_range=means))
    rivals = perturbed(EXPONENTIAL, plan.inspections, stop)
    worst = np.min([kept(Life("exponential", mean=mean), rivals) for mean in np.geomspace(*means, 400)], axis=0)
    assert worst.max() == pytest.approx(plan.worst_efficiency, rel=0.01, abs=0)
