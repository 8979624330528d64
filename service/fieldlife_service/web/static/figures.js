// The figures of a life, with those that the data support ahead of those that rest on the model.

import { currentReading } from "./data.js";
import { numbers, optional, share } from "./forms.js";
import { age, inUnit, perUnit, unitWords } from "./units.js";
import { el, number, percent, range, tiles } from "./view.js";

// Where nearly every unit may have failed by the oldest age, that share says little.
const MOST_FAILED = 0.9;

export const hasLimits = ({ lower, upper }) => lower !== null || upper !== null;
export const bLife = ({ probability }) => inUnit(`B${number(100 * probability)} life`);
const complement = (value) => (value === null ? null : 1 - value);
const failed = ({ estimate, lower, upper }) => ({ estimate: complement(estimate), lower: complement(upper), upper: complement(lower) });
const askedTimes = (form) => (form.elements.times ? numbers(form, "times") : []);

/** What a form asks of a life. */
export const wanted = (form) => ({
  confidence: share(form, "confidence"),
  quantiles: numbers(form, "quantiles").map((value) => share(form, "quantiles", value)),
  times: askedTimes(form),
  given_age: form.elements.given_age && optional(form, "given_age"),
});

/** The same for the current data, adding the age at which the share failed says most. Only a `plain` model has calibrated limits. */
export function asked(form, { oldest = true, plain = true } = {}) {
  const { headline_age: headlineAge, usual_interval: interval, data } = currentReading();
  const added = oldest && headlineAge > 0 ? [headlineAge] : [];
  return {
    interval: plain && !(data.sales_lag || data.reporting_delay || data.warranty) ? interval : undefined,
    ...wanted(form),
    times: [...new Set([...askedTimes(form), ...added])],
  };
}

function whichUnits() {
  const { data } = currentReading();
  const truncated = data.right_truncation?.some((end) => end !== null) || data.shipments?.some((lot) => !lot.shipped);
  return truncated ? "of the units that ever fail do so" : "of units fail";
}

export const quantileSentence = (value) => `${percent(value.probability)} ${whichUnits()} by an age of ${range(value)} ${unitWords()}`;

/** The share failed by the headline age, or else a quantile within the data. Undefined if neither has a limit. */
export function supported({ quantiles, reliability, extrapolated }) {
  if (!extrapolated) return undefined;
  const last = reliability.find((value) => value.time === currentReading().headline_age && hasLimits(value));
  const near = quantiles.find((value, place) => !extrapolated.quantiles[place] && hasLimits(value));
  if (near && (!last || 1 - last.lower > MOST_FAILED)) return quantileSentence(near);
  return last && `${range(failed(last), percent)} ${whichUnits()} by ${age(last.time)}${
    extrapolated.reliability[reliability.indexOf(last)] ? " (extrapolated)" : ""}`.replace(/^a/, "A");
}

/** `rangeOnly` leaves out the estimate, where other models that fit as well would give a very different one. */
export function tile(name, value, confidence, { format = number, far = false, rangeOnly = false } = {}) {
  if (!hasLimits(value) && (value.estimate === null || rangeOnly)) return [name, "Not known", "the data set no limit", far, true];
  if (value.estimate === null || rangeOnly) return [name, range(value, format), `${percent(confidence)} confidence`, far];
  return [name, format(value.estimate), `${percent(confidence)} limits: ${range(value, format)}`, far];
}

/** `others` are further tiles. `overModels` says that the limits are those of several models. */
export function lifeTiles(life, confidence, { others = [], mean = true, overModels = false, form } = {}) {
  const { extrapolated: marks, remaining: left } = life;
  const one = (name, value, far, format) =>
    tile(name, value, confidence, { format, far, rangeOnly: overModels && (far || !hasLimits(value)) });
  const isAsked = ({ time }) => !form || askedTimes(form).includes(time);
  const isWeak = ([, , , far, unknown]) => Boolean(far || unknown);
  const strongFirst = (...all) => tiles(all.flat().filter(Boolean).toSorted((first, second) => isWeak(first) - isWeak(second)));
  return [
    strongFirst(
      life.reliability.map((value, place) =>
        !isAsked(value) && hasLimits(value) && one(`Failed by ${age(value.time)}`, failed(value), marks?.reliability[place], percent)),
      life.reliability.flatMap((value, place) => (isAsked(value) ? [
        one(`Reliability at ${age(value.time)}`, value, marks?.reliability[place], percent),
        one(perUnit(`Hazard at ${age(value.time)}`), life.hazard[place], marks?.reliability[place]),
      ] : [])),
      life.quantiles.map((value, place) => one(bLife(value), value, marks?.quantiles[place])),
      [mean && life.mean_life && one(inUnit("Mean life"), life.mean_life, marks?.mean_life)],
      others,
    ),
    left && [el("h3", {}, `For a unit that still works at ${age(left.age)}`), strongFirst(
      left.reliability.map((value, place) =>
        isAsked(value) && one(`Lasts a further ${age(value.time)}`, value, left.extrapolated?.reliability[place], percent)),
      left.quantiles.map((value, place) => one(`Remaining ${bLife(value)}`, value, left.extrapolated?.quantiles[place])),
      [mean && one(inUnit("Mean remaining life"), left.mean_life, left.extrapolated?.mean_life)],
    )],
  ];
}

/** An estimate with its limits, for a table. */
export function cell(value, far = false, format = number) {
  if (!value || (value.estimate === null && !hasLimits(value))) return "–";
  const [main, limits] = value.estimate === null ? [range(value, format)] : [format(value.estimate), value.std_error !== 0 && range(value, format)];
  return el("span", { className: far ? "figure far" : "figure" }, far && el("em", {}, "extrapolated"), main, el("small", {}, limits));
}

export const quantileCells = (fit) => fit.quantiles.map((value, place) => cell(value, fit.extrapolated?.quantiles[place]));

/** Says what the mark means, if any of the lives has one. */
export function legend(...lives) {
  const marks = lives.flatMap((life) => [life.extrapolated, life.remaining?.extrapolated]).filter(Boolean);
  return marks.some((mark) => mark.mean_life || [...mark.quantiles, ...mark.reliability].includes(true))
    && el("p", { className: "hint" }, `The data end at ${age(Math.max(...marks.map((mark) => mark.oldest_age)))}. `,
      "An extrapolated figure lies far beyond that, where the data can neither test a model nor show that every unit will fail.");
}
