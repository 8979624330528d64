// The fit: its verdict in plain words, its numbers and its charts.

import { offer } from "./analyses.js";
import { json, Problem } from "./api.js";
import { currentData } from "./data.js";
import { asked, bLife, cell, legend, lifeTiles, quantileCells, supported, tile } from "./figures.js";
import { chosenLife, DISTRIBUTIONS } from "./forms.js";
import { inUnit, parameterName, timeUnit } from "./units.js";
import { charts, commands, list, modelButton, number, Panel, percent, range, report, table, texts, verdict, warnings } from "./view.js";

const panel = new Panel("fit", run);
const { form } = panel;

const inSentence = (distribution) => (distribution === "weibull" ? "Weibull" : distribution.replaceAll("_", " "));
const listed = (distributions, type) => new Intl.ListFormat("en-GB", { type }).format(distributions.map(inSentence));

function request() {
  const life = chosenLife(form);
  return {
    data: currentData(),
    ...life,
    terminated: form.elements.terminated.value === "failure" ? "failure" : undefined,
    ...asked(form, { plain: life.population === "all" && !life.threshold }),
  };
}

async function run(signal) {
  const body = request();
  const call = { path: body.distribution ? "v1/fit" : "v1/compare", json: body };
  const answer = await json(call, signal);
  const fit = answer.ranking?.[0] ?? answer;
  const chosen = { ...body, distribution: fit.distribution };
  const split = fit.population === "mixture" && fit.existence.exists
    && await json({ path: "v1/populations", json: { data: body.data, distribution: fit.distribution } }, signal).catch(refusal);
  // Where some model that the data allow sets no limit at all, only the best one's figures can be given.
  const envelope = answer.envelope && supported(answer.envelope) ? answer.envelope : undefined;
  const life = envelope ?? fit;
  return [
    headline(fit, answer, envelope),
    warnings(fit, form),
    lifeTiles(life, fit.confidence, { form, others: otherTiles(fit, envelope), mean: fit.population !== "limited" && fit.existence.exists, overModels: envelope?.distributions.length > 1 }),
    legend(life),
    charts(
      signal,
      ...(fit.failures ? [["probability", "Probability plot", chosen, timeUnit()]] : []),
      ["reliability", "Reliability against age", chosen, timeUnit()],
      ...(fit.existence.exists && !body.threshold ? [] : [["likelihood", "Likelihood profile", chosen, timeUnit()]]),
    ),
    fit.parameters && table(`Parameters of the ${inSentence(fit.distribution)} fit`, ["Parameter", "Estimate", "Standard error", `${percent(fit.confidence)} ${fit.calibration ? "calibrated " : ""}limits`],
      Object.entries(fit.parameters).map(([name, value]) =>
        [parameterName(name, fit.distribution), number(value.estimate), ...(name in fit.fixed ? ["–", "fixed"] : [number(value.std_error), range(value)])])),
    list(Object.entries(fit.bias_reduced ?? {}).map(([name, value]) => `Without the bias of few failures, the ${name} is ${number(value)}.`), "plain hint"),
    ...(split ? populations(split) : []),
    answer.ranking && [ranking(answer), list(texts(answer, form), "plain hint")],
    report({ ...chosen, data: { ...body.data, modes: undefined } }, timeUnit()),
    modelButton(fit.model, timeUnit(), answer.ranking && `Save the ${inSentence(fit.distribution)} model`),
    commands(call),
  ];
}

function headline(fit, { ranking: fits = [fit], envelope: allowed }, envelope) {
  const name = inSentence(fit.distribution);
  const counts = fit.failures === fit.units ? `From ${number(fit.failures)} failures.` : `${number(fit.failures)} of ${number(fit.units)} units failed.`;
  const limits = `These ${percent(fit.confidence)} limits`;
  const claim = supported(envelope ?? fit);
  if (allowed?.not_fitted.length) {
    return verdict(`The ${listed(allowed.not_fitted)} could not be fitted`, false,
      fits.find(({ distribution }) => distribution === allowed.not_fitted[0]).existence.message,
      `${counts} That is no evidence against a model. The figures below hold only if life is ${
        listed(envelope?.distributions ?? [fit.distribution], "disjunction")}, and may be far from the truth.`);
  }
  if (!fit.existence.exists) {
    const holds = claim && `With ${percent(fit.confidence)} confidence, ${claim.replace(/^A/, "a")}`;
    const under = envelope ? `under the ${listed(envelope.distributions)} alike` : `if life is ${name}`;
    return verdict("These data cannot give an estimate", false, holds && `${holds}, ${under}.`, `${counts} ${fit.existence.message}`,
      fit.bound && !envelope && `The bounds below are for the ${name} distribution.`);
  }
  if ((fit.goodness_of_fit?.p_value ?? 1) < 0.001) {
    return verdict(allowed ? "None of these distributions describes the data well" : `The ${name} fit does not describe these data well`, false,
      `${counts} The figures below may mislead. Try another distribution, or another choice of the units that can fail.`);
  }
  if (allowed && !envelope) {
    const others = fits.filter((one) => !one.existence.exists).map((one) => one.distribution);
    return verdict("These data cannot choose a distribution", false, `${counts} The figures below hold only if life is ${name}.`,
      others.length > 0 && `The ${listed(others)} cannot be estimated, and cannot be ruled out.`);
  }
  const models = envelope?.distributions ?? [fit.distribution];
  const basis = models.length > 1
    ? `${limits} hold under each model tried that the data allow: ${listed(models)}.`
    : `${limits} ${envelope ? `are those of the ${name}, since the data rule out the other models tried` : `hold only if life is ${name}, as you chose`}.`;
  return verdict(claim ?? `${DISTRIBUTIONS[fit.distribution]} life`, true, `${counts} ${basis}`, trend(fits.filter((one) => models.includes(one.distribution))));
}

