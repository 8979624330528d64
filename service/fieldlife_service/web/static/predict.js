// Life from a saved model, with no data.

import { json } from "./api.js";
import { Conditions, described } from "./conditions.js";
import { legend, lifeTiles, wanted } from "./figures.js";
import { DISTRIBUTIONS, refuse } from "./forms.js";
import { withTimeUnit } from "./units.js";
import { commands, number, Panel, verdict, warnings } from "./view.js";

const panel = new Panel("predict", run);
const { form } = panel;
const conditions = new Conditions(form, { pooling: false });
const POPULATIONS = { limited: " life of a defective fraction", mixture: " mixture" };
let model = null;

async function open(signal) {
  model = null;
  conditions.offer([]);
  try {
    const saved = JSON.parse(await form.elements.model.files[0].text());
    conditions.offer(saved.terms ?? []);
    model = saved;
  } catch {
    refuse(form.elements.model, "this is no saved model. Choose a file that “Save the model” wrote.");
  }
  return run(signal);
}

async function run(signal) {
  if (!model) refuse(form.elements.model, "choose a file that “Save the model” wrote.");
  const { terms, at } = conditions.chosen();
  if (terms.length && !at.length) return [verdict("At what stress is the product used?", false, "Give its value in service to get life there.")];
  const call = { path: "v1/predict", json: { model, at, ...wanted(form) } };
  const life = await json(call, signal);
  const modes = Object.keys(model.modes ?? {});
  const name = modes.length ? `Life with the modes ${modes.join(", ")}` : `${DISTRIBUTIONS[model.distribution] ?? "Pareto"}${POPULATIONS[model.population] ?? " life"}`;
  return withTimeUnit(model.time_unit, () => [
    verdict(at.length ? `${name} at ${described(at[0])}` : name, true,
      `${model.failures ? `From ${number(model.failures)} failures. ` : ""}These figures hold only if the saved model is right.`),
    warnings(life, form),
    lifeTiles(life, life.confidence, { mean: model.population !== "limited" }),
    legend(life),
    commands(call),
  ]);
}

form.elements.model.addEventListener("change", () => panel.run(open));
