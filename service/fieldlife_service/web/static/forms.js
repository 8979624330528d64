// Reading forms. A number that could be read in two ways is refused, never guessed.

import { Problem } from "./api.js";
import { labelOf } from "./view.js";

export const DISTRIBUTIONS = {
  exponential: "Exponential",
  weibull: "Weibull",
  lognormal: "Lognormal",
  loglogistic: "Loglogistic",
  gamma: "Gamma",
  normal: "Normal",
  logistic: "Logistic",
  smallest_extreme_value: "Smallest extreme value",
};

const POPULATIONS = { all: "All of them", limited: "Only a defective fraction", mixture: "All, as an early and a late population" };

// Fields that several forms share are written once.
for (const slot of document.querySelectorAll("slot")) slot.replaceWith(document.getElementById(slot.name).content.cloneNode(true));

// A menu that has no choice of its own starts at the Weibull.
for (const select of document.querySelectorAll("select[name=distribution], select[name=population]")) {
  const isEmpty = !select.length;
  for (const [value, text] of Object.entries(select.name === "population" ? POPULATIONS : DISTRIBUTIONS)) {
    const isDefault = isEmpty && value === "weibull";
    if (value !== select.dataset.without) select.append(new Option(text, value, isDefault, isDefault));
  }
}

export function refuse(input, advice) {
  input.focus();
  throw new Problem({ detail: `${labelOf(input)}: ${advice}` });
}

function parsed(input, text, { signed = false } = {}) {
  if (!/^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(signed ? text.replace(/^-/, "") : text)) {
    refuse(input, `"${text}" is not a plain number. Use a decimal point and no thousands marks.`);
  }
  return Number(text);
}

/** The number in a field, or undefined if it is empty. */
export function optional(form, name, how) {
  const input = form.elements[name];
  return input.value.trim() ? parsed(input, input.value.trim(), how) : undefined;
}

export const required = (form, name, how) => optional(form, name, how) ?? refuse(form.elements[name], "give a number.");

/** Numbers parted by semicolons, or by a comma and a space. A bare comma or space may be inside a number. */
export function numbers(form, name) {
  const input = form.elements[name];
  return input.value.split(/;|,\s/).map((text) => text.trim()).filter(Boolean).map((text) => parsed(input, text));
}

export function share(form, name, percent = required(form, name)) {
  if (!(percent > 0 && percent < 100)) refuse(form.elements[name], "give a percentage above 0 and below 100.");
  return Number((percent / 100).toPrecision(12));
}

const SPREADS = { exponential: null, weibull: "shape", loglogistic: "shape", gamma: "shape" };
const spreadName = (distribution) => (distribution in SPREADS ? SPREADS[distribution] : "sigma");
export const spreadOf = (form) => spreadName(form.elements.distribution.value);

/** The `fixed` of a request, from a field for a known spread. Undefined if it is empty. */
export function knownSpread(form, name, distribution) {
  const value = optional(form, name);
  if (value === undefined) return undefined;
  if (!distribution || !spreadName(distribution)) refuse(form.elements[name], "choose a distribution that has a shape or sigma, or leave this empty.");
  return { [spreadName(distribution)]: value };
}

/** The life that a form describes. */
export function chosenLife(form) {
  const { distribution: { value: distribution }, population: { value: population }, spread: input, threshold } = form.elements;
  const fixed = knownSpread(form, "spread", distribution);
  if (fixed && population === "mixture") refuse(input, "each of two populations has its own, so leave this empty.");
  if (threshold.value && !distribution) refuse(threshold, "choose a distribution for a threshold, such as the Weibull.");
  return { distribution: distribution || undefined, fixed, population, threshold: threshold.value ? true : undefined };
}

/** The field for a distribution's spread follows the choice. A guess of one's spread is never kept for another. */
export function followDistribution(form) {
  const { distribution, spread: input } = form.elements;
  distribution.addEventListener("change", () => {
    input.value = "";
    input.labels[0].hidden = !spreadOf(form);
    input.labels[0].firstChild.textContent = `Guess of ${spreadOf(form) === "shape" ? "the shape" : "sigma"}`;
  });
}

/** The spread under the API's name for it, or undefined if there is none. */
export function spread(form, read = optional) {
  const value = spreadOf(form) ? read(form, "spread") : undefined;
  return value === undefined ? undefined : { [spreadOf(form)]: value };
}
