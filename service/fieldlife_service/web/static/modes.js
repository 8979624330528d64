// A life for each mode of failure, and for the system.

import { offer } from "./analyses.js";
import { json } from "./api.js";
import { currentReading } from "./data.js";
import { asked, bLife, cell, legend, lifeTiles, quantileCells, supported } from "./figures.js";
import { DISTRIBUTIONS } from "./forms.js";
import { age, parameterName, timeUnit } from "./units.js";
import { button, charts, commands, el, list, number, Panel, percent, range, report, table, texts, verdict, warnings } from "./view.js";

const panel = new Panel("modes", (signal) => run(signal));
const { form } = panel;

const analyse = (without) => panel.run((signal) => run(signal, without));

async function run(signal, without = []) {
  const reading = currentReading();
  const body = { data: reading.data, without, distribution: form.elements.distribution.value, ...asked(form) };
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
    commands([reading.call, call]),
  ];
}

/** A mode's share of the failures by the oldest age seen. */
const shareSeen = ({ shares }) => shares.find(({ time }) => time === currentReading().oldest_age);

function headline({ modes, without, system }, { distribution, confidence }) {
  const kept = modes.filter(({ shares }) => shares.length);
  const scope = without.length ? `Life without ${without.join(", ")}` : "Life with every mode";
  const claim = supported(system)?.replace(/^A/, "a");
  const title = `${scope}: ${claim ?? "limits only"}`;
  const lacking = kept.filter(({ fit }) => !fit.existence.exists).map(({ label }) => label);
  if (lacking.length) return verdict(title, false, `These data give no estimate for ${lacking.join(", ")}.`);
  const [worst] = kept.toSorted((one, other) => shareSeen(other).estimate - shareSeen(one).estimate);
  const share = shareSeen(worst);
  return verdict(title, true,
    kept.length > 1 && share.estimate !== null && `${worst.label} causes ${range(share, percent)} of the failures by ${age(share.time)}.`,
    `These ${percent(confidence)} limits take each mode's life to be ${DISTRIBUTIONS[distribution]}.`);
}

/** A button to put back each removed mode, and one to remove each other while more than one is left. */
const redesigns = ({ modes, without }) =>
  el("p", {}, modes.map(({ label }) => [without.includes(label)
    ? button(`Put back ${label}`, () => analyse(without.filter((one) => one !== label)))
    : modes.length - without.length > 1 && button(`Design out ${label}`, () => analyse([...without, label])), " "]));

function modeTable(modes) {
  const { distribution, quantiles } = modes[0].fit;
  const names = Object.keys(modes.find(({ fit }) => fit.parameters)?.fit.parameters ?? {}).filter((name) => name !== "rate");
  const columns = ["Mode", "Failures", `Share by ${age(currentReading().oldest_age)}`, ...quantiles.map(bLife), ...names.map((name) => parameterName(name, distribution))];
  return table("Each mode, as if it were the only one", columns, modes.map((mode) => [
    mode.label,
    number(mode.fit.failures),
    mode.shares.length ? cell(shareSeen(mode), false, percent) : "removed",
    ...quantileCells(mode.fit),
    ...names.map((name) => (mode.fit.parameters ? cell(mode.fit.parameters[name]) : "no estimate")),
  ]));
}

offer("modes", { label: "By failure mode", panel, suits: ({ data }) => Boolean(data.modes) });
