// A product line: sales and claims in, a ranked table of parts out.

import { json, Problem, send } from "./api.js";
import { isQuestion, mappingButton, question, savedMapping } from "./data.js";
import { optional, refuse, required, share } from "./forms.js";
import { ended, watch } from "./jobs.js";
import { button, charts, commands, download, el, list, number, Panel, prose, range, table, texts, tiles, verdict } from "./view.js";

const panel = new Panel("portfolio", (signal) => run(signal, {}));
const { form } = panel;
const TABLES = ["sales", "claims"];
const whole = (value) => number(value === null || value === undefined ? null : Math.round(value));

/** `answers` holds the replies to the reader's questions so far. */
async function run(signal, answers) {
  const options = {
    periods: required(form, "periods"),
    warranty: optional(form, "warranty"),
    confidence: share(form, "confidence"),
  };
  const [rate, cost] = [share(form, "false_discovery_rate"), optional(form, "failure_cost")];
  const files = new FormData();
  for (const name of TABLES) for (const file of form.elements[name].files) files.append(name, file);
  if (!files.has("sales")) refuse(form.elements.sales, "choose a file.");
  const asOf = form.elements.as_of.value.trim();
  const mapping = await savedMapping(form);
  const query = new URLSearchParams({ ...(asOf && { as_of: asOf }), ...(mapping && { mapping }), ...answers });
  const importCall = { path: `v1/import/parts?${query}`, body: files };
  let read;
  try {
    read = await json(importCall, signal);
  } catch (error) {
    if (!(error instanceof Problem && isQuestion(error))) throw error;
    return question(error.body, (value) => {
      if (error.body.parameter !== "as_of") return start({ ...answers, [error.body.parameter]: value });
      form.elements.as_of.value = value;
      return start(answers);
    });
  }
  const parts = read.parts.map((part) => ({ failure_cost: cost, ...part }));
  const jobCall = { path: "v1/jobs", json: { kind: "portfolio", parts, as_of: read.as_of, ...options, false_discovery_rate: rate } };
  const job = await watch(jobCall.json, signal, panel, `Checking ${number(parts.length)} parts`);
  if (job.status !== "succeeded") return ended(job, "The run");
  const resultCall = { path: `v1/jobs/${job.id}/result` };
  const result = await json(resultCall, signal);
  const byName = new Map(parts.map((part) => [part.name, part]));
  return [
    summary(result, `${options.periods} ${read.time_unit}`),
    list([...texts(read, form), ...texts(result, form)], "warnings"),
    ranked(result.rows, (row) => details(row, byName.get(row.name), options, read.time_unit, signal)),
    list(texts(result, form, "note"), "hint"),
    download("Download CSV", { path: `${resultCall.path}?format=csv` }, "portfolio.csv"),
    el("details", {}, el("summary", {}, "How the tables were read"), list(texts(read, form, "note")), mappingButton(read.mapping)),
    commands([importCall, jobCall, resultCall]),
  ];
}

function summary({ rows, total, cost }, horizon) {
  const alarms = rows.filter((row) => row.alarm);
  const tested = rows.filter((row) => row.p_value !== null).length;
  let title = `${alarms.length} of ${number(rows.length)} parts ${alarms.length === 1 ? "has" : "have"} got worse`;
  if (!alarms.length) title = tested ? `No alarm in the ${number(tested)} parts that could be tested` : "No part could be tested yet";
  const counted = rows.filter((row) => !row.problem).length;
  const box = verdict(title, tested > 0 && !alarms.length);
  box.append(...alarms.slice(0, 5).map((row) => el("p", {}, el("strong", {}, `${row.name}: `), row.reason)));
  return [box, tiles([
    [`Failures in the next ${horizon}`, whole(total.expected), range(total)],
    cost && ["Their cost", whole(cost.expected), range(cost, whole)],
    ["Parts in the totals", number(counted), `of ${number(rows.length)}`],
  ])];
}

function ranked(rows, detailsOf) {
  const columns = ["Part", "Finding", "p-value", "Returned", "Forecast", "Limits", "Cost"];
  const box = table("Parts, the most urgent first", columns, rows.map((row) => [
    button(row.name),
    finding(row),
    row.p_value === null ? "–" : number(Number(row.p_value.toPrecision(2))),
    number(row.returned),
    whole(row.forecast?.expected),
    row.forecast ? range(row.forecast) : "–",
    whole(row.cost?.expected),
  ]));
  box.className = "parts";
  box.querySelectorAll("tbody tr").forEach((line, index) => {
    const opener = line.querySelector("button");
    let opened;
    line.classList.toggle("alarm", rows[index].alarm);
    opener.ariaExpanded = "false";
    opener.onclick = () => {
      opened ??= el("tr", { hidden: true }, el("td", { colSpan: columns.length }, detailsOf(rows[index])));
      line.after(opened);
      opened.hidden = !opened.hidden;
      opener.ariaExpanded = String(!opened.hidden);
    };
  });
  return box;
}

function finding({ alarm, change, ratio, problem, p_value }) {
  if (alarm) return `Recent ${change}${ratio ? ` × ${ratio.toFixed(1)}` : ""}`;
  return problem ? "No forecast" : p_value === null ? "Not tested" : "No alarm";
}

function details(row, part, options, unit, signal) {
  const wanted = [
    row.returned > 0 && ["history", `${row.name}: recent lots and periods against earlier ones`, part, unit],
    !row.problem && ["forecast", `${row.name}: returns and forecast`, { data: part.data, distribution: "auto", ...options }, unit],
  ];
  const late = row.unreported >= 1 && `About ${whole(row.unreported)} more failures seem to have happened, and are not yet on file.`;
  const remarks = [row.problem, row.note, late].filter(Boolean).map((text) => el("p", {}, prose(text)));
  return [row.reason && el("p", {}, row.reason), remarks, charts(signal, ...wanted.filter(Boolean))];
}

const start = (answers) => panel.run((signal) => run(signal, answers));

form.elements.example.addEventListener("click", () => panel.run(async (signal) => {
  for (const name of TABLES) {
    const chosen = new DataTransfer();
    chosen.items.add(new File([await (await send({ path: `static/${name}.csv` }, signal)).blob()], `${name}.csv`));
    form.elements[name].files = chosen.files;
  }
  Object.assign(form.elements.as_of, { value: "2025-06-30" });
  Object.assign(form.elements.warranty, { value: "24" });
  return run(signal, {});
}));
