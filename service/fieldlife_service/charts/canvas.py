"""The look that all charts share, and the step from a drawing to bytes."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fieldlife_service.charts import words

INK, ACCENT, WARM, MUTED, GRID = "#1b2733", "#0b6e8a", "#c2571a", "#5b6b7a", "#e3e8ed"
BAND = "#cfe3e9"
# Lines differ in marker or dash as well, for grey print and colour-blind readers.
COLOURS = (ACCENT, WARM, INK, "#4f8a3c", "#8054a0", "#b8901a", "#b03a5b", MUTED)
_WIDTH, _MARGIN, _LINE, _KEY_ROOM = 7.2, 0.18, 0.17, 0.52  # Inches.
_KEY_SIZE = 8.5  # Points.

# Set once, as this module loads. Matplotlib has no other way to give SVG real text and repeatable ids.
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fieldlife",
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.edgecolor": "#b4bfc9",
    "axes.labelcolor": INK,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "lines.linewidth": 1.8,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in (("color", MUTED), ("major.size", 0))},
}
mpl.rcdefaults()
mpl.rcParams.update(_STYLE)
# A letter that the font lacks is a box in a PNG. An SVG leaves it to the reader's fonts.
warnings.filterwarnings("ignore", message=r"Glyph \d+ .* missing from font")
# Matplotlib's caches are shared and not thread-safe. The numbers are worked out before this is taken.
_DRAWING = threading.Lock()


class Canvas:
    """A title, a subtitle and a key above some panels, and notes below. More text makes the page taller."""

    def __init__(self) -> None:
        self.figure = Figure(facecolor="white")
        self.title = self.subtitle = ""
        self.notes: list[str] = []
        self.keys: list[tuple[Artist, str]] = []
        self._plot_height = 3.35

    def panels(self, columns: int = 1, rows: int = 1, **sharing: Any) -> list[Axes]:
        if rows > 1:
            self._plot_height = 0.4 + 1.75 * rows
        return list(self.figure.subplots(rows, columns, squeeze=False, **sharing).flat)

    def key(self, artist: Artist, label: str) -> None:
        """Name a mark, unless an earlier panel has."""
        if all(label != known for _, known in self.keys):
            self.keys.append((artist, label))

    def lay_out(self) -> None:
        subtitle = textwrap.wrap(self.subtitle, 100)
        notes = [line for note in self.notes for line in textwrap.wrap(note, 116)]
        labels = [_fitted(label) for _, label in self.keys]
        columns = _columns([_inches(label) + _KEY_ROOM for label in labels])
        heading = 0.46 + _LINE * len(subtitle)
        top = heading + 0.08 + 0.19 * math.ceil(len(labels) / columns)
        bottom = 0.08 + 0.15 * len(notes)
        height = top + self._plot_height + bottom
        figure, left = self.figure, _MARGIN / _WIDTH
        figure.set_size_inches(_WIDTH, height)
        figure.text(left, 1 - 0.32 / height, self.title, size=12.5, weight="bold")
        for index, line in enumerate(subtitle):
            figure.text(left, 1 - (0.55 + _LINE * index) / height, line, color=MUTED)
        for index, line in enumerate(reversed(notes)):
            figure.text(left, (0.11 + 0.15 * index) / height, line, color=MUTED, size=7.8)
        if labels:
            handles, corner = [artist for artist, _ in self.keys], (left, 1 - (heading + 0.05) / height)
            style: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "borderpad": 0, "columnspacing": 1.6}
            figure.legend(
                handles, labels, loc="upper left", bbox_to_anchor=corner, ncols=columns, fontsize=_KEY_SIZE, **style
            )
        area = (0.02, bottom / height, 0.955, self._plot_height / height)
        figure.set_layout_engine(ConstrainedLayoutEngine(rect=area, wspace=0.05))


def _inches(label: str) -> float:
    return text_to_path.get_text_width_height_descent(label, FontProperties(size=_KEY_SIZE), ismath=False)[0] / 72


def _fitted(label: str) -> str:
    """A label, cut short to the width of the page."""
    label = words.plain(label, 110)
    while _inches(label) > _WIDTH - 2 * _MARGIN - _KEY_ROOM:
        label = words.plain(label, len(label) - 5)
    return label


def _columns(widths: list[float]) -> int:
    """The most columns in which keys of these widths fit the page. A legend fills one column after another."""
    for count in range(len(widths), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= _WIDTH - _MARGIN:
            return count
    return 1


def render(draw: Callable[..., None], format: str, *numbers: Any) -> bytes:
    """Call `draw(canvas, *numbers)` and encode the result, with no date or version in it."""
    output = io.BytesIO()
    with _DRAWING, np.errstate(all="ignore"):
        canvas = Canvas()
        draw(canvas, *numbers)
        canvas.lay_out()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type") if format == "svg" else ("Software",))
        canvas.figure.savefig(output, format=format, dpi=200, metadata={**blank, "Title": canvas.title})
    return output.getvalue()


def x_axis(axes: Axes, label: str, low: float, high: float, *, log: bool = False, ticks: int = 8) -> None:
    """An axis with at most about `ticks` round numbers, written out in full."""
    axes.set_xlabel(label)
    decades = math.log10(high / low) if log else 0.0
    if log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if decades > 0.9:
        steps = (1.0, 2.0, 5.0) if 3 * decades <= ticks else (1.0, 3.0) if 2 * decades <= ticks else (1.0,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=ticks + 1 if len(steps) == 1 else 99))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))
    if low < high:
        axes.set_xlim(low, high)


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
