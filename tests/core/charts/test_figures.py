import base64
import re
from dataclasses import dataclass

import matplotlib as mpl
import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from matplotlib.figure import Figure
from matplotlib.text import Text

import fieldlife
from fieldlife import planning
from fieldlife.charts import catalogue, fits, report
from fieldlife.results import Result
from fieldlife_service.analyses.declaration import ANALYSES, Analysis, Declaration
from fieldlife_service.charts.routes import new_router
from fieldlife_service.settings import Settings

FIT = fieldlife.fit(fieldlife.censored([12, 19, 25, 31], survivors=[40]))


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_text()]


@pytest.mark.parametrize(
    ("name", "label"),
    [(None, "Age (hours, log scale)"), ("reliability", "Age (hours)"), ("likelihood", "Mean life (hours")],
)
def test_a_fit_has_its_charts_by_name(name, label):
    figure = FIT.plot(name, time_unit="hours", confidence=0.9)
    assert isinstance(figure, Figure)
    assert figure.axes[0].get_xlabel().startswith(label)
    assert "90% likelihood limits" in [text.get_text() for text in texts(figure)]


def test_a_forecast_says_how_long_a_period_is():
    data = fieldlife.shipments([fieldlife.Shipment(shipped=90, returns=[3, 2])], period=30)
    figure = fieldlife.forecast(data, periods=2).plot(time_unit="days")
    assert figure.axes[0].get_xlabel() == "Periods from now\n(each 30 days)"


def test_schemes_are_named_by_their_settings():
    figure = planning.Life("exponential", mean=8).plot(schemes=[planning.Censored(9)])
    assert "Censored, stop 9" in [text.get_text() for text in texts(figure)]


def test_a_figure_shows_in_a_notebook():
    assert FIT.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_users_style_is_neither_used_nor_changed():
    plain = catalogue.picture(FIT, "probability", "svg")
    with mpl.rc_context({"font.size": 30, "axes.facecolor": "red"}):
        before = dict(mpl.rcParams.copy())
        assert catalogue.picture(FIT, "probability", "svg") == plain
        assert dict(mpl.rcParams.copy()) == before


def test_an_unknown_chart_lists_the_known_ones():
    with pytest.raises(fieldlife.InputError, match="reliability"):
        FIT.plot("forecast")
    with pytest.raises(fieldlife.InputError, match="has no chart"):
        FIT.existence.plot()


@dataclass(frozen=True)
class Tally(Result):
    count: int


class TallyRequest(Analysis):
    count: int

    def result(self) -> Tally:
        return Tally(self.count)


def test_one_function_and_one_line_reach_the_library_the_api_and_the_report(monkeypatch):
    def draw(canvas, tally):
        canvas.title = f"{tally.count} in all"
        canvas.panels()

    monkeypatch.setattr(fits, "tally", draw, raising=False)
    monkeypatch.setitem(catalogue.CHARTS, "tally", catalogue.Chart(Tally, "fits:tally", "a count"))
    assert "3 in all" in [text.get_text() for text in texts(Tally(3).plot())]

    monkeypatch.setitem(ANALYSES, "tally", Declaration(TallyRequest, "Tallies", "tally", {}))
    app = FastAPI()
    app.state.settings = Settings()
    app.include_router(new_router())
    assert ">4 in all<" in TestClient(app).post("/v1/charts/tally", json={"count": 4}).text

    page = report.page(FIT, others={"Tally": Tally(5)}, time_unit="<b>hours")
    assert b">5 in all<" in base64.b64decode(re.findall('base64,([^"]+)', page)[-1])
    assert "Ages are in &lt;b&gt;hours." in page
