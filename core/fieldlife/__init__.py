"""Estimate product life from incomplete data. The names listed here are the public interface."""

from fieldlife.curves.curve import nonparametric
from fieldlife.data.life_tests import censored, grouped, intervals, pareto, rounded
from fieldlife.data.observations import Observations
from fieldlife.data.shipments import Shipment, shipments
from fieldlife.errors import ConvergenceError, InputError
from fieldlife.estimation.comparison import compare
from fieldlife.estimation.fit import Fit, fit
from fieldlife.estimation.jackknife import jackknife
from fieldlife.returns.forecast import forecast

__all__ = [
    "ConvergenceError",
    "Fit",
    "InputError",
    "Observations",
    "Shipment",
    "censored",
    "compare",
    "fit",
    "forecast",
    "grouped",
    "intervals",
    "jackknife",
    "nonparametric",
    "pareto",
    "rounded",
    "shipments",
]
