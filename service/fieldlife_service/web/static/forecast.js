// The forecast of returns, and the recall decision.

import { json, Problem } from "./api.js";
import { currentData, currentReading, onData } from "./data.js";
import { DISTRIBUTIONS, numbers, optional, refuse, required, share } from "./forms.js";
import { age, timeUnit } from "./units.js";
import { charts, commands, el, list, number, Panel, percent, prose, range, report, table, texts, tiles, verdict, warnings } from "./view.js";

const panel = new Panel("forecast", run);
const { form } = panel;

const DECISIONS = { recall: "A recall pays", no_recall: "A recall does not pay", undecided: "The recall is undecided" };
const SETTINGS = {
  returns_only: "Only the returns are known, so the forecast is for the defective units.",
  all_can_fail: "Every unit shipped is taken to be able to fail.",
  defective_fraction: "Only a fraction of the units shipped is taken to be able to fail.",
};
const OUTLIERS = { high: "more returns", low: "fewer returns", late: "later returns", early: "earlier returns" };
const CHECKS = { life: "Life", lots: "Lots", calendar: "Calendar", warranty_end: "End of warranty", backtest: "Back-test" };
const OUTCOMES = new Map([[false, "failed"], [true, "passed"], [null, "cannot tell"]]);

/** An expected count, to no more digits than mean anything. */
const count = (value) => number(value === null ? null : Number(value.toFixed(value < 1 ? 2 : value < 10 ? 1 : 0)));

/** The percentages in a field as shares, or undefined if it is empty. */
function shares(name) {
  const values = numbers(form, name);
  const total = values.reduce((sum, value) => sum + value, 0);
  if (!values.length) return undefined;
  if (Math.abs(total - 100) > 0.5) refuse(form.elements[name], `give percentages that sum to 100. These sum to ${number(total)}.`);
  return values.map((value) => value / total);
}

/** The data, with what the form says of the field in place of what the file does. */
const withConditions = (data) => ({
  ...data,
  sales_lag: shares("sales_lag") ?? data.sales_lag,
  reporting_delay: shares("reporting_delay") ?? data.reporting_delay,
  warranty: optional(form, "recorded_until") ?? data.warranty,
});

/** A failed check's message is among the warnings already. */
function checkList(checks) {
  const items = [...OUTCOMES].flatMap(([passed, outcome]) => checks.filter((check) => check.passed === passed).map((check) =>
    el("li", { className: passed === false ? "failed" : "" },
      el("strong", {}, `${CHECKS[check.name]}: ${outcome}. `), passed === false ? "See the warning above." : prose(check.message))));
  return el("div", {}, el("h3", {}, "Checks"), el("ul", { className: "checks" }, items));
}

function request() {
  const data = currentData();
  if (data.kind !== "shipments") {
    throw new Problem({ detail: "A forecast needs returns by shipment, such as a Nevada chart or a dated ledger." });
  }
  const costs = ["failure_cost", "recall_cost"];
  const priced = costs.some((name) => optional(form, name) !== undefined);
  const { distribution, population, lots, changes } = form.elements;
  const labels = changes.value.split(";").map((label) => label.trim()).filter(Boolean);
  const model = {
    data: withConditions(data),
    distribution: distribution.value,
    population: population.value || undefined,
    confidence: share(form, "confidence"),
  };
  const outlook = {
    periods: required(form, "periods"),
    warranty: optional(form, "warranty"),
    future_shipments: numbers(form, "future_shipments"),
    backtest: optional(form, "backtest"),
    lots: lots.value || undefined,
    changes: labels.length ? labels : undefined,
    recall: priced ? Object.fromEntries(costs.map((name) => [name, required(form, name)])) : undefined,
  };
  return [model, outlook];
}

async function run(signal) {
  const [model, outlook] = request();
  const call = { path: "v1/forecast", json: { ...model, ...outlook } };
  const result = await json(call, signal);
  const { fit, periods, remaining, unreported, shipments, recall, backtest, setting, checks, models } = result;
  const limits = `${percent(fit.confidence)} limits`;
  const tile = (name, value, far) => (far
    ? [name, range(value), `${percent(fit.confidence)} confidence${value.expected === null ? "" : `; ${count(value.expected)} expected`}`, true]
    : [name, count(value.expected), `${limits}: ${range(value)}`]);
  const isFar = (reached) => reached > 2 * currentReading().oldest_age;
  const warranty = outlook.warranty ?? model.data.warranty;
  const cells = (value) => [count(value.expected), range(value)];
  const total = periods.at(-1).cumulative;
  const step = model.data.period ?? 1;
  const inPeriods = (many) => (timeUnit() ? age(many * step) : `${number(many)} period${many === 1 ? "" : "s"}`).replace(/^1 /, "");
  const oldest = Math.min(currentReading().oldest_age + periods.length * step, warranty ?? Infinity);
  const title = total.expected === null
    ? "These returns cannot give an expected count yet"
    : `Expect ${range(total)} returns in the next ${inPeriods(periods.length)}`;
  const sure = recall ? recall.decision !== "undecided" : total.upper !== null && total.expected !== null;
  const passes = checks.every((check) => check.passed !== false);
  const basis = models.length > 1
    ? `The limits allow for ${models.length} models that fit these returns.`
    : `The limits hold only if life is ${DISTRIBUTIONS[fit.distribution]}. ${SETTINGS[setting]}`;
  const unit = timeUnit() && `Ages are in ${timeUnit()}, and a period is ${age(step)}.`;
  return [
    verdict(recall ? DECISIONS[recall.decision] : title, sure && passes, recall?.summary, basis,
      models.length > 1 && setting === "returns_only" && SETTINGS[setting], unit),
    warnings(result, form),
    tiles([
      ["Returned so far", number(fit.failures), `from ${number(shipments.length)} shipments`],
      tile(`Next ${inPeriods(1)}`, periods[0]),
      periods.length > 1 && tile(`Next ${inPeriods(periods.length)}`, total, isFar(oldest)),
      tile(warranty ? "Still to fail in warranty" : "Still to fail, at any age", remaining, isFar(warranty ?? Infinity)),
      unreported && tile("Failed, not yet on file", unreported),
    ]),
    result.notes.length > 0 && el("div", {}, el("h3", {}, "Notes"), list(texts(result, form, "note"))),
    charts(
      signal,
      ["forecast", "Returns to date and the forecast", call.json, timeUnit()],
      ["residuals", "Returns against the model, by shipment and period", call.json, timeUnit()],
    ),
    checkList(checks),
    models.length > 0 && table("Models in play", ["Model", "Weight", "Expected"],
      models.map((row) => [row.name, percent(row.weight), count(row.expected)])),
    table("By period", ["Period", "Expected", limits, "Cumulative", limits],
      periods.map((row) => [row.period, ...cells(row), ...cells(row.cumulative)])),
    table("By shipment", ["Shipment", "Returned", "Still to fail", limits, "Differs from the rest"],
      shipments.map((row) => [row.label, number(row.returned), ...cells(row.remaining), OUTLIERS[row.outlier] ?? "no"])),
    backtest && table("Back-test", ["Hidden period", "Forecast", limits, "Actual", "Within the limits"],
      backtest.periods.map((row) => [row.period, ...cells(row.forecast), number(row.actual), { true: "yes", false: "no", null: "no limits" }[row.within_limits]])),
    report({ ...model, forecast: outlook }, timeUnit()),
    commands(call),
  ];
}

onData((data) => (data?.kind === "shipments" ? panel.run(run, { reveal: false }) : panel.clear()));
