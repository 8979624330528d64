// A comparison of the groups that a column names.

import { offer } from "./analyses.js";
import { json } from "./api.js";
import { currentReading } from "./data.js";
import { asked, bLife, cell, legend, quantileCells, tile } from "./figures.js";
import { DISTRIBUTIONS } from "./forms.js";
import { inUnit, timeUnit } from "./units.js";
import { charts, commands, number, Panel, percent, report, table, testTable, tiles, verdict, warnings } from "./view.js";

const panel = new Panel("groups", run);
const { form } = panel;

const factors = ({ relations }) => Object.keys(relations).filter((name) => relations[name] === "factor");

function prepare(reading) {
  const { by } = form.elements;
  by.replaceChildren(...factors(reading).map((name) => new Option(name, name, false, name === by.value)));
}

async function run(signal) {
  const { data, call: reading } = currentReading();
  const { by: { value: by }, distribution: { value: distribution } } = form.elements;
  const body = { data, by, distribution, ...asked(form, { oldest: false }) };
  const call = { path: "v1/groups", json: body };
  const result = await json(call, signal);
  const { groups, life_ratios: ratios, tests } = result;
  const test = tests.same_distribution ?? tests.log_rank;
  const rejects = (one) => Boolean(one) && one.p_value < 1 - body.confidence;
  // The log-rank test assumes no distribution, so a difference that it confirms does not hang on the one chosen.
  const isSure = rejects(test) && rejects(tests.log_rank ?? test);
  const title = isSure ? `Life differs by ${by}` : rejects(test) || rejects(tests.log_rank) ? `Life may differ by ${by}` : `These data show no clear difference by ${by}`;
  const chances = [
    tests.same_distribution && `${percent(tests.same_distribution.p_value)} with ${DISTRIBUTIONS[distribution]} lives`,
    tests.log_rank && `${percent(tests.log_rank.p_value)} with no distribution assumed`,
  ].filter(Boolean);
  return [
    verdict(title, isSure, test && `If the groups were alike, so large a difference would have a chance of ${chances.join(", and ")}.`,
      !isSure && "That does not prove the groups alike: the limits of the ratio say how large a difference remains possible."),
    warnings(result, form),
    tiles(ratios.slice(0, 6).map((one) => tile(`Life of ${one.label} ÷ ${groups[0].label}`, one, body.confidence))),
    charts(signal, ["groups", "Each group on one paper", body, timeUnit()]),
    table("Groups", [by, "Units", "Failures", ...groups[0].fit.quantiles.map(bLife), inUnit("Mean life")], groups.map(({ label, fit }) =>
      [label, number(fit.units), number(fit.failures), ...quantileCells(fit), cell(fit.mean_life, fit.extrapolated.mean_life)])),
    legend(...groups.map(({ fit }) => fit)),
    testTable([
      ["The groups have one distribution", tests.same_distribution],
      ["They have one spread", tests.same_spread],
      ["Given one spread, they have one location", tests.same_location],
      ["They have one life, by the log-rank test", tests.log_rank],
    ]),
    report(body, timeUnit()),
    commands([reading, call]),
  ];
}

offer("groups", { label: "By group", panel, prepare, suits: (reading) => factors(reading).length > 0 });
