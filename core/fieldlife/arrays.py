"""Array types, and the few floating-point helpers that the whole library shares."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Either a number or an array, for formulas that serve both.
Numbers = Any

EPSILON = float(np.finfo(float).eps)

# Formulas here reach their limits through IEEE infinities (log 0, 1 / inf), and mark what is undefined
# with NaN. Entry points run under this decorator, and turn non-finite results into None.
quietly = np.errstate(all="ignore")


def finite_or_none(value: Numbers) -> float | None:
    return float(value) if math.isfinite(value) else None


def log1mexp(x: Numbers) -> Numbers:
    """log(1 - exp(-x)) for x >= 0, accurate at both ends."""
    return np.where(x < 0.693, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def exact_dot(left: Floats, right: Floats) -> float:
    """The dot product with a single rounding: Veltkamp's split makes every partial product exact."""
    products = [a * b for a in _halves(left) for b in _halves(right)]
    return math.fsum(np.concatenate(products).tolist())


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