/** What the failure rate does with age, as far as all these fits agree. */
function trend(fits) {
  const [{ population }] = fits;
  if (population === "mixture") return "An early population fails first, and the rest follow a later life.";
  const whose = population === "limited" ? "Among the units that can fail, the" : "The";
  const constant = fits.some((fit) => fit.distribution === "exponential");
  if (constant && fits.length === 1) return `${whose} failure rate is taken to be the same at every age.`;
  const weibull = fits.find((fit) => fit.distribution === "weibull" && fit.parameters && !("shape" in fit.fixed));
  if (!weibull) return "";
  const { lower, upper } = weibull.parameters.shape;
  if (!constant && lower > 1) return `${whose} failure rate rises over the ages seen, as it does with wear.`;
  if (!constant && (upper ?? Infinity) < 1) return `${whose} failure rate falls over the ages seen, as with early defects.`;
  return "The data do not show whether the failure rate rises or falls with age.";
}

/** The figures that belong to one model. Beside limits over several, each says which. */
function otherTiles(fit, envelope) {
  const { parameters, bound, confidence, distribution } = fit;
  const own = (name) => (envelope?.distributions.length > 1 ? `${name}, if ${inSentence(distribution)}` : name);
  const fraction = fit.population === "mixture" ? "Units in the early population" : "Units that can fail";
  const limit = bound && { estimate: null, lower: null, upper: null, [bound.side]: bound.value };
  const boundName = bound && (bound.parameter === "mean" ? inUnit("Mean life") : `The ${parameterName(bound.parameter, distribution)}`);
  return [
    parameters?.fraction && tile(own(fraction), parameters.fraction, confidence, { format: percent }),
    parameters?.threshold && tile(inUnit("Threshold"), parameters.threshold, confidence),
    bound && (bound.parameter === "threshold"
      ? [boundName, range(limit), "the first failure"]
      : tile(own(boundName), limit, confidence, { far: bound.parameter === "mean" && fit.extrapolated.mean_life })),
  ];
}

// The fit stands even where its populations cannot be tested, as under field conditions.
function refusal(error) {
  if (!(error instanceof Problem)) throw error;
  return { test: { p_value: null, reason: error.message }, failures: [], notices: [] };
}

function populations(split) {
  const { test, failures } = split;
  const clear = test.p_value !== null && test.p_value <= 0.05;
  const title = test.p_value === null ? "Two populations were not tested against one" : `Two populations ${clear ? "beat" : "do not clearly beat"} one`;
  const shown = failures.filter((_, place) => place % Math.ceil(failures.length / 40) === 0);
  return [
    verdict(title, clear, test.reason ?? `p = ${number(test.p_value)}, from ${test.replications} simulated samples of one population.`, texts(split, form).join(" ")),
    shown.length > 0 && table(`The likely population of ${shown.length < failures.length ? "some failures" : "each failure"}`,
      [inUnit("Age"), "Units", "Population", "Chance that it is early"],
      shown.map((row) => [row.lower === row.upper ? number(row.upper) : `${number(row.lower)} to ${number(row.upper)}`,
        number(row.count), row.population, percent(row.early_probability)])),
  ];
}

function ranking({ ranking: fits, standings, envelope }) {
  const shown = fits[0].quantiles.slice(0, 1);
  return table("Models compared", ["Distribution", "Allowed", "AICc behind", ...shown.map(bLife), inUnit("Mean life")], fits.map((fit, place) => [
    DISTRIBUTIONS[fit.distribution],
    envelope?.distributions.includes(fit.distribution) ? "yes" : (envelope?.not_fitted.includes(fit.distribution) ?? true) ? "not fitted" : "no",
    fit.existence.exists ? (standings[place].aicc_difference?.toFixed(1) ?? "–") : fit.existence.reason.replaceAll("_", " "),
    ...quantileCells(fit).slice(0, 1),
    cell(fit.mean_life, fit.extrapolated?.mean_life),
  ]));
}

offer("pooled", { label: "All units as one", panel });
