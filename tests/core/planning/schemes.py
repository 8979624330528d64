"""A scheme of every kind, for lives of about 10."""

import numpy as np

from fieldlife.planning import Censored, Complete, Grouped, Rounded, Shipments

GRID = np.arange(1.0, 5000)
# Each scheme, with the arguments of `fisher` for each of its cohorts.
SCHEMES = [
    (Complete(), [{"timed": True}]),
    (Censored(7), [{"edges": [7], "timed": True}]),
    (Rounded(4), [{"edges": 4 * GRID}]),
    (Rounded(4, recorded="ceiling"), [{"edges": 4 * GRID}]),
    (Rounded(4, recorded="nearest"), [{"edges": 4 * GRID - 2}]),
    (Rounded(2, 8), [{"edges": [2, 4, 6, 8]}]),
    (Rounded(2, 8, "nearest"), [{"edges": [1, 3, 5, 7, 8]}]),
    (Rounded(2, 7, "nearest"), [{"edges": [1, 3, 5, 7]}]),
    (Grouped([1, 3, 4, 15]), [{"edges": [1, 3, 4, 15]}]),
    (Shipments([4, 12]), [{"edges": [age], "timed": True, "truncated": True} for age in (4, 12)]),
    (Shipments([4, 12], 2), [{"edges": range(2, age + 1, 2), "truncated": True} for age in (4, 12)]),
]
