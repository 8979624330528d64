// Life against the stresses of an accelerated test, and life in use.

import { offer } from "./analyses.js";
import { json } from "./api.js";
import { Conditions, described, isStress, termsOf } from "./conditions.js";
import { currentReading } from "./data.js";
import { asked, hasLimits, lifeTiles, quantileSentence, tile } from "./figures.js";
import { chosenLife, DISTRIBUTIONS, optional } from "./forms.js";
import { ON_PLAIN_TIME, timeUnit } from "./units.js";
import { charts, commands, el, modelButton, number, onSubmit, Panel, percent, range, report, table, testTable, tiles, verdict, warnings } from "./view.js";

const panel = new Panel("stress", run);
const { form } = panel;
const conditions = new Conditions(form);
const RELATIONS = { arrhenius: "the Arrhenius relation", log: "a power law", linear: "a linear relation" };
const POPULATIONS = { limited: "one fraction that can fail", mixture: "one early fraction" };

const stresses = () => conditions.columns.filter(isStress);

function prepare(reading, isSameFile) {
  conditions.offer(termsOf(reading), isSameFile);
  form.querySelector(".known").replaceChildren(...stresses().map(({ column, relation }, place) =>
    el("label", { className: "wide" }, `Known ${relation === "arrhenius" ? `activation energy of ${column}, eV` : `coefficient of ${column}`}`,
      el("input", { name: `known${place}`, placeholder: "unknown" }))));
}

function request() {
  const life = chosenLife(form);
  const known = stresses().map(({ column }, place) => [column, optional(form, `known${place}`, { signed: true })]).filter(([, value]) => value !== undefined);
  const plain = life.population === "all" && !life.threshold && life.distribution !== "gamma";
  return { data: currentReading().data, ...conditions.chosen(), ...life, fixed: { ...life.fixed, ...Object.fromEntries(known) }, ...asked(form, { oldest: false, plain }) };
}

/** No file says where the product is used, and every figure of life hangs on it. */
function askForUse() {
  const fields = conditions.columns.map(({ label, relation, input }) => {
    const copy = Object.assign(input.cloneNode(true), { value: input.value, required: isStress({ relation }) });
    copy.oninput = () => { input.value = copy.value; };
    return el("label", {}, label, copy);
  });
  const reply = el("form", { className: "reply" }, fields, el("button", {}, "Give life in service"));
  onSubmit(reply, () => panel.run(run));
  return reply;
}

function headline({ existence, predictions: [use], tests, distribution, failures, units, confidence }, { terms, fixed, population, threshold }) {
  const counts = `${number(failures)} of ${number(units)} units failed.`;
  if (!existence.exists) return verdict("These data cannot give every estimate", false, `${counts} ${existence.message}`);
  if (!use) return verdict("At what stress is the product used?", false, `${counts} The test is fitted below. Give the stress in service to get life there.`);
  const assumed = new Intl.ListFormat("en-GB").format([
    ...stresses().map(({ column, relation }) => `${RELATIONS[relation]} in ${column}`),
    POPULATIONS[population],
    threshold && "one threshold",
    ...Object.entries(fixed).map(([name, value]) => (name in use.at ? `a coefficient of ${value} for ${name}` : `a ${name} of ${value}`)),
  ].filter(Boolean));
  const first = use.quantiles.find(hasLimits);
  const isFar = use.extrapolated.quantiles[use.quantiles.indexOf(first)];
  const isRejected = [tests.relation, tests.common_spread].some((test) => test && test.p_value < 1 - confidence);
  return verdict(first ? `At ${described(use.at)}, ${quantileSentence(first)}${isFar ? " (extrapolated)" : ""}` : `Life at ${described(use.at)}`, !isRejected,
    `${counts} These ${percent(confidence)} limits hold only if life is ${DISTRIBUTIONS[distribution]}, with ${assumed}.`,
    isRejected && "The tests below speak against that model.",
    conditions.pooled(terms));
}

async function run(signal) {
  const [{ call: reading }, body] = [currentReading(), request()];
  const call = { path: "v1/regression", json: body };
  const result = await json(call, signal);
  const { predictions: [use], tests, confidence } = result;
  const limits = `${percent(confidence)} limits`;
  const bounds = result.bounds.map(({ parameter, side, value }) => [parameter, { estimate: null, lower: null, upper: null, [side]: value }]);
  const estimates = [...Object.entries({ ...result.coefficients, ...result.parameters, ...result.determined }), ...bounds];
  const onLogTime = !ON_PLAIN_TIME.includes(body.distribution);
  const isEnergy = (name) => onLogTime && result.terms[name] === "arrhenius";
  const energies = estimates.filter(([name]) => isEnergy(name) && !(name in body.fixed)).map(([, value]) => tile("Activation energy (eV)", value, confidence));
  const chart = (name, alt) => [name, alt, body, timeUnit()];
  return [
    headline(result, body),
    !use && askForUse(),
    warnings(result, form),
    use ? lifeTiles(use, confidence, { others: energies, mean: body.population !== "limited" }) : energies.length > 0 && tiles(energies),
    charts(signal, chart("life_stress", "Life against stress"), chart("conditions", "Each condition on one paper"), chart("regression_residuals", "Residuals")),
    estimates.length > 0 && table(`Coefficients of ${onLogTime ? "log " : ""}life`, ["Coefficient", "Estimate", "Standard error", limits],
      estimates.map(([name, value]) => [isEnergy(name) ? `${name} (eV)` : name, number(value.estimate), ...(name in body.fixed ? ["–", "fixed"] : [number(value.std_error), range(value)])])),
    use && result.acceleration_factors.length > 0 && table("Acceleration factors", ["Tested at", "Units", "Failures", "Factor", limits],
      result.acceleration_factors.map((one) => [described(one.at), number(one.units), number(one.failures), number(one.estimate), range(one)])),
    testTable([
      ...Object.entries(tests.terms).map(([name, test]) => [`${name} has no effect`, test]),
      ["The spread is the same at every condition", tests.common_spread],
      ["Life follows the chosen relation", tests.relation],
    ]),
    report(body, timeUnit()),
    modelButton(result.model, timeUnit()),
    commands([reading, call]),
  ];
}

offer("stress", { label: "Against stress", panel, prepare, suits: ({ relations }) => Object.values(relations).some((relation) => isStress({ relation })) });
