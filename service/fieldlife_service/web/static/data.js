// Takes a file, pasted cells or an example, and shows how the service read it.

import { json, Problem, send } from "./api.js";
import { columnTable, guesses, guessWarning, withRole } from "./columns.js";
import { EXAMPLES } from "./examples.js";
import { refuse } from "./forms.js";
import { setTimeUnit } from "./units.js";
import { button, commands, el, explained, list, onSubmit, Panel, save, table, texts, verdict } from "./view.js";

const panel = new Panel("data");
const { form } = panel;
const listeners = [];
// A doubt about one of these options changes every number, so the page asks before it shows any.
const ASKED_FIRST = ["cumulative", "cells_are", "date_precision", "count_column"];
const PERIODS = ["day", "week", "month", "quarter"];
const ANSWERS = { as_of: "Returns are known up to", failed: "The values that mean failed", run_out: "The test stopped at age" };
// The answers whose values do not speak for themselves.
const SPELLED = {
  status_column: { none: "Every unit failed", all_working: "No unit has failed" },
  run_out: { none: "Every unit failed" },
};
let reading = null;
let latest = null;
let populationIsPreset = false;

/** `listener` is called with each new dataset, and with null as soon as the old one no longer holds. */
export const onData = (listener) => listeners.push(listener);

/** The answer of the import route, with its `call`, its `file`, and the `relations` of its covariates by name. */
export function currentReading() {
  if (!reading) throw new Problem({ detail: "Give some data first: a file, pasted cells or an example." });
  return reading;
}

export const currentData = () => currentReading().data;

function announce(result) {
  reading = result;
  setTimeUnit(result?.time_unit ?? result?.file.unit);
  for (const listener of listeners) listener(result?.data ?? null);
}

/** A notice, in the form of a question about the option that would settle it. */
const asQuestion = ({ message, field, choices }) => ({ detail: message, parameter: field?.slice(1), choices });

async function imported(file, { answers, relations }, signal) {
  const names = Object.keys(relations);
  const query = new URLSearchParams({ ...answers, ...(names.length && { covariate_columns: names.join(",") }) }).toString();
  const call = { path: `v1/import${query && "?"}${query}`, body: file.source };
  const result = await json(call, signal);
  // A mapping, or samples side by side, may bring covariates that nobody chose here.
  const usual = result.roles.filter(({ role }) => role === "covariate").map(({ name, suggested_relation: relation }) =>
    [name, relation ?? (typeof result.data.covariates[name][0] === "string" ? "factor" : "linear")]);
  return { ...result, call, file, answers, relations: { ...Object.fromEntries(usual), ...relations } };
}

/** Reads the file again with its stresses, groups and modes, if it seems to have any and they can be read. */
async function withGuesses(plain, signal) {
  const made = guesses(plain);
  if (!made.length) return plain;
  try {
    const result = await imported(plain.file, made.reduce((choices, { name, role }) => withRole(choices, { name }, role), plain), signal);
    plain.file.guesses = made;
    return result;
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const message = `Stresses, groups and modes could not be read. ${error.message}`;
    return { ...plain, notices: [...plain.notices, { level: "warning", message, choices: [] }] };
  }
}

/** `file` is {source, title, unit?}. It also keeps its last good reading, and the guesses made for it. */
function read(file, choices = { answers: {}, relations: {} }) {
  announce(null);
  latest = file;
  panel.run(async (signal) => {
    if (file.source === "") refuse(form.elements.cells, "there is nothing to read yet.");
    const saved = !file.last && !("mapping" in choices.answers) && await savedMapping(form);
    if (saved) choices.answers.mapping = saved;
    const answer = (options) => read(file, { ...choices, answers: { ...choices.answers, ...options } });
    const undo = file.last && button("Undo the change", () => read(file, file.last));
    const ask = (doubt) => [question(doubt, (value) => answer({ [doubt.parameter]: value })), undo];
    let result;
    try {
      result = await imported(file, choices, signal);
    } catch (error) {
      if (isQuestion(error) && error.body.parameter !== "covariate_columns") return ask(error.body);
      const afresh = error.body?.parameter === "mapping" && button("Read it without the mapping", () => {
        form.elements.mapping.value = "";
        read(file);
      });
      return [verdict("That did not work", false, explained(error)), afresh, undo];
    }
    const doubt = result.notices.filter(({ level }) => level === "warning").map(asQuestion).find(({ parameter, choices: ways }) =>
      ASKED_FIRST.includes(parameter) && ways.length && !(parameter in choices.answers));
    if (doubt) return ask({ ...doubt, preview: result.preview });
    if (!file.last && !choices.answers.mapping) result = await withGuesses(result, signal);
    signal.throwIfAborted();
    // The task that suits a new file opens. A hash that is only replaced adds no step to the browser's history.
    if (!file.last || !result.data.shipments) location.replace(result.data.shipments ? "#forecast" : "#fit");
    file.last = result;
    announce(result);
    return howItWasRead(result);
  });
}

