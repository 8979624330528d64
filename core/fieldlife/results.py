"""What every result can do: show itself, turn into plain values, and draw its charts."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar

from fieldlife import checks, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawable:
    _figure: ClassVar[Callable[..., Any]]
    """The catalogue of charts sets this, from above."""

    def plot(self, chart: str | None = None, *, time_unit: str | None = None, **options: Any) -> "Figure":
        """A Matplotlib figure of the main chart, or of the one named. It needs no pyplot, and changes no style.

        `time_unit`, such as "hours", labels the axes. Data that were read from a file may know their own.
        """
        figure: Figure = self._figure(chart, time_unit, **options)
        return figure


class Result(Drawable):
    """The base of result records, which are frozen dataclasses. It adds no field, so their JSON is their own.

    A field with `repr=False` is neither shown nor converted, and the service leaves it out of its answers.
    """

    _leading: ClassVar[tuple[str, ...]] = (
        *("distribution", "at", "bound", "quantiles", "reliability", "hazard", "remaining"),
        *("predictions", "system", "envelope", "life_ratios", "estimates", "parameters", "mean_life"),
    )
    """The fields that hold what was asked, which are printed first. These are the ones that describe a life."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes its own `__repr__` over one that is only inherited.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain dicts, lists, numbers and text."""
        return {name: display.plain(value) for name, value in self._shown().items()}

    def to_rows(self, table: str | None = None) -> list[dict[str, Any]]:
        """Flat rows for `pandas.DataFrame` or `csv.DictWriter`: of the main table, or of the field named.

        A result that holds no table is one row.
        """
        tables = self._tables()
        if table is not None:
            checks.choice(table, tables, "table")
        elif not tables:
            return [display.flat(self)]
        return tables[table or next(iter(tables))].rows()

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)

    def _shown(self) -> dict[str, Any]:
        """The answer comes before the warnings about it."""
        names = [field.name for field in fields(self) if field.repr]  # type: ignore[arg-type]
        return {name: getattr(self, name) for name in sorted(names, key=("warnings", "notices").__contains__)}

    def _tables(self) -> Mapping[str, display.Table]:
        """The main table comes first. A record overrides this if its fields do not make the tables that it wants."""
        declared = {field.name: field.type for field in fields(self)}  # type: ignore[arg-type]
        return {
            name: display.table(value)
            for name, value in self._shown().items()
            if display.holds_records(declared.get(name)) and name != "notices"
        }
