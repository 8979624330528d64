import numpy as np
import pytest

from fieldlife.planning import Censored, Designed, Life
from fieldlife.plots.efficiency import efficiency_plot
from fieldlife.plots.simulation import simulation_plot
from fieldlife.simulation.simulation import Simulation


def test_designs_keep_their_times_as_the_truth_moves():
    schemes = [Censored(300), Designed("equal_probability", 1), Designed("equal_probability", 1, guess=900)]
    plot = efficiency_plot(Life("exponential", mean=100), schemes)
    assert (plot.truths[0], plot.assumed, plot.truths[-1]) == pytest.approx((20, 100, 1350))
    assert plot.efficiencies[0] == pytest.approx(1 - np.exp(-300 / plot.truths))
    for curve, guess in zip(plot.efficiencies[1:], (100, 900), strict=True):
        x = guess * np.log(2) / plot.truths  # One inspection, at the guessed median.
        assert curve == pytest.approx(x**2 / np.expm1(x))


@pytest.mark.parametrize(("shape", "varied"), [(3, "mean"), (0.8, "shape")])
def test_a_pareto_life_varies_its_mean_if_it_has_one(shape, varied):
    plot = efficiency_plot(Life("pareto", shape=shape, guarantee_time=2), [Censored(5)])
    shapes = plot.truths / (plot.truths - 2) if varied == "mean" else plot.truths
    assert plot.varied == varied
    assert plot.efficiencies[0] == pytest.approx(1 - 0.4**shapes)


def simulated(stops, units):
    study = Simulation(Life("exponential", mean=1), [Censored(stop) for stop in stops], units, replications=20, seed=1)
    return study.complete().rows


def test_schemes_that_differ_in_one_setting_are_drawn_against_it():
    rows = simulated([3, 1, 2], [10, 20])
    plot = simulation_plot([{"kind": "censored", "stop": stop} for stop in (3, 1, 2)], rows)
    assert (plot.across, [trace.units for trace in plot.traces]) == ("stop", [10, 20])
    assert plot.traces[1].x.tolist() == [1, 2, 3]
    assert plot.traces[1].relative_mse.tolist() == [rows[index].relative_mse for index in (3, 5, 1)]
    assert plot.traces[1].efficiency == pytest.approx(1 - np.exp([-1, -2, -3]))


def test_a_large_grid_keeps_six_lines_with_the_first_and_last():
    stops = range(1, 10)
    plot = simulation_plot([{"stop": stop} for stop in stops], simulated(stops, range(10, 22)))
    assert (plot.across, plot.lines, len(plot.traces)) == ("units", 9, 6)
    assert (plot.traces[0].scheme, plot.traces[-1].scheme) == ({"stop": 1}, {"stop": 9})
