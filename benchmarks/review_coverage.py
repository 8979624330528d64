"""How often the returns lie within a review's limits: `python -m benchmarks.review_coverage [TRIALS]`.

Each trial ships 12 lots of Weibull lives, forecasts, and reviews that forecast three periods later. The simulation
shares no code with the library's models.
"""

import sys

import numpy as np

import fieldlife
from fieldlife.estimation.solution import Level
from fieldlife.portfolios.totals import total_count
from fieldlife.returns.request import Run
from fieldlife.returns.results import Count
from fieldlife.returns.review import review

LOTS, SIZE, LATER, PARTS = 12, 4000, 3, 10
AT_ONCE, LATE = np.array([1.0]), np.array([0.45, 0.3, 0.15, 0.1])
# The model, the true delay, whether the data tell it, and the share of the trials that it gets.
SETTINGS = {
    "Weibull; filed at once": ("weibull", AT_ONCE, False, 1),
    "Weibull; filed late, delay told": ("weibull", LATE, True, 1),
    "Weibull; filed late, delay ignored": ("weibull", LATE, False, 0.25),
    "auto; filed at once": ("auto", AT_ONCE, False, 0.25),
    "auto; filed late, delay told": ("auto", LATE, True, 0.25),
    "auto; filed late, delay not told": ("auto", LATE, False, 0.25),
}


def then_and_now(random, delay, told):
    """About 400 returns are expected by the first date. Lots go on shipping after it."""
    months, shape = LOTS + LATER, random.uniform(0.8, 1.6)
    level = 400 / (SIZE * (np.arange(1.0, LOTS + 1) ** shape).sum())
    failed = -np.expm1(-level * np.arange(months + 1.0) ** shape)
    failures = random.multinomial(SIZE, [*np.diff(failed), 1 - failed[-1]], months)[:, :-1]
    by_wait = random.multinomial(failures, delay)
    lot, age, wait = np.indices(by_wait.shape)
    for date in (LOTS, months):
        on_file = (by_wait * (lot + age + wait < date)).sum(axis=2)
        lots = [fieldlife.Shipment(on_file[index, : date - index], SIZE, f"L{index}") for index in range(date)]
        yield fieldlife.shipments(lots, reporting_delay=delay if told else None)


def one_forecast(random, distribution, delay, told):
    then, now = then_and_now(random, delay, told)
    return review(Run.of(then, distribution, periods=LATER, confidence=0.95, warranty=None), now)


def total_holds(rows):
    """As a portfolio adds up the reviews of its parts."""
    total = total_count([Count(row.expected, row.lower, row.upper) for row in rows], Level().score)
    return total.lower <= sum(row.actual for row in rows) <= total.upper


def show(name, reviews):
    first, last = ([one.periods[index] for one in reviews] for index in (0, -1))
    held = [f"{np.mean([row.held is not False for row in rows]):.1%}" for rows in (first, last)]
    totals = [total_holds(last[start : start + PARTS]) for start in range(0, len(last) - PARTS + 1, PARTS)]
    held.append(f"{sum(totals)} of {len(totals)}")
    ratio = sum(row.actual for row in last) / sum(row.expected for row in last)
    print(f"| {name} | {len(reviews):,} | {' | '.join(held)} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| Setting | Trials | Held after 1 period | After 3 | Totals of 10 held | Actual over expected |")
    print("|---|--:|--:|--:|--:|--:|")
    for seed, (name, (*setting, share)) in enumerate(SETTINGS.items()):
        random = np.random.default_rng(seed)
        show(name, [one_forecast(random, *setting) for _ in range(int(share * trials))])
