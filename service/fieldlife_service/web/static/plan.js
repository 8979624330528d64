// A test plan: when to inspect, how many units, and what a wrong guess costs.

import { json } from "./api.js";
import { optional, required } from "./forms.js";
import { charts, commands, number, Panel, percent, table, tiles, verdict, warnings } from "./view.js";

async function run(signal, form) {
  const model = { distribution: "exponential", mean: required(form, "mean") };
  const ranged = ["low", "high"].some((name) => optional(form, name) !== undefined);
  const design = {
    design: form.elements.design.value,
    count: required(form, "count"),
    stop: optional(form, "stop"),
    mean_range: ranged ? [required(form, "low"), required(form, "high")] : undefined,
  };
  const precision = required(form, "precision");
  const planCall = { path: "v1/plans/inspections", json: { model, ...design } };
  const plan = await json(planCall, signal);
  const scheme = { kind: "grouped", inspections: plan.inspections };
  const sizeCall = { path: "v1/plans/sample-size", json: { model, scheme, precision } };
  const size = await json(sizeCall, signal);
  const rivals = new Set([design.design, "optimal", "equal_probability", ...(ranged ? ["robust"] : [])]);
  const schemes = [...rivals].map((name) => ({ kind: "designed", ...design, design: name }));
  return [
    verdict(
      `Test ${number(size.units)} units until ${number(plan.inspections.at(-1))}`,
      size.warnings.length === 0,
      `If the guess is right, the upper 95% limit on the mean life will be about ${number(size.precision)} times the estimate.`,
    ),
    warnings(size, form),
    tiles([
      ["Information kept", percent(plan.efficiency), "beside exact times for every unit"],
      ranged && ["At worst", percent(plan.worst_efficiency), "over your range of means"],
      ["Failures to expect", number(Math.round(size.expected_failures)), `of ${number(size.units)} units`],
      ["Chance of no estimate", percent(size.undefined_probability), "none fail, or all fail at once"],
    ]),
    table("Inspections", ["Inspection", "Time", "Share found failed"],
      plan.inspections.map((time, index) => [index + 1, number(time), percent(plan.failure_probabilities[index])])),
    charts(signal, ["efficiency", "Efficiency if the guess is wrong", { model, schemes }]),
    commands([planCall, sizeCall]),
  ];
}

new Panel("plan", run);
