"""The answer of a route, as text for a terminal. What was asked comes first."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from fieldlife.charts import words
from fieldlife.data.design import described
from fieldlife.estimation.fitted import FittedModel
from fieldlife.returns.results import Count

Answer = dict[str, Any]
Sections = dict[str, list[str]]
_Rows = list[tuple[str, Answer]]

_WIDTH = 100
_OUTCOMES = {False: "FAILED. See the warning.", True: "passed.", None: "cannot tell."}


def harmless(text: str) -> str:
    """The text with every control character written out, so that a label cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def life(answer: Answer, time_unit: str | None, level: str, warnings: Callable[[Answer], list[str]]) -> list[str]:
    """A fit, a regression, groups or modes. `level` describes the limits, and `warnings` words those of a part."""
    parts = answer.get("groups") or answer.get("modes") or []
    names = dict.fromkeys(fit["distribution"] for fit in [part["fit"] for part in parts] or [answer])
    name = words.listed(list(names)).capitalize()
    if "groups" in answer:
        ratios = [(one["label"], one) for one in answer["life_ratios"]]
        lines = [*wrapped(f"{name} fits by {answer['by']}"), *_estimates(f"Life over {parts[0]['label']}'s", ratios)]
    elif "modes" in answer:
        title = f"System without {', '.join(answer['without'])}" if answer["without"] else "System"
        lines = [f"{name} fits by mode of failure"]
        lines += _conditions(f"{title} at", answer) or _estimates(title, _figures(answer["system"]))
    elif "coefficients" in answer:
        terms = ", ".join(f"{column} ({relation})" for column, relation in answer["terms"].items())
        lines = _heading(f"{name} regression on {terms}", answer) + _regression(answer)
    else:
        lines = _heading(f"{name} fit", answer) + _estimates("", _figures(answer))
    for part in parts:
        shares = [(f"share of failures by {row['time']:g}", row) for row in part.get("shares", ())]
        label = part["label"] + f" ({part['fit']['distribution']})" * (len(names) > 1)
        label += "".join(f" at {described(one['at'])}" for one in answer.get("predictions", ())[:1])
        lines += ["", *_heading(label, part["fit"]), *_estimates("", _figures(part["fit"]) + shares)[1:]]
        lines += _estimates(f"Coefficients of {part['label']}", list((part.get("coefficients") or {}).items()))
        lines += bullets(warnings(part["fit"]))
    if tests := dict(answer.get("tests") or {}):
        tests = {f"term {column}": test for column, test in tests.pop("terms", {}).items()} | tests
        columns = {"statistic": "chi-square", "degrees_of_freedom": "df", "p_value": "p-value"}
        lines += _table("Tests", columns, [(label, test or {}) for label, test in tests.items()])
    estimated = all(fit["existence"]["exists"] for fit in [part["fit"] for part in parts] or [answer])
    level += "" if estimated else "; without an estimate, a limit is a one-sided bound"
    lines += _footing(level, time_unit)
    if answer.get("aic") is not None:
        lines.append(f"Log-likelihood {answer['log_likelihood']:.6g}, AIC {answer['aic']:.6g}.")
    return lines


def prediction(answer: Answer, model: FittedModel, level: str) -> list[str]:
    lives = [f"{label} ({mode.distribution})" for label, mode in model.modes.items()]
    lines = wrapped(f"Saved model: {words.listed(lives) or model.distribution}")
    lines += _conditions("At", answer) or _estimates("", _figures(answer))
    return lines + _footing(f"Wald's, {level}", model.time_unit)


def _footing(level: str, time_unit: str | None) -> list[str]:
    return ["", *wrapped(f"Limits are {level}.")] + (wrapped(f"Times are in {time_unit}.") if time_unit else [])


def _conditions(title: str, answer: Answer) -> list[str]:
    lives = answer["predictions"]
    return [line for one in lives for line in _estimates(f"{title} {described(one['at'])}", _figures(one))]


def _heading(title: str, fit: Answer) -> list[str]:
    lines = wrapped(f"{title}: {fit['units']:,} units, of which {fit['failures']:,} failed")
    return lines if fit["existence"]["exists"] else lines + wrapped(f"No estimate. {fit['existence']['message']}")


def _figures(life: Answer) -> _Rows:
    rows = [(f"B{100 * row['probability']:g} life", row) for row in life["quantiles"] or ()]
    rows += [(f"reliability at {row['time']:g}", row) for row in life["reliability"] or ()]
    hazards = (row for row in life.get("hazard", ()) if (row["estimate"], row["lower"], row["upper"]) != (None,) * 3)
    rows += [(f"hazard at {row['time']:g}", row) for row in hazards]
    parameters = life.get("parameters") or {}
    if life["mean_life"] and ("mean" not in parameters or "fraction" in parameters):
        rows.append(("mean life", life["mean_life"]))
    if left := life.get("remaining"):
        since = f"from age {left['age']:g}"
        rows += [(f"further B{100 * row['probability']:g} life {since}", row) for row in left["quantiles"]]
        rows += [(f"reliability for {row['time']:g} more {since}", row) for row in left["reliability"]]
        rows.append((f"mean remaining life {since}", left["mean_life"]))
    return [*rows, *parameters.items(), *_bounds(filter(None, [life.get("bound")]))]


def _bounds(bounds: Iterable[Answer]) -> _Rows:
    return [(one["parameter"], {one["side"]: one["value"]}) for one in bounds]


