"""Tables that hold a known layout in another shape, and are put into the usual one."""

import re
from dataclasses import replace

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading import mapping
from fieldlife.reading.dates import bare_number, month_named, spellings
from fieldlife.reading.errors import choice
from fieldlife.reading.hints import with_hints
from fieldlife.reading.mapping import Arrangement
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.table import Column, Log, Table
from fieldlife.reading.time_units import unit_in
from fieldlife.reading.vocabulary import fates_of_ages, hint_of, period_columns
from fieldlife.reading.words import folded

_JOINT = r"[ _:]+(?:(?:in|at|during) )?"
_RETURNS = "returns|returned|claims|failures|failed"
_RETURNS_IN = re.compile(rf"(?:{_RETURNS}){_JOINT}(.+)|(.+?){_JOINT}(?:{_RETURNS})", re.IGNORECASE)
_SHIPPED_IN = re.compile(rf"(?:(?:shipped|sold|sales|shipments?){_JOINT})?(.*)", re.IGNORECASE | re.DOTALL)
_MOST_PERIODS = 1000


def with_named_periods(table: Table) -> Table:
    """Headers such as "Returned 2024" and "Returned 2025", beside a quantity, are the periods of a chart."""
    matches = [_RETURNS_IN.fullmatch(column.header[:100]) for column in table.columns]
    names = [match[1] or match[2] if match else "" for match in matches]
    if len(span := period_columns(names)) < 2 or not any(hint_of(one.header) == "count" for one in table.columns):
        return table
    columns = [replace(one, header=names[index]) if index in span else one for index, one in enumerate(table.columns)]
    return replace(table, columns=columns)


def arrangement_of(table: Table, options: ImportOptions) -> Arrangement:
    columns = table.columns
    is_bare = len(columns) > 1 and all(one.holds_numbers and not one.header for one in columns)
    if folded(options.time_column or "") == "all" and not table.lookup("all"):
        return "block" if is_bare else "side_by_side"
    if options.layout in (None, "nevada_by_age") and _is_turned(table):
        return "turned"
    if options.time_column or options.lower_column or options.layout not in (None, "lives"):
        return "rows"
    if is_bare and not options.layout:
        all_vary = all(len(set(one.sample)) > 3 or table.rows.size < 4 for one in columns)
        if table.rows.size == 1 or (len(columns) > 3 and all_vary):
            effects = {"all": "to read every cell as the age of one unit"}
            otherwise = "the letter of the column of ages, if each row is one unit"
            raise choice("The table holds only numbers, with no header.", "time_column", effects, otherwise=otherwise)
    # Columns that end in different rows cannot be about the same units.
    lengths = [~sample[0].blank for sample in samples(table)]
    from_top = all((filled[:-1] >= filled[1:]).all() for filled in lengths)
    return "side_by_side" if from_top and len({filled.sum() for filled in lengths}) > 1 else "rows"


