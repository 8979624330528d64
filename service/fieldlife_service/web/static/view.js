// The pieces that results are built from. Text goes in as text nodes only, never as markup.

import { curl, Problem, send } from "./api.js";

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export function number(value, missing = "–") {
  if (value === null || value === undefined) return missing;
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  return value.toLocaleString("en-US", size >= 1000 && size < 1e6 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
}

/** Keeps enough digits that a chance near 1 is not shown as certain. */
export function percent(value, missing = "–") {
  if (value === null || value === undefined) return missing;
  if (value > 0 && value < 1e-6) return "<0.0001%";
  const nines = value > 0.99 && value < 1 ? Math.min(Math.floor(-Math.log10(1 - value)), 12) : 1;
  return `${(100 * value).toLocaleString("en-US", { maximumSignificantDigits: 2 + nines })}%`;
}

export function range({ lower, upper }, format = number) {
  if (lower === null) return upper === null ? "no limits" : `at most ${format(upper)}`;
  return upper === null ? `at least ${format(lower)}` : `${format(lower)} to ${format(upper)}`;
}

/** The API marks the names of fields with backticks. */
export const prose = (text) => text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));

export const verdict = (title, sure, ...lines) =>
  el("div", { className: sure ? "verdict" : "verdict doubt" }, el("h2", {}, title), lines.filter(Boolean).map((line) => el("p", {}, prose(line))));

export const list = (items, className = "") =>
  items.length > 0 && el("ul", { className }, [...new Set(items)].map((item) => el("li", {}, prose(item))));

/** The control of a form that sets a field of the request. One with another name has the pointer in `data-field`. */
const controlFor = (form, pointer) => pointer && [...(form?.elements ?? [])].find((control) =>
  (control.dataset.field ? control.dataset.field === pointer : control.name === pointer.replace(/^\/(data\/)?|\/\d+$/g, "")));
export const labelOf = (control) => control.labels[0].firstChild.textContent;

/** A notice's message, with its remedy if the form has a control for it. */
function worded({ message, field, choices }, form) {
  const control = controlFor(form, field);
  if (!control) return field?.startsWith("/terms/") ? `${message} Change the column's role under “How it was read”.` : message;
  const names = choices.map((choice) => [...(control.options ?? [])].find(({ value }) => value === choice)?.text ?? choice);
  return `${message} ${names.length ? `Set “${labelOf(control)}” to “${names.join("” or “")}”` : `See “${labelOf(control)}”`}.`;
}

export const texts = (result, form, level = "warning") =>
  result.notices.filter((notice) => notice.level === level).map((notice) => worded(notice, form));

export const warnings = (result, form) => list(texts(result, form), "warnings");

/** An item is [name, value, note], and then whether it lies far beyond the data, and whether it is unknown. */
export const tiles = (items) =>
  el("dl", { className: "tiles" }, items.filter(Boolean).map(([name, value, note, far, unknown]) =>
    el("div", { className: far || unknown ? "far" : "" }, el("dt", {}, name), el("dd", {}, value, el("small", {}, note), far && el("em", {}, "extrapolated")))));

export function table(title, columns, rows) {
  const head = el("thead", {}, el("tr", {}, columns.map((name) => el("th", { scope: "col" }, name))));
  const body = el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell) => el("td", {}, cell)))));
  const box = el("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: title }, el("table", {}, head, body));
  return el("div", {}, el("h3", {}, title), box);
}

export const testTable = (rows) =>
  table("Tests", ["A small p-value speaks against", "Chi-square", "Degrees of freedom", "p-value"], rows.map(([name, test]) =>
    [name, number(test?.statistic), number(test?.degrees_of_freedom), number(test?.p_value)]));

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

export const button = (text, onclick) => el("button", { type: "button", className: "quiet", onclick }, text);

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function download(text, call, name) {
  const status = el("span", { className: "warnings", role: "status" });
  const fetchAndSave = async () => {
    status.textContent = "";
    try {
      save(await (await send(call)).blob(), name);
    } catch (error) {
      status.textContent = explained(error);
    }
  };
  return el("span", {}, button(text, fetchAndSave), status);
}

export function commands(calls, title = "The curl that gives this") {
  const shown = [calls].flat().map(curl).flatMap(({ command, file }) => [
    el("pre", { tabIndex: 0 }, command),
    file && button(`Save ${file.name}`, () => save(file, file.name)),
  ]);
  return el("details", { className: "curl" }, el("summary", {}, title), shown);
}

const withUnit = (path, unit) => (unit ? `${path}?${new URLSearchParams({ time_unit: unit })}` : path);

export const report = (json, unit) => download("Download a report", { path: withUnit("v1/report", unit), json }, "fieldlife-report.html");

export const modelButton = (model, unit, text = "Save the model") =>
  model && button(text, () => save(new Blob([JSON.stringify({ ...model, time_unit: unit ?? null }, null, 2)]), "fieldlife-model.json"));

/** Charts load one after another, so that the process that ran the analysis draws them all from its one result. */
export function charts(signal, ...wanted) {
  let turn = Promise.resolve();
  const figures = wanted.map(([name, alt, body, unit]) => {
    const call = { path: withUnit(`v1/charts/${name}`, unit), json: body };
    const figure = el("figure", {}, el("p", { className: "hint" }, "Drawing…"));
    turn = turn.then(async () => {
      try {
        const src = URL.createObjectURL(await (await send(call, signal)).blob());
        signal.addEventListener("abort", () => URL.revokeObjectURL(src));
        figure.replaceChildren(el("img", { src, alt }), commands(call, "The curl for this chart"));
      } catch (error) {
        figure.replaceChildren(el("p", { className: "hint" }, `${alt}: ${explained(error)}`));
      }
    });
    return figure;
  });
  return el("div", { className: "charts" }, figures);
}

export function explained(error, form) {
  const [fault] = error.body?.errors ?? [];
  const control = controlFor(form, fault?.pointer);
  if (control) return `${labelOf(control)}: ${fault.detail}`;
  if (error instanceof Problem) return error.message;
  if (error.name !== "AbortError") console.error(error);
  return "The service could not be reached, or its answer could not be read. Try again.";
}

/** A form, and the place for its results. Each run ends the one before, so that a slow answer never replaces a newer one. */
export class Panel {
  /** `work` is what the form's button runs, if given. */
  constructor(name, work) {
    this.form = document.getElementById(`${name}-form`);
    this.node = document.getElementById(`${name}-result`);
    this.work = work;
    if (work) onSubmit(this.form, () => this.run());
    this.placeholder = [...this.node.childNodes];
  }

  show(...nodes) {
    this.node.ariaBusy = "false";
    this.node.replaceChildren(...nodes.flat(Infinity).filter(Boolean));
  }

  clear() {
    this.running?.abort();
    this.show(this.placeholder);
  }

  /** `work` takes an abort signal and the form, and returns the nodes to show. */
  async run(work = this.work, { reveal = true } = {}) {
    this.running?.abort();
    const { signal } = (this.running = new AbortController());
    this.node.ariaBusy = "true";
    let nodes;
    try {
      nodes = await work(signal, this.form);
    } catch (error) {
      nodes = [verdict("That did not work", false, explained(error, this.form))];
    }
    if (signal.aborted) return;
    this.show(nodes);
    const { top } = this.node.getBoundingClientRect();
    if (reveal && (top < 0 || top > innerHeight - 80)) this.node.scrollIntoView();
  }
}
