"""The warnings and notes that go with a portfolio."""

from collections.abc import Iterator, Mapping, Sequence

from fieldlife.notices import Notice, listed, note, warning
from fieldlife.portfolios.results import PartOutlook
from fieldlife.portfolios.totals import CORRELATION


def notices(
    rows: Sequence[PartOutlook], prices: Mapping[str, float], periods: set[float], unsure: Sequence[str], rate: float
) -> Iterator[Notice]:
    """`periods` are the lengths of the parts' periods. `unsure` names those in which a search for a limit failed."""
    counted = [row for row in rows if not row.problem]
    if left_out := [row for row in rows if row.problem]:
        returned = sum(row.returned or 0 for row in left_out)
        yield warning(
            "parts_left_out",
            f"The totals leave out {named([row.name for row in left_out])}, which cannot be forecast: each says why. "
            f"So far at least {returned:,} of the {sum(row.returned or 0 for row in rows):,} returns are from there.",
        )
    if 0 < len(unpriced := [row.name for row in counted if not row.cost]) < len(counted):
        message = f"The total cost leaves out {named(unpriced)}, with no cost of a failure."
        yield warning("parts_unpriced", message, f"/parts/{list(prices).index(unpriced[0])}/failure_cost")
    if (unreported := sum(row.unreported or 0 for row in counted)) >= 1:
        cost = sum((row.unreported or 0) * prices[row.name] for row in counted)
        yield warning(
            "unreported_failures",
            f"About {unreported:,.0f} more failures{f', costing {cost:,.0f},' * (cost > 0)} seem to have happened "
            "and are not yet on file. The totals leave them out, so add them to a reserve.",
        )
    if rising := [row.name for row in counted if row.change == "periods"]:
        yield warning(
            "rise_by_period",
            "No model allows for a rise by period, and the search may take one for wear-out. So the forecast of "
            f"{named(rising)} may be far too high or too low, and so may the totals.",
        )
    if untested := [row.name for row in rows if row.p_value is None]:
        yield warning("parts_untested", f"No alarm could be raised for {named(untested)}: each says why.")
    if unsure:
        message = f"A search for a limit failed in {named(unsure)}, so the limits may be too narrow."
        yield warning("search_failed", message)
    if len(periods) > 1:
        message = "The parts have periods of different lengths, so the totals add up different spans of time."
        yield warning("periods_differ", message)
    tested = len(rows) - len(untested)
    yield note(
        "false_alarms",
        f"Tested for a rise: {tested:,} part{'s' * (tested != 1)}. On average at most {100 * rate:g}% "
        "of the alarms of one run are false. A season that lifts recent returns can raise an alarm too.",
    )
    yield note(
        "totals_assume",
        "The limits of the totals take the parts to fail independently, and the errors of their fits to have a "
        f"correlation of {CORRELATION:g}. They allow for no cause that strikes many parts at once, no mechanism that "
        "has not begun, no future shipments, and no doubt about the cost of a failure.",
    )


def named(names: Sequence[str]) -> str:
    return f"{len(names):,} part{'s' * (len(names) != 1)} ({listed(names, most=8)})"
