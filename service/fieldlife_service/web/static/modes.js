// A life for each mode of failure, and for the system.

import { offer } from "./analyses.js";
import { json } from "./api.js";
import { Conditions, described, termsOf } from "./conditions.js";
import { currentReading } from "./data.js";
import { asked, bLife, cell, legend, lifeTiles, quantileCells, supported } from "./figures.js";
import { DISTRIBUTIONS, knownSpread } from "./forms.js";
import { age, parameterName, timeUnit } from "./units.js";
import { button, charts, commands, el, list, modelButton, number, Panel, percent, range, report, table, texts, verdict, warnings } from "./view.js";

const panel = new Panel("modes", (signal) => run(signal));
const { form } = panel;

const conditions = new Conditions(form);
let labels = [];

function prepare(reading, isSameFile) {
  conditions.offer(termsOf(reading), isSameFile);
  labels = [...new Set(reading.data.modes)].filter((label) => label !== null).slice(0, 20);
  form.querySelector(".known").replaceChildren(...labels.flatMap((label, place) => [
    el("label", {}, `Life of ${label}`, el("select", { name: `life${place}` }, new Option("As above", ""), Object.entries(DISTRIBUTIONS).map(([value, text]) => new Option(text, value)))),
    el("label", {}, `Known shape or sigma of ${label}`, el("input", { name: `spread${place}`, placeholder: "unknown" })),
  ]));
}

/** Stresses and groups take part once their values in service are given. */
function request(without) {
  const { distribution: { value: distribution } } = form.elements;
  const own = (place) => form.elements[`life${place}`].value;
  const byMode = (read) => Object.fromEntries(labels.map((label, place) => [label, read(place)]).filter(([, value]) => value));
  const use = conditions.chosen();
  return {
    data: currentReading().data,
    without,
    distribution,
    distributions: byMode(own),
    fixed: byMode((place) => knownSpread(form, `spread${place}`, own(place) || distribution)),
    ...(use.at.length && use),
    ...asked(form, { plain: !use.at.length }),
  };
}

const analyse = (without) => panel.run((signal) => run(signal, without));

async function run(signal, without = []) {
  const [reading, body] = [currentReading(), request(without)];
  const call = { path: "v1/modes", json: body };
  const result = await json(call, signal);
  return [
    headline(result, body),
    warnings(result, form),
    lifeTiles(result.system, body.confidence, { form }),
    legend(result.system),
    redesigns(result),
    charts(signal, ["modes", "The modes and their sum", body, timeUnit()]),
    modeTable(result.modes),
    list(result.modes.filter(({ fit }) => !fit.existence.exists).map(({ label, fit }) =>
      `${label}: ${fit.existence.message} ${texts(fit, form).join(" ")}`), "warnings"),
    report(body, timeUnit()),
    modelButton(result.model, timeUnit()),
    commands([reading.call, call]),
  ];
}

/** A mode's share of the failures by the oldest age seen. */
const shareSeen = ({ shares }) => shares.find(({ time }) => time === currentReading().oldest_age);

function headline({ modes, without, system }, { confidence, terms, at }) {
  const kept = modes.filter(({ shares }) => shares.length);
  const scope = without.length ? `Life without ${without.join(", ")}` : "Life with every mode";
  const claim = supported(system)?.replace(/^A/, "a");
  const title = `${scope}${at ? `, at ${described(at[0])}` : ""}: ${claim ?? "limits only"}`;
  const lacking = kept.filter(({ fit }) => !fit.existence.exists).map(({ label }) => label);
  if (lacking.length) return verdict(title, false, `These data give no estimate for ${lacking.join(", ")}.`);
  const [worst] = kept.toSorted((one, other) => shareSeen(other).estimate - shareSeen(one).estimate);
  const share = shareSeen(worst);
  const life = ({ fit }) => DISTRIBUTIONS[fit.distribution] + Object.entries(fit.fixed).map(([name, value]) => ` with a ${name} of ${value}`).join("");
  const lives = new Set(kept.map(life)).size > 1 ? `life to be ${kept.map((mode) => `${life(mode)} for ${mode.label}`).join(", and ")}` : `each mode's life to be ${life(worst)}`;
  return verdict(title, true,
    kept.length > 1 && share.estimate !== null && `${worst.label} causes ${range(share, percent)} of the failures by ${age(share.time)}.`,
    `These ${percent(confidence)} limits take ${lives}.`,
    conditions.pooled(terms));
}

/** A button to put back each removed mode, and one to remove each other while more than one is left. */
const redesigns = ({ modes, without }) =>
  el("p", {}, modes.map(({ label }) => [without.includes(label)
    ? button(`Put back ${label}`, () => analyse(without.filter((one) => one !== label)))
    : modes.length - without.length > 1 && button(`Design out ${label}`, () => analyse([...without, label])), " "]));

function modeTable(modes) {
  const { distribution, quantiles } = modes[0].fit;
  const namesIn = (read) => [...new Set(modes.flatMap((mode) => Object.keys(read(mode) ?? {})))].filter((name) => !["rate", "intercept"].includes(name));
  const [names, slopes] = [namesIn(({ fit }) => fit.parameters), namesIn(({ coefficients }) => coefficients)];
  const columns = ["Mode", "Failures", `Share by ${age(currentReading().oldest_age)}`, ...quantiles.map(bLife),
    ...names.map((name) => parameterName(name, distribution)), ...slopes.map((name) => `Coefficient of ${name}`)];
  return table("Each mode, as if it were the only one", columns, modes.map((mode) => [
    mode.label,
    number(mode.fit.failures),
    mode.shares.length ? cell(shareSeen(mode), false, percent) : "removed",
    ...quantileCells(mode.fit),
    ...names.map((name) => (mode.fit.parameters ? cell(mode.fit.parameters[name]) : "no estimate")),
    ...slopes.map((name) => cell(mode.coefficients[name])),
  ]));
}

offer("modes", { label: "By failure mode", panel, prepare, suits: ({ data }) => Boolean(data.modes) });
