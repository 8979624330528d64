// A demonstration test: how many units, or for how long, and the chance that a good product passes.

import { json } from "./api.js";
import { followDistribution, optional, required, share, spread } from "./forms.js";
import { charts, commands, number, Panel, percent, table, tiles, verdict, warnings } from "./view.js";

async function run(signal, form) {
  const body = {
    reliability: share(form, "reliability"),
    time: required(form, "time"),
    confidence: share(form, "confidence"),
    failures: required(form, "failures"),
    distribution: form.elements.distribution.value,
    fixed: spread(form),
    units: optional(form, "units"),
    test_time: optional(form, "test_time"),
    true_reliability: optional(form, "truth") === undefined ? undefined : share(form, "truth"),
  };
  const call = { path: "v1/plans/demonstration", json: body };
  const plan = await json(call, signal);
  const guessed = body.true_reliability !== undefined;
  return [
    verdict(
      `Test ${number(plan.units)} units for ${number(plan.test_time)}`,
      plan.warnings.length === 0,
      `If ${plan.failures ? `at most ${number(plan.failures)} of them` : "none"} ${plan.failures > 1 ? "fail" : "fails"}, that shows ${percent(body.reliability)} reliability at ${number(body.time)}, with ${percent(plan.confidence)} confidence.`,
    ),
    warnings(plan, form),
    tiles([
      guessed && ["Chance of passing", percent(plan.pass_probability), `at a true reliability of ${percent(body.true_reliability)}`],
      ["Reliability needed", percent(plan.reliability_to_pass), "to pass nine times in ten"],
    ]),
    table("Allowing more failures", ["Failures", "Units", "Test time", ...(guessed ? ["Chance of passing"] : []), "Reliability needed"],
      plan.alternatives.map((one) => [
        one.failures, number(one.units), number(one.test_time), ...(guessed ? [percent(one.pass_probability)] : []), percent(one.reliability_to_pass),
      ])),
    plan.sensitivity.length > 0 && table(`If the ${plan.spread_parameter} is not as guessed`,
      [`True ${plan.spread_parameter}`, "Confidence", "Or reliability shown", "Units needed", "Or time needed"],
      plan.sensitivity.map((one) => [number(one.value), percent(one.confidence), percent(one.reliability), number(one.units), number(one.test_time)])),
    charts(signal, ["demonstration", "The chance of passing against the true reliability", body]),
    commands(call),
  ];
}

followDistribution(new Panel("demonstration", run).form);