def samples(table: Table) -> list[list[Column]]:
    """The columns of each sample, if they could be samples side by side: of ages alone, or each with its status."""
    columns = table.columns
    hints = [None if one.hint == "name" else one.hint for one in columns]
    width = next(size for size in (1, 2, 3, len(columns)) if hints == hints[:size] * (len(columns) // size))
    times = columns[::width]
    is_list = hints[:width] == [None] or (hints[0] == "time" and set(hints[1:width]) <= {"status", "count", "mode"})
    is_alike = len({(unit_in(one.unit_text), *fates_of_ages(one.header)) for one in times[:100]}) == 1
    are_ages = all(one.header and one.holds_numbers and not one.holds_only(0, 1, 2) for one in times)
    if not (len(times) > 1 and is_list and is_alike and are_ages) or len(period_columns([one.header for one in times])):
        return []
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def arranged(table: Table, arrangement: Arrangement, log: Log) -> Table:
    if arrangement == "rows":
        return table
    if arrangement == "turned":
        message = (
            "Each column was read as a shipment: its first row as the units shipped, and the rest as the returns in "
            "each period of age. The notes speak of the chart turned on its side."
        )
        log.warn("chart_turned", message)
        columns = _turned(table)
    elif arrangement == "block":  # Books print a sample so, and any one column is only a part of it.
        ages = _stacked(table.columns, "")
        order = np.argsort(ages.rows, kind="stable")
        columns = [ages.take(order[~ages.blank[order]])]
    else:
        log.warn("samples_side_by_side", 'The columns were read as samples side by side: the groups of "Sample".')
        columns = _one_list(samples(table) or [[column] for column in table.columns])
    return with_hints(replace(table, columns=columns))


def _one_list(groups: list[list[Column]]) -> list[Column]:
    """The samples one under another, each column headed by the words that all of its kind share."""
    columns: list[Column] = []
    for kind in zip(*groups, strict=True):
        shared = [word for word in kind[0].header.split() if all(word in one.header.split() for one in kind)]
        header = " ".join(shared) if hint_of(" ".join(shared)) else kind[0].header if columns else "Age"
        columns.append(_stacked(list(kind), header))
    names = [group[0].header for group in groups]
    names = names if len(set(names)) == len(names) else [group[0].letter for group in groups]
    labels = np.repeat(np.array(names, StringDType()), groups[0][0].rows.size)
    sample = Column(columns[0].letter + " headers", "Sample", labels, np.zeros(labels.size, bool), columns[0].rows)
    filled = ~np.all([column.blank for column in columns], axis=0)
    return [column.take(filled) for column in (*columns, sample)]


def _stacked(columns: list[Column], header: str) -> Column:
    texts, numeric, rows = map(
        np.concatenate, zip(*((one.texts, one.numeric, one.rows) for one in columns), strict=True)
    )
    letters = f"{columns[0].letter} to {columns[-1].letter}"
    return Column(letters, header, texts, numeric, rows, unit_text=columns[0].unit_text)


def _shipments(table: Table) -> dict[Column, str]:
    names = {one: _SHIPPED_IN.sub(r"\1", one.header[:100], count=1) for one in table.columns}
    return {one: name for one, name in names.items() if spellings(name) or month_named(name) or bare_number(name)}


def _is_turned(table: Table) -> bool:
    """Minitab's second form of chart: a column for each shipment, with its quantity over its returns by age."""
    shipments = _shipments(table)
    others = [one for one in table.columns if one not in shipments]
    if len(shipments) < 2 or len(others) > 1 or not 2 < table.rows.size <= _MOST_PERIODS:
        return False
    # A chart the usual way up has a column that names its shipments, or counts their units.
    if any(one.dated or one.hint == "count" or any(map(month_named, one.sample)) for one in others):
        return False
    numbers, written = np.stack([one.counts for one in shipments]), ~np.stack([one.blank for one in shipments])
    narrows = (np.diff(written.sum(axis=1)) < 0).all() and (written[:, :-1] >= written[:, 1:]).all()
    return bool(narrows and written[:, 0].all() and (numbers[:, 0] >= 2 * numbers[:, 1:].sum(axis=1)).all())


def _turned(table: Table) -> list[Column]:
    shipments = _shipments(table)
    if not shipments or len(table.columns) - len(shipments) > 1 or table.rows.size > _MOST_PERIODS:
        mapping.refuse("It is of a chart with a column for each dated shipment, and this table is not one.")
    cells, numeric = np.stack([one.texts for one in shipments]), np.stack([one.numeric for one in shipments])
    rows, labels = np.arange(1, len(shipments) + 1), np.array(list(shipments.values()), StringDType())
    headers = ["Units shipped", *(f"Period {age}" for age in range(1, table.rows.size))]
    return [Column("0", "Shipment", labels, np.zeros(rows.size, bool), rows)] + [
        Column(str(row), header, cells[:, index], numeric[:, index], rows)
        for index, (row, header) in enumerate(zip(table.rows.tolist(), headers, strict=True))
    ]
