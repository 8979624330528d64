"""What the cells of a Nevada chart hold: each period's returns, running totals, or shares of the units shipped."""

import re
from dataclasses import replace

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading.errors import FileError, choice
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column
from fieldlife.reading.vocabulary import says

# What stands for all the units shipped.
WHOLES = {"percentages": 100, "fractions": 1}
_EFFECTS = {
    "counts": "to read them as numbers of units",
    "percentages": "to read 0.5 as 5 in 1,000 units shipped",
    "fractions": "to read 0.005 as 5 in 1,000 units shipped",
}
_RUNNING = {"true": "to take the rise along each row", "false": "to take each cell as one period's returns"}
_FRACTIONAL = re.compile(r"0?[.,]\d*[1-9]\d*|\d+[.,](?!\d{3}$)\d*[1-9]\d*|[\d.,]+[eE]-\d+")
_PERCENT = re.compile(r"%|\b(?:per ?cent\w*|pct|prozent|rates?)\b", re.IGNORECASE)
_OTHER_RATE = re.compile(r"\u2030|\b(?:ppm|iptv|per (?:thousand|million|1[,.]?000))\b", re.IGNORECASE)


def kind_of_cells(mapped: Mapped, periods: list[Column], *, has_shipped: bool) -> str:
    """Counts, percentages or fractions."""
    cells = [text for column in periods for text in column.sample if text.strip("0.,% ")]
    signed = any(text.endswith("%") for text in cells)
    # One stray decimal among counts is a slip, and is named as one when the cells are read.
    broken = sum(bool(_FRACTIONAL.fullmatch(text)) for text in cells) > max(len(cells) / 3, 1)
    kind: str | None = mapped.option("cells_are")
    if not has_shipped and (kind in WHOLES or signed or broken):
        raise FileError("The cells are shares, and not numbers of units. Add a column with the units shipped.")
    if signed:
        if kind not in (None, "percentages"):
            raise choice("The cells have a percent sign.", "cells_are", {"percentages": _EFFECTS["percentages"]})
        for column in periods:
            bare = np.strings.isdigit(np.strings.slice(np.strings.rstrip(column.texts, "0.,"), -1, None))
            column.refuse(bare, "has no percent sign, as other cells do. Write them all one way.")
        return "percentages"
    if kind is None and broken:
        if all(column.shown_as == "percentage" for column in periods if column.sample):
            return "fractions"
        small = all(re.match(r"0?[.,]|.*[eE]-", text) for text in cells)
        if small:
            raise choice(
                "The cells are not whole numbers of units.", "cells_are", {one: _EFFECTS[one] for one in WHOLES}
            )
        mapped.warn(
            "cells_as_percentages", "The cells are no whole numbers, and some pass 1. They were read as percentages."
        )
        return "percentages"
    return kind or "counts"


def without_signs(periods: list[Column]) -> list[Column]:
    return [replace(column, texts=np.strings.rstrip(column.texts, "% \u00a0\u202f")) for column in periods]


def units_of_shares(mapped: Mapped, shares: Floats, shipped: Floats, kind: str) -> Floats:
    if _each_row_makes(shares, WHOLES[kind]):
        raise FileError("Each row makes 100%, so its cells are shares of the returns. Give the numbers of units.")
    mapped.note("numbers", f"The cells are {kind} of the units shipped, and were rounded to whole units.")
    exact = shares * shipped[:, None] / WHOLES[kind]
    written = shares[~np.isnan(shares)]
    step = next((10.0**-digits for digits in range(9) if np.allclose(written, written.round(digits), 0, 1e-12)), 0.0)
    if (doubt := step * shipped.max() / WHOLES[kind] / 2) > 0.5:
        mapped.warn(
            "rounded_shares",
            f"The {kind} have so few digits that a count may be out by {np.ceil(doubt):,.0f}. Give the counts.",
        )
    units: Floats = np.floor(exact + 0.5 + 1e-9)
    return units


def warn_of_shares(mapped: Mapped, cells: Floats, captions: list[str], *, has_shipped: bool) -> None:
    """Whole numbers may be rates too."""
    if mapped.option("cells_are"):
        return
    effects = {"counts": _EFFECTS["counts"]}
    if _each_row_makes(cells, 100):
        cause = "Each row makes 100, so the cells may be percentages of its returns. If so, give the counts instead."
    elif any(map(_OTHER_RATE.search, captions)):
        cause = "The title speaks of a rate, and the cells were read as units. If they are rates, give the counts."
    elif any(map(_PERCENT.search, captions)) and not (cells > 100).any():
        cause = "The title speaks of percentages or rates, and the cells were read as units."
        effects |= {"percentages": _EFFECTS["percentages"]} if has_shipped else {}
    else:
        return
    mapped.warn("possible_rates", cause, "cells_are", effects)


def _each_row_makes(cells: Floats, whole: float) -> bool:
    """Whether every row adds up, or runs up, to the whole, to within the rounding of its cells."""
    sizes = np.count_nonzero(cells > 0, axis=1)
    adds_up = np.abs(cells.sum(axis=1, where=cells > 0) - whole) <= np.minimum(sizes // 2, 2) * whole / 100 + 1e-9
    runs_up = np.fmax.reduce(cells, axis=1) == whole
    return bool(np.count_nonzero(sizes) > 1 and (adds_up[sizes > 0].all() or runs_up[sizes > 0].all()))


def rises(cells: Floats) -> Floats:
    """The rise of each cell over those to its left."""
    earlier = np.nan_to_num(np.fmax.accumulate(cells, axis=1))
    return cells - np.column_stack((np.zeros(len(cells)), earlier[:, :-1]))


def holds_running_totals(
    mapped: Mapped, cells: Floats, captions: list[str], shipped: Floats | None, totals: Floats | None
) -> bool:
    """Rows that never fall bring a warning, since wear-out gives them too. Any further sign brings a question."""
    if (given := mapped.option("cumulative")) is not None:
        return bool(given)
    if any(says(text, "cumulative") for text in captions) and (rises(cells)[cells > 0] >= 0).all():
        raise choice("The chart may hold running totals, and not each period's returns.", "cumulative", _RUNNING)
    if ((cells[:, 1:] < cells[:, :-1]) & (cells[:, 1:] > 0)).any():
        return False
    written = np.where(_padding(cells), np.nan, cells)
    if (rises(written) < 0).any():
        return False
    sums, lasts = np.nansum(cells, axis=1), np.nan_to_num(np.fmax.reduce(cells, axis=1))
    if (sums == lasts).all() or (totals is not None and (totals == sums[: totals.size]).all()):
        return False
    if totals is not None and (totals == lasts[: totals.size]).all():
        raise choice("No row ever falls, and each ends at its total.", "cumulative", _RUNNING)
    if shipped is not None and (sums > shipped).any() and (lasts <= shipped).all():
        message = (
            "No row ever falls, and some add up to more than was shipped, so the cells were read as running totals."
        )
        mapped.warn("running_totals", message)
        return True
    steps = np.diff(written, axis=1)[(written[:, :-1] > 0) & (written[:, 1:] > 0)]
    if steps.size >= (3 if steps.any() else 6):
        cause = "No row of the chart ever falls. Are its cells running totals? They were read as each period's returns."
        mapped.warn("possible_running_totals", cause, "cumulative", _RUNNING)
    return False


def _padding(cells: Floats) -> Flags:
    """The zeros in the corner of a chart by age whose periods are still to come."""
    rows, width = cells.shape
    future: Flags = np.arange(width) >= np.maximum(width - np.arange(rows), 1)[:, None]
    return np.zeros_like(future) if (cells[future] > 0).any() else future