function howItWasRead(result) {
  const { file, answers, relations } = result;
  const again = (options) => read(file, { answers: { ...answers, ...options }, relations });
  const change = (column, role) => {
    file.guesses = file.guesses?.filter(({ name }) => name !== column.name);
    const { mapping, ...own } = answers; // A new role makes a new mapping.
    read(file, withRole({ answers: own, relations }, column, role));
  };
  return [
    el("div", { className: "heading" }, el("h2", {}, "How it was read"), el("p", { className: "hint" }, file.title)),
    list([...texts(result), guessWarning(file.guesses ?? [])].filter(Boolean), "warnings"),
    result.notices.filter(({ level, choices }) => level === "warning" && choices.length).map(asQuestion).map(({ parameter, choices }) =>
      el("p", {}, choices.map((choice) => [button(`Read with ${parameter.replaceAll("_", " ")}: ${choice}`, () => again({ [parameter]: choice })), " "]))),
    columnTable(result, relations, change),
    !result.time_unit && unitField(result),
    result.data.shipments?.[0].return_times && otherPeriods(result.time_unit, (period) => again({ period })),
    mappingButton(result.mapping),
    el("details", { className: "notes" }, el("summary", {}, "Notes on the reading"), list(texts(result, form, "note")), commands(result.call)),
  ];
}

export const savedMapping = async ({ elements }) => (await elements.mapping.files[0]?.text())?.replace(/\n\s*/g, "");

export const mappingButton = (mapping) => el("p", {}, button("Save the mapping, for the next file", () =>
  save(new Blob([JSON.stringify(mapping, null, 2)], { type: "application/json" }), "mapping.json")));

/** Whether an option's value would settle an error. A mapping that does not fit, or a needless option, must go instead. */
export const isQuestion = ({ body }) => Boolean(body?.parameter) && body.parameter !== "mapping" && body.code !== "option_not_used";

function unitField(result) {
  const onchange = ({ target }) => {
    result.file.unit = target.value.trim();
    announce(result);
  };
  const input = el("input", { value: result.file.unit ?? "", placeholder: "such as hours", maxLength: 20, onchange });
  return el("label", { className: "unit" }, "The file names no unit. Ages are in", input);
}

/** A ledger of days can count its ages, and so step its forecast, in any unit. */
const otherPeriods = (unit, choose) =>
  el("p", {}, PERIODS.filter((period) => `${period}s` !== unit).flatMap((period) => [button(`Count in ${period}s`, () => choose(period)), " "]));

export function question({ detail, parameter, choices, preview }, answer) {
  const asked = verdict("One thing to settle first", false, detail);
  const offered = (choices ?? []).map((choice) => button(SPELLED[parameter]?.[choice] ?? String(choice), () => answer(choice)));
  const rows = preview && table("The first rows", preview.columns, preview.rows);
  // The choices of columns and of status values are only the likely ones.
  if (offered.length && !/^failed$|^run_out$|_column$/.test(parameter)) return [asked, offered, rows];
  const input = el("input", { required: true });
  const name = ANSWERS[parameter] ?? (parameter.endsWith("_column") ? "The column, by its header or letter" : parameter);
  const reply = el("form", { className: "reply" }, el("label", {}, name, input), el("button", {}, "Read again"));
  onSubmit(reply, () => answer(input.value.trim()));
  return [asked, offered, reply, rows];
}

/** What an example says of the population must not outlast it. */
function presetPopulation(population) {
  if (population || populationIsPreset) {
    for (const select of document.querySelectorAll("[name=population]")) select.value = population ?? select.options[0].value;
  }
  populationIsPreset = Boolean(population);
}

function readFile(source) {
  if (!source) return;
  form.elements.cells.value = "";
  presetPopulation();
  read({ source, title: source.name });
}

onSubmit(form, () => {
  presetPopulation();
  read({ source: form.elements.cells.value.trim() && form.elements.cells.value, title: "Pasted cells" });
});
form.elements.mapping.addEventListener("change", () => {
  if (latest) read({ source: latest.source, title: latest.title, unit: latest.unit });
});
form.elements.file.addEventListener("change", ({ target }) => {
  readFile(target.files[0]);
  target.value = ""; // So that the same file, saved again, is read again.
});
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length || event.target.matches?.("[type=file]:not([name=file])")) return;
  event.preventDefault();
  if (form.hidden) location.hash = "#fit";
  readFile(event.dataTransfer.files[0]);
});
for (const { name, source, text, path, unit, population } of EXAMPLES) {
  form.querySelector(".examples").append(button(name, async () => {
    form.elements.mapping.value = "";
    form.elements.cells.value = text ?? (await (await send({ path })).text());
    presetPopulation(population);
    read({ source: form.elements.cells.value, title: source, unit });
  }));
}
