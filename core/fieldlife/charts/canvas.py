"""The look that all charts share, and the step from a drawing to bytes."""

import io
import math
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fieldlife.charts import layout, words
from fieldlife.charts.layout import SMALL_SIZE, TEXT_SIZE, WIDTH

INK, ACCENT, WARM, MUTED, GRID = "#1b2733", "#0b6e8a", "#c2571a", "#5b6b7a", "#e3e8ed"
BAND = "#cfe3e9"
# Lines differ in marker or dash as well, for grey print and colour-blind readers.
COLOURS = (ACCENT, WARM, INK, "#4f8a3c", "#8054a0", "#b8901a", "#b03a5b", MUTED)
_MARGIN, _TITLE_LINE, _LINE, _NOTE_LINE, _KEY_ROOM = 0.1, 0.25, 0.2, 0.19, 0.56  # Inches.
_TITLE_SIZE = 13  # Points.
_PIXELS_WIDE = 1440

# Matplotlib has no other way to give SVG real text and repeatable ids. It holds only while a chart is drawn.
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fieldlife",
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # Or a line is wider in a small picture than it was measured to be.
    "text.color": INK,
    "font.size": TEXT_SIZE,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.edgecolor": "#b4bfc9",
    "axes.labelcolor": INK,
    "axes.titlesize": TEXT_SIZE,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Left open, it is found by measuring every label once more.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "lines.linewidth": 1.8,
    "legend.fontsize": SMALL_SIZE,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.6,
    "legend.labelspacing": 0.4,
}
# Matplotlib's style and caches are shared, and not thread-safe.
_DRAWING = threading.RLock()


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot is loaded."""
        output = io.BytesIO()
        with _styled():
            self.savefig(output, format="png", dpi=110)
        return output.getvalue()


class Canvas:
    """A title, a subtitle and a key above some panels, and notes below. More text makes the page taller."""

    def __init__(self, time_unit: str | None = None) -> None:
        self.figure = _NotebookFigure(facecolor="white")
        self.time_unit = words.plain(time_unit or "", 20)
        self.title = self.subtitle = ""
        self.notes: list[str] = []
        self.keys: list[tuple[Artist, str]] = []
        self._plot_height = 3.0

    def panels(self, columns: int = 1, rows: int = 1, *, height: float | None = None, **sharing: Any) -> list[Axes]:
        """`height` is that of all the rows with their labels, in inches."""
        self._plot_height = height or max(0.3 + 1.85 * rows, 3.0)
        panels = list(self.figure.subplots(rows, columns, squeeze=False, **sharing).flat)
        for axes in panels:  # Ticks are made when the figure is shown, which may be under another style.
            axes.tick_params(colors=MUTED, length=0, labelsize=SMALL_SIZE, grid_color=GRID)
            axes.tick_params(axis="x", pad=6)
        return panels

    def label(self, quantity: str, *, is_time: bool = False, log: bool = False) -> str:
        """An axis label, such as "Age (hours, log scale)"."""
        remarks = ", ".join(filter(None, (self.time_unit * is_time, "log scale" * log)))
        return f"{quantity} ({remarks})" if remarks else quantity

    def key(self, artist: Artist, label: str) -> None:
        """Name a mark, unless an earlier panel has."""
        if all(label != known for _, known in self.keys):
            self.keys.append((artist, label))

    def lay_out(self) -> None:
        """Place everything, once. A figure that keeps a layout engine is drawn twice whenever it is saved."""
        room = 0.98 * (WIDTH - 2 * _MARGIN)  # A reader's font may run a little wider.
        title = layout.wrapped(self.title, room, _TITLE_SIZE, "bold")
        subtitle = layout.wrapped(self.subtitle, room, TEXT_SIZE)
        notes = [line for note in self.notes for line in layout.wrapped(note, room, SMALL_SIZE)]
        labels = [layout.wrapped(words.plain(label, 110), room - _KEY_ROOM, SMALL_SIZE) for _, label in self.keys]
        widths = [max(map(layout.inches, lines), default=0) + _KEY_ROOM for lines in labels]
        columns = layout.key_columns(widths, room + 0.15)
        depths = np.array([0.035 + 0.182 * max(len(lines), 1) for lines in labels])
        titled = 0.08 + _TITLE_LINE * len(title)
        heading = titled + 0.08 + _LINE * len(subtitle)
        top = heading + 0.08 + max(column.sum() for column in np.array_split(depths, columns))
        bottom = 0.1 + _NOTE_LINE * len(notes)
        height = top + self._plot_height + bottom
        figure, left = self.figure, _MARGIN / WIDTH
        figure.set_size_inches(WIDTH, height)
        for index, line in enumerate(title, 1):
            figure.text(left, 1 - (0.03 + _TITLE_LINE * index) / height, line, size=_TITLE_SIZE, weight="bold")
        for index, line in enumerate(subtitle, 1):
            figure.text(left, 1 - (titled + _LINE * index) / height, line, color=MUTED)
        for index, line in enumerate(notes, 1):
            figure.text(left, (bottom + 0.01 - _NOTE_LINE * index) / height, line, color=MUTED, size=SMALL_SIZE)
        if labels:
            handles, corner = [artist for artist, _ in self.keys], (left, 1 - (heading + 0.05) / height)
            figure.legend(handles, list(map("\n".join, labels)), loc="upper left", bbox_to_anchor=corner, ncols=columns)
        self._place_panels(bottom / height, 1 - top / height)

    def saved(self, format: str) -> bytes:
        """An `svg` or `png` file, with no date or version in it."""
        output = io.BytesIO()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type") if format == "svg" else ("Software",))
        with _styled():
            self.figure.savefig(output, format=format, dpi=_PIXELS_WIDE / WIDTH, metadata=blank | {"Title": self.title})
        return output.getvalue()

    def _place_panels(self, bottom: float, top: float) -> None:
        """Between these shares of the height. Labels are measured on panels of about their final size."""
        figure = self.figure
        width, height = figure.get_size_inches()
        figure.subplots_adjust(0.16, bottom + 0.45 / height, 0.96, top - 0.1 / height, 0.3, 0.2)
        for axes in figure.axes:
            box = axes.get_position()
            layout.wrap_labels(axes, max(box.width * width, 1.0), max(box.height * height + 0.3, 1.0))
        TightLayoutEngine(pad=0.3, h_pad=0.7, w_pad=0.8, rect=(0.015, bottom, 0.98, top)).execute(figure)
        for axes in figure.axes:
            layout.thin_ticks(axes)


@contextmanager
def _styled() -> Iterator[None]:
    style = matplotlib.style.context(_STYLE, after_reset=True)
    with _DRAWING, style, np.errstate(all="ignore"), warnings.catch_warnings():
        # A letter that the font lacks is a box in a PNG. An SVG leaves it to the reader's fonts.
        warnings.filterwarnings("ignore", message=r"Glyph \d+ .* missing from font")
        yield


def drawn(draw: Callable[[Canvas], None], time_unit: str | None) -> Canvas:
    with _styled():
        canvas = Canvas(time_unit)
        draw(canvas)
        canvas.lay_out()
    return canvas


def load() -> None:
    """Draw an empty chart, so that Matplotlib loads its fonts and its SVG writer before anyone waits for them."""
    drawn(lambda canvas: x_axis(canvas.panels()[0], "Age", 0, 1), None).saved("svg")


def x_axis(
    axes: Axes, label: str, low: float, high: float, *, log: bool = False, ticks: int = 6, whole: bool = False
) -> None:
    """An axis with at most about `ticks` round numbers, written out in full."""
    axes.set_xlabel(label)
    if log:
        axes.set_xscale("log")
    _round_ticks(axes.xaxis, math.log10(high / low) if log else 0.0, ticks, whole=whole)
    if low < high:
        axes.set_xlim(low, high)


def log_y_axis(axes: Axes, label: str, low: float, high: float) -> None:
    axes.set(yscale="log", ylim=(low, high), ylabel=label)
    _round_ticks(axes.yaxis, math.log10(high / low), 7)


def _round_ticks(axis: Axis, decades: float, ticks: int, *, whole: bool = False) -> None:
    axis.set_minor_locator(NullLocator())
    if decades > 0.9:
        steps = (1.0, 2.0, 5.0) if 3 * decades <= ticks else (1.0, 3.0) if 2 * decades <= ticks else (1.0,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=ticks + 1 if len(steps) == 1 else 99))
    else:
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))


def y_axis(axes: Axes, label: str, *, shares: bool = False, whole: bool = False) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(100 * value) + "%" if shares else tick(value)))


def tick(value: float) -> str:
    return words.number(value, 9 if 1e-4 <= abs(value) < 1e9 else 6).replace("-", "\N{MINUS SIGN}")


def say(axes: Axes, text: str) -> None:
    """Words in the middle of a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=MUTED, backgroundcolor="white")


def finite(*arrays: Sequence[float] | np.ndarray) -> np.ndarray:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return np.asarray(values[np.isfinite(values)])
