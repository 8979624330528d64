"""The transforms of a stress in which the location of life is linear."""

from typing import Literal

import numpy as np

from fieldlife.arrays import Numbers

StressRelation = Literal["linear", "log", "arrhenius"]
TemperatureUnit = Literal["celsius", "kelvin", "fahrenheit"]

KELVINS_PER_EV = 11604.518
"""One over Boltzmann's constant."""
ZERO_CELSIUS = 273.15
FLOORS = {
    "log": (0.0, "A `log` term needs a value above 0. Correct it, or use `linear`."),
    "arrhenius": (-ZERO_CELSIUS, "An `arrhenius` term takes degrees Celsius, above -273.15."),
}
"""The value that a stress must exceed, and what to say if it does not."""


def in_celsius(temperature: Numbers, unit: TemperatureUnit | None) -> Numbers:
    if unit == "fahrenheit":
        return (temperature - 32) / 1.8
    return temperature - ZERO_CELSIUS if unit == "kelvin" else temperature


def transformed(relation: str, stress: Numbers) -> Numbers:
    if relation == "arrhenius":
        return KELVINS_PER_EV / (stress + ZERO_CELSIUS)
    return np.log(stress) if relation == "log" else stress


def stress_at(relation: str, regressor: Numbers) -> Numbers:
    """The inverse of `transformed`."""
    if relation == "arrhenius":
        return KELVINS_PER_EV / regressor - ZERO_CELSIUS
    return np.exp(regressor) if relation == "log" else regressor
