"""CPU time of a Weibull forecast of 12 periods from 36 simulated monthly shipments. Exits 1 if any takes a second."""

import sys
import time

import numpy as np
from scipy import stats

import fieldlife

SHIPMENTS, UNITS, PERIODS, SAMPLES = 36, 5000, 12, 5
# The Weibull scale in months, and the share of units that can fail. The shape is 1.5.
SETTINGS = {"returns_only": (15, 0.02), "all_can_fail": (300, 1.0), "defective_fraction": (15, 0.02)}


def seconds(setting: str, seed: int) -> float:
    scale, fraction = SETTINGS[setting]
    failed = fraction * stats.weibull_min.cdf(np.arange(SHIPMENTS + 1), 1.5, scale=scale)
    lives = np.random.default_rng(seed).multinomial(UNITS, np.append(np.diff(failed), 1 - failed[-1]), SHIPMENTS)
    shipped = None if setting == "returns_only" else UNITS
    population = "limited" if setting == "defective_fraction" else "all"
    start = time.process_time()
    data = fieldlife.shipments([fieldlife.Shipment(row[:age], shipped) for age, row in enumerate(lives, 1)])
    # Without a warranty, what remains where all can fail is known, and its limits would cost nothing.
    fieldlife.forecast(data, "weibull", population=population, periods=PERIODS, warranty=60)
    return time.process_time() - start


def main() -> int:
    print(f"| Setting | Median of {SAMPLES} samples | Slowest |\n|---|--:|--:|")
    slowest = 0.0
    for setting in SETTINGS:
        times = [seconds(setting, seed) for seed in range(SAMPLES)]
        print(f"| `{setting}` | {np.median(times):.2f} s | {max(times):.2f} s |")
        slowest = max(slowest, *times)
    return 0 if slowest < 1 else 1


if __name__ == "__main__":
    sys.exit(main())
