"""Takes the cells of a pandas or Polars DataFrame, without importing either."""

import math
from collections.abc import Iterable
from datetime import datetime, time, timedelta, tzinfo
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.arrays import Flags
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Grid, Texts
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.table import Log
from fieldlife.reading.vocabulary import hint_of

_DAY = timedelta(days=1)


class _Series(NamedTuple):
    name: Any
    values: np.ndarray[Any, Any]
    """Numbers, with NaN where one is missing, or else objects, with None."""


def is_frame(source: object) -> bool:
    """Whether this is a DataFrame, or a Series, which is a table of one column."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return bool(libraries & {"pandas", "polars"}) and any(
        hasattr(type(source), name) for name in ("to_frame", "columns")
    )


def read_frame(frame: Any, limits: ImportLimits, log: Log) -> Grid:
    """The column names as row 1, and the rows under them. A typed number has no decimal mark to be in doubt."""
    if type(frame).__name__ == "LazyFrame":
        raise FileError("A LazyFrame has no rows yet. Give `frame.collect()`.")
    frame = frame.to_frame() if hasattr(type(frame), "to_frame") else frame
    rows, width = frame.shape
    limits.check_cells((rows + 1) * width)
    series = _of_pandas(frame) if hasattr(type(frame), "iloc") else [_of_polars(one) for one in frame.get_columns()]
    # All the columns of durations get one unit, since they may be the two ends of an interval.
    objects = [cell for one in series if one.values.dtype == object for cell in one.values if not isinstance(cell, str)]
    in_days = not any(cell % _DAY for cell in objects if isinstance(cell, timedelta))
    # And all the moments get one time zone, or a return could come before its shipment.
    zone = next((cell.tzinfo for cell in objects if isinstance(cell, datetime) and cell.tzinfo), None)
    columns, numeric = [], []
    for name, values in series:
        texts, flags = _cells(values, in_days, zone)
        columns.append(np.concatenate((np.array([_text(name, in_days, zone)], StringDType()), texts)))
        numeric.append(np.append(False, flags))
    if zone:
        log.note("dates", f"Dates are those of the time zone {zone}.")
    log.note("file_format", "The DataFrame was read as a sheet, with its column names as row 1.")
    return Grid(columns, numeric, np.full(rows + 1, len(columns)), None)


def _of_pandas(frame: Any) -> list[_Series]:
    index = frame.index
    # An index that has a name or labels is data, such as the ship months of a pivot table. Row numbers are not.
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    # Whole numbers with no name may be the ages, if no header names those and they are not 0, 1, 2 in some order.
    has_time = any(hint_of(str(name)) in ("time", "lower", "upper", "ship") for name in frame.columns)
    named = [
        (level.name, level)
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu" or (not has_time and level.max() > len(level))
    ]
    named = [(name, level) for name, level in named if name is None or name not in frame.columns]
    series = []
    for name, column in (*named, *frame.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
            values = column.to_numpy()
        else:
            values = column.astype(object).to_numpy(copy=True)
            values[np.asarray(column.isna())] = None
        series.append(_Series(_last_label(name) if isinstance(name, tuple) else name, values))
    # pandas numbers the columns of a table that has no header.
    if list(frame.columns) == list(range(frame.shape[1])) and not any(hint_of(str(name)) for name, _ in named):
        return series if named else [one._replace(name=None) for one in series]
    return series


def _last_label(labels: Iterable[Any]) -> Any:
    return next((label for label in reversed(list(labels)) if label != ""), "")


def _of_polars(column: Any) -> _Series:
    if column.dtype.is_float() or (column.dtype.is_integer() and "128" not in str(column.dtype)):  # NumPy has no such.
        return _Series(column.name, column.to_numpy())
    return _Series(column.name, np.fromiter(column.to_list(), object, len(column)))


def _cells(values: np.ndarray[Any, Any], in_days: bool, zone: tzinfo | None) -> tuple[Texts, Flags]:
    if values.dtype == object:
        texts = np.array([_text(cell, in_days, zone) for cell in values], StringDType())
        return texts, np.fromiter(map(_is_number, values), bool, values.size)
    texts = values.astype(StringDType())
    if values.dtype.kind == "f":
        # One missing value turns a column of counts or codes into floats, and 1.0 must still be the code 1.
        whole = (values == np.floor(values)) & (np.abs(values) < 1e15)
        texts[whole] = values[whole].astype(np.int64).astype(StringDType())
        texts[np.isnan(values)] = ""
    return texts, np.isfinite(values)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64) and math.isfinite(cell)


def _text(cell: Any, in_days: bool, zone: tzinfo | None) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None:
        return ""
    if isinstance(cell, timedelta) and cell >= timedelta(0):
        if in_days:
            return f"{cell.days} days"
        minutes, rest = divmod(cell, timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02}:{rest / timedelta(seconds=1):012.9f}"
    if type(cell).__name__ == "Period":
        return _period(cell)
    if isinstance(cell, datetime):
        cell = cell.astimezone(zone) if cell.tzinfo else cell
        return str(cell.date() if cell.time() == time() else cell.replace(tzinfo=None, microsecond=0))[:19]
    if _is_number(cell) and cell == int(cell):
        return str(int(cell))
    return str(cell)


def _period(period: Any) -> str:
    """pandas names a quarter by its fiscal year, and a week by its two ends. The reader counts calendar periods."""
    start, end = period.start_time, period.end_time
    days = (end - start).days + 1
    if days == 7:
        year, week, _ = (start + 3 * _DAY).isocalendar()
        return f"{year}-W{week:02}"
    if days == 1 or 28 <= days <= 31:
        return f"{start:%Y-%m-%d}" if days == 1 else f"{start:%Y-%m}"
    if 89 <= days <= 92 and start.month % 3 == 1:
        return f"{start.year}-Q{start.quarter}"
    if days in (365, 366) and start.month == 1:
        return str(start.year)
    raise FileError(
        f"The period {period}, from {start:%Y-%m-%d} to {end:%Y-%m-%d}, is no calendar week, month, quarter or year. "
        "Give months or days."
    )
