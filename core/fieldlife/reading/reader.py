"""From the bytes of a file to a dataset."""

from fieldlife.notices import Notice, note, warning
from fieldlife.reading.carried import carry, set_aside
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.delimited import read_delimited
from fieldlife.reading.detection import chart_layout, find_layout
from fieldlife.reading.errors import FileError, listed
from fieldlife.reading.evidence import refine_roles
from fieldlife.reading.framing import find_table
from fieldlife.reading.grid import Grid
from fieldlife.reading.layouts import ledger, lists, nevada, nevada_by_age
from fieldlife.reading.layouts.charts import read_chart
from fieldlife.reading.layouts.exports import chart_of_ages
from fieldlife.reading.left_out import warn_of_left_out
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.merges import apply_details, refuse_errors
from fieldlife.reading.modes import carry_modes, mark_modes, mode_column_of
from fieldlife.reading.options import ImportOptions, Layout
from fieldlife.reading.reshaping import reshape
from fieldlife.reading.results import Preview, Reading
from fieldlife.reading.roles import column_roles
from fieldlife.reading.summaries import drop_summaries
from fieldlife.reading.table import Table
from fieldlife.reading.workbooks import is_workbook, read_workbook

_NAMES: dict[Layout, str] = {
    "lives": "a list of ages",
    "intervals": "a list of intervals",
    "nevada": "a Nevada chart by calendar period",
    "nevada_by_age": "a Nevada chart by age",
    "ledger": "a ledger of ship and return dates",
}
# The options that only some layouts can honour.
_LAYOUTS_OF = {
    "as_of": ("nevada", "nevada_by_age", "ledger"),
    "ages_start": ("nevada", "nevada_by_age", "ledger"),
    "period": ("nevada_by_age", "ledger"),
    "repeated_events": ("lives", "intervals"),
    "returns_only": ("ledger",),
    "cells_are": ("nevada", "nevada_by_age"),
    "date_precision": ("ledger",),
    "cumulative": ("nevada", "nevada_by_age"),
}
_COUNTS = ("returns", "at_risk", "survivors")
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_TEXT = 8, 100, 200


def read_file(content: bytes, options: ImportOptions, limits: ImportLimits) -> Reading:
    """Raises `FileError` for a file that is unreadable, ambiguous or too large."""
    limits.check_bytes(len(content))
    notes: list[Notice] = []
    if is_workbook(content):
        grid = read_workbook(content, options.sheet, limits, notes)
    else:
        grid = read_delimited(content, options, limits, notes)
    return read_grid(grid, options, limits, notes)


def read_grid(grid: Grid, options: ImportOptions, limits: ImportLimits, notes: list[Notice]) -> Reading:
    """`notes` says how the cells were got."""
    table = find_table(grid, options, notes)
    notes += [warning("short_rows", text) for text in grid.warnings]
    if grid.sheet:
        apply_details(table, grid.sheet)
    if not table.columns:
        raise FileError("The table has no data.")
    reshape(table)
    drop_summaries(table)
    preview, shown = _preview(table), table.columns[:_PREVIEW_COLUMNS]
    set_aside(table)
    mark_modes(table)
    refine_roles(table)
    position = len(notes)
    layout, data = _read_table(table, limits)
    refuse_errors(table)
    data = carry_modes(table, carry(table, data))
    rows = table.rows.size
    notes.insert(
        position, note("layout", f"The table is {_NAMES[layout]}, with {rows:,} row{'s' * (rows > 1)} of data.")
    )
    if (
        "nevada" not in layout
        and not any(one.role in _COUNTS for one in table.used)
        and "count" not in table.roles.values()
    ):
        table.note("column_role", "There is no count column, so each row is one unit.")
    if table.left_out:
        table.note("columns_not_used", f"Not used: {listed(table.left_out)}.")
    warn_of_left_out(table, is_list=layout in ("lives", "intervals"))
    for name, value in vars(options).items():
        has_effect = name.removesuffix("_column") in table.asked if name.endswith("_column") else True
        if value is not None and not (has_effect and layout in _LAYOUTS_OF.get(name, _NAMES)):
            table.note("option_not_used", f"`{name}` has no meaning in this layout, and was not used.")
    left_out = [table.name_of(column) for column in table.left_out[:_PREVIEW_COLUMNS]]
    left_out += [column.header or column.letter for column in table.left_out[_PREVIEW_COLUMNS:]]
    modes = mode_column_of(table, data)
    roles = column_roles(table, shown, is_list=layout in ("lives", "intervals"))
    return Reading(data, layout, table.time_unit, preview, left_out, table.data_rows, modes, roles, notices=notes)


def _read_table(table: Table, limits: ImportLimits) -> tuple[Layout, Dataset]:
    if export := chart_of_ages(table, limits):
        return "nevada_by_age", nevada_by_age.read(export)
    layout = table.options.layout or find_layout(table)
    if layout in ("lives", "intervals"):
        return lists.read(table, layout)
    if layout == "ledger":
        return layout, ledger.read(table, limits)
    chart = read_chart(table)
    layout = table.options.layout or chart_layout(chart)
    return layout, nevada.read(chart) if layout == "nevada" else nevada_by_age.read(chart)


def _preview(table: Table) -> Preview:
    columns = table.columns[:_PREVIEW_COLUMNS]
    rows = zip(*(column.texts[:_PREVIEW_ROWS].tolist() for column in columns), strict=True)
    return Preview(
        columns=[column.header[:_PREVIEW_TEXT] or column.letter for column in columns],
        rows=[[cell[:_PREVIEW_TEXT] for cell in row] for row in rows],
    )
