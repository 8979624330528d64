// Takes a file, pasted cells or an example, and shows how the service read it.

import { json, Problem, send } from "./api.js";
import { columnTable, guesses, guessWarning, withRole } from "./columns.js";
import { EXAMPLES } from "./examples.js";
import { refuse } from "./forms.js";
import { setTimeUnit } from "./units.js";
import { button, commands, el, explained, list, onSubmit, Panel, texts, verdict } from "./view.js";

const panel = new Panel("data");
const { form } = panel;
const listeners = [];
// A doubt about one of these options changes every number, so the page asks before it shows any.
const ASKED_FIRST = ["cumulative", "cells_are", "date_precision", "count_column"];
const PERIODS = ["day", "week", "month", "quarter"];
const ANSWERS = { as_of: "Returns are known up to", failed: "The values that mean failed" };
let reading = null;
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
  return { ...(await json(call, signal)), call, file, answers, relations };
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
  panel.run(async (signal) => {
    if (file.source === "") refuse(form.elements.cells, "there is nothing to read yet.");
    const answer = (options) => read(file, { ...choices, answers: { ...choices.answers, ...options } });
    const undo = file.last && button("Undo the change", () => read(file, file.last));
    const ask = (doubt) => [question(doubt, (value) => answer({ [doubt.parameter]: value })), undo];
    let result;
    try {
      result = await imported(file, choices, signal);
    } catch (error) {
      if (error.body?.parameter && error.body.parameter !== "covariate_columns") return ask(error.body);
      return [verdict("That did not work", false, explained(error)), undo];
    }
    const doubt = result.notices.filter(({ level }) => level === "warning").map(asQuestion).find(({ parameter, choices: ways }) =>
      ASKED_FIRST.includes(parameter) && ways.length && !(parameter in choices.answers));
    if (doubt) return ask(doubt);
    if (!file.last) result = await withGuesses(result, signal);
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
    read(file, withRole(result, column, role));
  };
  return [
    el("div", { className: "heading" }, el("h2", {}, "How it was read"), el("p", { className: "hint" }, file.title)),
    list([...texts(result), guessWarning(file.guesses ?? [])].filter(Boolean), "warnings"),
    result.notices.filter(({ level, choices }) => level === "warning" && choices.length).map(asQuestion).map(({ parameter, choices }) =>
      el("p", {}, choices.map((choice) => [button(`Read with ${parameter.replaceAll("_", " ")}: ${choice}`, () => again({ [parameter]: choice })), " "]))),
    columnTable(result, relations, change),
    !result.time_unit && unitField(result),
    result.data.shipments?.[0].return_times && otherPeriods(result.time_unit, (period) => again({ period })),
    el("details", { className: "notes" }, el("summary", {}, "Notes on the reading"), list(texts(result, form, "note")), commands(result.call)),
  ];
}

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

export function question({ detail, parameter, choices }, answer) {
  const asked = verdict("One thing to settle first", false, detail);
  const offered = (choices ?? []).map((choice) => button(String(choice), () => answer(choice)));
  // The choices of columns and of status values are only the likely ones.
  if (offered.length && !/^failed$|_column$/.test(parameter)) return [asked, offered];
  const input = el("input", { required: true });
  const name = ANSWERS[parameter] ?? (parameter.endsWith("_column") ? "The column, by its header or letter" : parameter);
  const reply = el("form", { className: "reply" }, el("label", {}, name, input), el("button", {}, "Read again"));
  onSubmit(reply, () => answer(input.value.trim()));
  return [asked, offered, reply];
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
form.elements.file.addEventListener("change", ({ target }) => {
  readFile(target.files[0]);
  target.value = ""; // So that the same file, saved again, is read again.
});
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length || event.target.matches?.("#portfolio-form [type=file]")) return;
  event.preventDefault();
  if (form.hidden) location.hash = "#fit";
  readFile(event.dataTransfer.files[0]);
});
for (const { name, source, text, path, unit, population } of EXAMPLES) {
  form.querySelector(".examples").append(button(name, async () => {
    form.elements.cells.value = text ?? (await (await send({ path })).text());
    presetPopulation(population);
    read({ source: form.elements.cells.value, title: source, unit });
  }));
}