def _regression(fit: Answer) -> list[str]:
    lines = _conditions("At", fit)
    rows = [row for part in ("coefficients", "parameters", "determined") for row in (fit[part] or {}).items()]
    lines += _estimates("Coefficients", rows + _bounds(fit["bounds"]))
    factors = [(described(one["at"]), one) for one in fit["acceleration_factors"]]
    return lines + _estimates("Acceleration factors", factors)


def forecast(answer: Answer, time_unit: str | None, warranty: float | None) -> tuple[list[str], Sections]:
    """The answer, and the sections that follow its warnings."""
    fit, periods, models, unit = answer["fit"], answer["periods"], answer["models"], time_unit or "periods"
    horizon = unit.removesuffix("s") if len(periods) == 1 else f"{len(periods):,} {unit}"
    counts = {
        f"Failures in the next {horizon}": periods[-1]["cumulative"],
        "Shipped units still to fail" + (f" by age {warranty:g}" if warranty else ""): answer["remaining"],
        "Already failed, but not yet on file": answer["unreported"],
    }
    lines = [harmless(f"{name}: {words.count(Count(**count))}") for name, count in counts.items() if count]
    if answer["recall"]:
        lines += wrapped(answer["recall"]["summary"])
    basis = "the models below" if models else f"the {fit['distribution']} model"
    lines += wrapped(
        f"These are {100 * fit['confidence']:g}% prediction limits, from {basis} and {fit['failures']:,} returns "
        f"in {words.many(len(answer['shipments']), 'shipment')}."
    )
    checks = [
        f"{one['name']}: {outcome} {one['message'] * (passed is not False)}"
        for passed, outcome in _OUTCOMES.items()
        for one in answer["checks"]
        if one["passed"] is passed
    ]
    if past := answer["backtest"]:
        foretold = words.count(Count(**past["total"]))
        checks.append(f"The periods that you hid had {past['actual']:,} returns. Forecast: {foretold}.")
    by_period = [[str(row["period"]), *_cells(row, 1), *_cells(row["cumulative"], 1)] for row in periods]
    return lines, {
        "The earlier forecast": _reviews((f"By period {row['period']:,}", row) for row in _reviewed(answer)),
        "Checks": bullets(checks),
        "Models in play": bullets(f"{m['weight']:.0%}: {m['name']}; {words.about(m['expected'])}" for m in models),
        "By period": _aligned([["period", "failures", "lower", "upper", "total", "lower", "upper"], *by_period]),
    }


def portfolio(answer: Answer, horizon: str, confidence: float) -> tuple[list[str], Sections]:
    """The alarms and the reserve, and the sections that follow the warnings."""
    rows = answer["rows"]
    alarms = [
        f"{row['name']} ({row['alarm_status'] + ', ' if row['alarm_status'] else ''}p = {row['p_value']:.2g}): "
        + row["reason"]
        for row in rows
        if row["alarm"]
    ]
    cleared = [f"{row['name']}: the earlier alarm is cleared." for row in rows if row["alarm_status"] == "cleared"]
    lines = [f"Alarms: {len(alarms):,} of {len(rows):,} parts", *bullets(alarms + cleared), ""]
    lines.append(f"The next {horizon}, with {100 * confidence:g}% prediction limits")
    cells = [["part", "alarm", "returned", "failures", "lower", "upper", "cost", "lower", "upper"]]
    cells.append(["Total", "", "-", *_cells(answer["total"]), *_cells(answer["cost"])])
    for row in rows:
        head = [harmless(row["name"]), "ALARM" * row["alarm"], _number(row["returned"], ",")]
        cells.append([*head, *_cells(row["forecast"]), *_cells(row["cost"])])
    remarks = bullets(f"{row['name']}: {row[name]}" for name in ("problem", "note") for row in rows if row[name])
    reviews = _reviews((one.get("name", "Total"), last) for one in (answer, *rows) for last in _reviewed(one)[-1:])
    lines += _aligned([row if answer["cost"] else row[:6] for row in cells])
    return lines, {"The earlier forecast": reviews, "Parts": remarks}


def _reviewed(answer: Answer) -> list[Answer]:
    return list(answer["review"]["periods"]) if answer["review"] else []


def _reviews(rows: Iterable[tuple[str, Answer]]) -> list[str]:
    verdicts = {True: "held", False: "MISSED", None: "-"}
    cells = [[harmless(name), *_cells(row, 1), f"{row['actual']:,}", verdicts[row["held"]]] for name, row in rows]
    return _aligned([["returns", "foretold", "lower", "upper", "on file", "limits"], *cells]) if cells else []


def _cells(count: Answer | None, decimals: int = 0) -> list[str]:
    styles = {"expected": f",.{decimals}f", "lower": ",.0f", "upper": ",.0f"}
    return [_number((count or {}).get(key), style) for key, style in styles.items()]


def _estimates(title: str, rows: _Rows) -> list[str]:
    return _table(title, {"estimate": "estimate", "std_error": "std error", "lower": "lower", "upper": "upper"}, rows)


def _table(title: str, columns: dict[str, str], rows: _Rows) -> list[str]:
    """A table after an empty line, unless it has no rows. `columns` has the heading of each field."""
    cells = [[harmless(name), *(_number(values.get(field)) for field in columns)] for name, values in rows]
    return ["", *_aligned([[harmless(title), *columns.values()], *cells])] if rows else []


def _number(value: float | None, style: str = ".6g") -> str:
    return "-" if value is None else format(value, style)


def _aligned(rows: list[list[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows]


def bullets(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in wrapped(sentence, "  - ")]


def wrapped(text: str, lead: str = "") -> list[str]:
    indent = " " * len(lead)
    return textwrap.wrap(harmless(text), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
