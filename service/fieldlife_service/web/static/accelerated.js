// An accelerated test: which stresses, and how many units at each.

import { json } from "./api.js";
import { followDistribution, numbers, required, share, spread } from "./forms.js";
import { charts, commands, number, Panel, percent, table, tiles, verdict, warnings } from "./view.js";

const STRESSES = { arrhenius: "Celsius", log: "Stress", linear: "Stress" };

const allocation = ({ values, units }, relation) =>
  values.map((value, index) => `${number(units[index])}${index ? "" : " units"} at ${number(value)}${relation === "arrhenius" ? " °C" : ""}`).join("; ");

async function run(signal, form) {
  const inspections = numbers(form, "inspections");
  const relation = form.elements.relation.value;
  const body = {
    distribution: form.elements.distribution.value,
    median_lives: [required(form, "life_at_use"), required(form, "life_at_highest")],
    parameters: spread(form, required),
    term: { column: STRESSES[relation], relation },
    use: required(form, "use", { signed: true }),
    highest: required(form, "highest", { signed: true }),
    units: required(form, "units"),
    stop: required(form, "stop"),
    quantile: share(form, "quantile"),
    inspections: inspections.length ? inspections : undefined,
    design: form.elements.design.value,
  };
  const call = { path: "v1/plans/accelerated", json: body };
  const plan = await json(call, signal);
  const life = `B${number(100 * body.quantile)} life`;
  return [
    verdict(
      `Test ${allocation(plan.alternatives.find((one) => one.design === plan.design), relation)}`,
      plan.warnings.length === 0,
      `If the guesses are right, the upper 95% limit on the ${life} in use will be about ${number(plan.precision)} times the estimate.`,
    ),
    warnings(plan, form),
    tiles([
      [`${life} in use`, number(plan.life_at_use), `with a standard error of ${number(plan.std_error)}`],
      plan.efficiency !== null && ["Information kept", percent(plan.efficiency), "beside exact failure times"],
      ["Chance of no estimate", percent(plan.undefined_probability), "as when only one stress has failures"],
    ]),
    table("Stresses", [body.term.column, "Units", "Share that fail", "Failures to expect", "Chance of none"],
      plan.levels.map((one) => [
        number(one.value), number(one.units), percent(one.failure_probability), number(one.expected_failures), percent(one.no_failure_probability),
      ])),
    table("Both designs", ["Design", "Units and stresses", "Upper limit ÷ estimate", "Chance of no estimate"],
      plan.alternatives.map((one) => [one.design, allocation(one, relation), number(one.precision), percent(one.undefined_probability)])),
    charts(signal, ["accelerated", "The stresses, and the cost of moving the mildest", body]),
    commands(call),
  ];
}

followDistribution(new Panel("accelerated", run).form);
