// Life against the stresses of an accelerated test, and life in use.

import { offer } from "./analyses.js";
import { json } from "./api.js";
import { STRESSES } from "./columns.js";
import { currentReading } from "./data.js";
import { asked, hasLimits, lifeTiles, quantileSentence, tile } from "./figures.js";
import { DISTRIBUTIONS, refuse, required } from "./forms.js";
import { timeUnit } from "./units.js";
import { charts, commands, el, number, onSubmit, Panel, percent, range, report, table, testTable, tiles, verdict, warnings } from "./view.js";

const panel = new Panel("stress", run);
const { form } = panel;
const RELATIONS = { arrhenius: "the Arrhenius relation", log: "a power law", linear: "a linear relation" };
let columns = [];

const described = (at) => Object.entries(at).map(([name, value]) => `${name} = ${value}`).join(", ");
const stresses = () => columns.filter(({ relation }) => relation in STRESSES);

/** A field for each column's value in use. A group takes part only once one of its levels is chosen. */
function prepare({ data, relations }, isSameFile) {
  const earlier = isSameFile ? columns : [];
  columns = Object.entries(relations).map(([column, relation], place) => {
    const name = `at${place}`;
    const levels = relation === "factor" && [...new Set(data.covariates[column])].slice(0, 100);
    const input = levels ? el("select", { name }, new Option("All pooled", ""), levels.map((level) => new Option(level))) : el("input", { name });
    input.value = earlier.find((one) => one.column === column && one.relation === relation)?.input.value ?? "";
    return { column, relation, input };
  });
  form.querySelector(".columns").replaceChildren(...columns.map(({ column, input }) => el("label", {}, `${column} in service`, input)));
}

/** The terms, and the condition of use if it is given. */
function chosen() {
  const used = columns.filter(({ relation, input }) => relation in STRESSES || input.value);
  const terms = used.map(({ column, relation }) => ({ column, relation }));
  if (!stresses().some(({ input }) => input.value.trim())) return { terms, at: [] };
  const value = ({ relation, input }) => {
    if (!input.value.trim()) refuse(input, "give a value in service for every stress, or for none.");
    return relation === "factor" ? input.value : required(form, input.name, { signed: true });
  };
  return { terms, at: [Object.fromEntries(used.map((term) => [term.column, value(term)]))] };
}

/** No file says where the product is used, and every figure of life hangs on it. */
function askForUse() {
  const fields = columns.map(({ column, relation, input }) => {
    const copy = Object.assign(input.cloneNode(true), { value: input.value, required: relation in STRESSES });
    copy.oninput = () => { input.value = copy.value; };
    return el("label", {}, `${column} in service`, copy);
  });
  const reply = el("form", { className: "reply" }, fields, el("button", {}, "Give life in service"));
  onSubmit(reply, () => panel.run(run));
  return reply;
}

function headline({ existence, predictions: [use], tests, distribution, failures, units, confidence }) {
  const counts = `${number(failures)} of ${number(units)} units failed.`;
  if (!existence.exists) return verdict("These data cannot give every estimate", false, `${counts} ${existence.message}`);
  if (!use) return verdict("At what stress is the product used?", false, `${counts} The test is fitted below. Give the stress in service to get life there.`);
  const relations = stresses().map(({ column, relation }) => `${RELATIONS[relation]} in ${column}`).join(" and ");
  const first = use.quantiles.find(hasLimits);
  const isFar = use.extrapolated.quantiles[use.quantiles.indexOf(first)];
  const pooled = columns.filter(({ relation, input }) => relation === "factor" && !input.value).map(({ column }) => column);
  const isRejected = [tests.relation, tests.common_spread].some((test) => test && test.p_value < 1 - confidence);
  return verdict(first ? `At ${described(use.at)}, ${quantileSentence(first)}${isFar ? " (extrapolated)" : ""}` : `Life at ${described(use.at)}`, !isRejected,
    `${counts} These ${percent(confidence)} limits hold only if life is ${DISTRIBUTIONS[distribution]}, with ${relations}.`,
    isRejected && "The tests below speak against that model.",
    pooled.length > 0 && `Units are pooled over ${pooled.join(" and ")}. Choose the one in service to allow for it.`);
}

async function run(signal) {
  const { data, call: reading } = currentReading();
  const body = { data, ...chosen(), distribution: form.elements.distribution.value, ...asked(form, { oldest: false }) };
  const call = { path: "v1/regression", json: body };
  const result = await json(call, signal);
  const { predictions: [use], tests, confidence } = result;
  const limits = `${percent(confidence)} limits`;
  const bounds = result.bounds.map(({ parameter, side, value }) => [parameter, { estimate: null, lower: null, upper: null, [side]: value }]);
  const estimates = [...Object.entries({ ...result.coefficients, ...result.parameters, ...result.determined }), ...bounds];
  const isEnergy = (name) => result.terms[name] === "arrhenius";
  const energies = estimates.filter(([name]) => isEnergy(name)).map(([, value]) => tile("Activation energy (eV)", value, confidence));
  const chart = (name, alt) => [name, alt, body, timeUnit()];
  return [
    headline(result),
    !use && askForUse(),
    warnings(result, form),
    use ? lifeTiles(use, confidence, { others: energies }) : energies.length > 0 && tiles(energies),
    charts(signal, chart("life_stress", "Life against stress"), chart("conditions", "Each condition on one paper"), chart("regression_residuals", "Residuals")),
    estimates.length > 0 && table("Coefficients of log life", ["Coefficient", "Estimate", "Standard error", limits],
      estimates.map(([name, value]) => [isEnergy(name) ? `${name} (eV)` : name, number(value.estimate), number(value.std_error), range(value)])),
    use && result.acceleration_factors.length > 0 && table("Acceleration factors", ["Tested at", "Units", "Failures", "Factor", limits],
      result.acceleration_factors.map((one) => [described(one.at), number(one.units), number(one.failures), number(one.estimate), range(one)])),
    testTable([
      ...Object.entries(tests.terms).map(([name, test]) => [`${name} has no effect`, test]),
      ["The spread is the same at every condition", tests.common_spread],
      ["Life follows the chosen relation", tests.relation],
    ]),
    report(body, timeUnit()),
    commands([reading, call]),
  ];
}

offer("stress", { label: "Against stress", panel, prepare, suits: ({ relations }) => Object.values(relations).some((one) => one in STRESSES) });
