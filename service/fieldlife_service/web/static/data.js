// Takes a file, pasted cells or an example, and shows how the service read it.

import { json, Problem } from "./api.js";
import { EXAMPLES } from "./examples.js";
import { onSubmit, refuse } from "./forms.js";
import { button, commands, el, Panel, table, verdict } from "./view.js";

const form = document.querySelector("#data-form");
const panel = new Panel("data-result");
const listeners = [];
let dataset = null;

/** `listener` is called with each new dataset, and with null as soon as the old one no longer holds. */
export const onData = (listener) => listeners.push(listener);

export function currentData() {
  if (!dataset) throw new Problem({ detail: "Give some data first: a file, pasted cells or an example." });
  return dataset;
}

function announce(data) {
  dataset = data;
  for (const listener of listeners) listener(data);
}

function read(source, title, answers = {}) {
  announce(null);
  panel.run(async (signal) => {
    if (source === "") refuse(form.elements.cells, "there is nothing to read yet.");
    const query = new URLSearchParams(answers).toString();
    const call = { path: `v1/import${query && "?"}${query}`, body: source };
    let result;
    try {
      result = await json(call, signal);
    } catch (error) {
      if (!error.body?.parameter) throw error;
      return question(error.body, (answer) => read(source, title, { ...answers, [error.body.parameter]: answer }));
    }
    announce(result.data);
    const { columns, rows } = result.preview;
    return [
      el("h2", {}, "How it was read"),
      el("p", { className: "hint" }, title),
      el("p", {}, result.notes.join(" ")),
      el("details", {}, el("summary", {}, "The first rows"), table("As read", columns, rows)),
      commands(call),
    ];
  });
}

function question({ detail, parameter, choices }, answer) {
  const asked = verdict("One thing to settle first", false, detail);
  if (choices?.length) return [asked, choices.map((choice) => button(String(choice), () => answer(choice)))];
  const input = el("input", { required: true });
  const reply = el("form", {}, el("label", {}, parameter, input), el("button", {}, "Read again"));
  onSubmit(reply, () => answer(input.value.trim()));
  return [asked, reply];
}

function readFile(file) {
  if (!file) return;
  form.elements.cells.value = "";
  read(file, file.name);
}

onSubmit(form, () => read(form.elements.cells.value.trim() && form.elements.cells.value, "Pasted cells."));
form.elements.file.addEventListener("change", ({ target }) => {
  readFile(target.files[0]);
  target.value = ""; // So that the same file, saved again, is read again.
});
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if (form.hidden) location.hash = "#fit";
  readFile(event.dataTransfer.files[0]);
});
for (const { name, source, text, population = "all" } of EXAMPLES) {
  form.querySelector(".examples").append(button(name, () => {
    form.elements.cells.value = text;
    for (const select of document.querySelectorAll("[name=population]")) select.value = population;
    read(text, source);
  }));
}
