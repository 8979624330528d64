// The unit of the current data's ages, and figures that carry it.

import { number } from "./view.js";

const AGES = ["mean", "scale", "guarantee_time", "threshold"];
export const ON_PLAIN_TIME = ["normal", "logistic", "smallest_extreme_value"];
let named;

export function setTimeUnit(unit) {
  named = unit || undefined;
}

/** The unit, such as "hours", if the file or the user has named it. */
export const timeUnit = () => named;

/** What `render` makes of figures in a unit other than the current data's. */
export function withTimeUnit(unit, render) {
  const current = named;
  setTimeUnit(unit);
  try {
    return render();
  } finally {
    named = current;
  }
}

export const unitWords = () => named ?? "time units";
export const inUnit = (name) => `${name} (${unitWords()})`;
export const age = (time) => `${number(time)} ${time === 1 ? unitWords().replace(/s\b/, "") : unitWords()}`;

export const perUnit = (name) => `${name} (per ${age(1).slice(2)})`;

export function parameterName(name, distribution) {
  const bare = name.replace(/^(early|late)_/, "");
  const words = name.replaceAll("_", " ");
  if (AGES.includes(bare) || (ON_PLAIN_TIME.includes(distribution) && ["mu", "sigma"].includes(bare))) return inUnit(words);
  if (bare === "rate") return perUnit(words);
  return bare === "mu" ? `${words} (log ${unitWords()})` : words;
}
