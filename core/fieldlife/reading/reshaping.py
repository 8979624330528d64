"""Tables that hold a known layout in another shape, and are put into the usual one."""

import re
from dataclasses import replace

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading.choices import choice
from fieldlife.reading.dates import bare_number, month_named, spellings
from fieldlife.reading.headers import period_columns
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import folded

_JOINT = r"[ _:]+(?:(?:in|at|during) )?"
_RETURNS = "returns|returned|claims|failures|failed"
_RETURNS_IN = re.compile(rf"(?:{_RETURNS}){_JOINT}(.+)|(.+?){_JOINT}(?:{_RETURNS})", re.IGNORECASE)
_SHIPPED_IN = re.compile(rf"(?:(?:shipped|sold|sales|shipments?){_JOINT})?(.*)", re.IGNORECASE | re.DOTALL)
_MOST_PERIODS = 1000


def reshape(table: Table) -> None:
    _name_periods(table)
    _turn_chart(table)
    _stack_ages(table)


def _name_periods(table: Table) -> None:
    """Headers such as "Returned 2024" and "Returned 2025" are the periods of a chart."""
    matches = [_RETURNS_IN.fullmatch(column.header[:100]) for column in table.columns]
    periods = [match[1] or match[2] if match else "" for match in matches]
    if len(span := period_columns(periods)) > 1 and table.candidates("count") and not table.given("time"):
        for index in span:
            table.columns[index] = replace(table.columns[index], header=periods[index])


def _turn_chart(table: Table) -> None:
    """Minitab's second form of chart: a column for each shipment, with its quantity over its returns by age."""
    names = {one: _SHIPPED_IN.sub(r"\1", one.header[:100], count=1) for one in table.columns}
    shipments = [one for one, name in names.items() if spellings(name) or month_named(name) or bare_number(name)]
    others = [one for one in table.columns if one not in shipments]
    if len(shipments) < 2 or len(others) > 1 or not 2 < table.rows.size <= _MOST_PERIODS or table.options.layout:
        return
    # A chart the usual way up has a column that names its shipments, or counts their units.
    if any(one.dated or one.role == "count" or any(map(month_named, one.sample)) for one in others):
        return
    cells = np.stack([one.texts for one in shipments])
    digits = np.strings.replace(np.strings.replace(cells, ",", ""), ".", "")
    written = np.strings.isdecimal(digits)
    if not (written | (cells == "")).all() or not written[:, 0].all():
        return
    numbers = np.where(written, digits, "0").astype(float)
    narrows = (np.diff(written.sum(axis=1)) < 0).all() and (written[:, :-1] >= written[:, 1:]).all()
    if not narrows or (numbers[:, 0] < 2 * numbers[:, 1:].sum(axis=1)).any():
        return
    rows, numeric = np.arange(1, len(shipments) + 1), np.stack([one.numeric for one in shipments])
    labels = np.array([names[one] for one in shipments], StringDType())
    headers = ["Units shipped", *(f"Period {age}" for age in range(1, table.rows.size))]
    turned = [
        Column(str(row), header, cells[:, index], numeric[:, index], rows)
        for index, (row, header) in enumerate(zip(table.rows.tolist(), headers, strict=True))
    ]
    table.columns = [Column("0", "Shipment", labels, np.zeros(rows.size, bool), rows), *turned]
    table.options = replace(table.options, layout="nevada_by_age")
    table.warn(
        "chart_turned",
        "Each column was read as a shipment: its first row as the units shipped, and the rest as the returns in each "
        "period of age. The notes speak of the chart turned on its side.",
    )


def _stack_ages(table: Table) -> None:
    """Books print a sample as lines of numbers with no header, where any one column is only a part of it."""
    columns = table.columns
    if len(columns) < 2 or any(one.header for one in columns) or not all(one.holds_numbers for one in columns):
        return
    if folded(table.given("time") or "") != "all":
        all_vary = all(len(set(one.sample)) > 3 or table.rows.size < 4 for one in columns)
        is_block = table.rows.size == 1 or (len(columns) > 3 and all_vary)
        if is_block and not (table.given("time") or table.given("lower") or table.options.layout):
            effects = {"all": "to read every cell as the age of one unit"}
            otherwise = "the letter of the column of ages, if each row is one unit"
            raise choice("The table holds only numbers, with no header.", "time_column", effects, otherwise=otherwise)
        return
    texts = np.column_stack([one.texts for one in columns]).ravel()
    numeric = np.column_stack([one.numeric for one in columns]).ravel()
    rows = np.repeat(table.rows, len(columns))
    stacked = Column(f"A to {columns[-1].letter}", "", texts, numeric, rows).take(texts != "")
    stacked.role = "time"
    table.columns, table.options = [stacked], replace(table.options, time_column=None)
