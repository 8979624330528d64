"""A dataset from a table, in the layout that its mapping names."""

from collections.abc import Callable

from fieldlife.reading import mapping as mappings
from fieldlife.reading.applying import chart_periods, ledger, lists
from fieldlife.reading.applying.left_out import warn_of_left_out
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.errors import listed, no_effect
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.roles import Mapped, option_of
from fieldlife.reading.vocabulary import ROLES

# Each layout in words, and its reader.
LAYOUTS: dict[str, tuple[str, Callable[[Mapped, ImportLimits], Dataset]]] = {
    "lives": ("a list of ages", lists.read),
    "intervals": ("a list of intervals", lists.read),
    "nevada": ("a Nevada chart by calendar period", chart_periods.read_by_calendar),
    "nevada_by_age": ("a Nevada chart by age", chart_periods.read_by_age),
    "ledger": ("a ledger of ship and return dates", ledger.read),
}


def apply(mapped: Mapped, limits: ImportLimits) -> Dataset:
    if mapped.mapping.layout not in LAYOUTS:
        mappings.refuse("It is of a table of sales or claims.")
    name, read = LAYOUTS[mapped.mapping.layout]
    rows = mapped.table.rows.size
    mapped.note("layout", f"The table is {name}, with {rows:,} row{'s' * (rows > 1)} of data.")
    mapped.refuse_errors()
    data = read(mapped, limits)
    for role, columns in mapped.columns.items():
        if columns and role not in mapped.used:
            raise no_effect(option_of(role), f"The table is {name}, and has no use for {ROLES[role].holds} in it.")
    if not mapped.mapping.layout.startswith("nevada") and not any(map(mapped.column, ("count", "failures"))):
        mapped.note("column_role", "There is no count column, so each row is one unit.")
    if mapped.left_out:
        mapped.note("columns_not_used", f"Not used: {listed(mapped.left_out)}.")
    warn_of_left_out(mapped, is_list=mapped.mapping.layout in ("lives", "intervals"))
    return data
