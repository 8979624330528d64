// A sequential test of a mean life: its rule, its true risks, and the decision so far.

import { json } from "./api.js";
import { numbers, optional, required, share } from "./forms.js";
import { charts, commands, number, Panel, percent, table, tiles, verdict, warnings } from "./view.js";

const failures = (count) => `${number(count)} failure${count === 1 ? "" : "s"}`;

function headline({ decision, progress, truncation, notices }) {
  const sure = notices.length === 0;
  if (!decision) {
    return verdict("Test until a boundary is met", sure, `It ends by ${failures(truncation.failures)}, or a total time of ${number(truncation.total_time)}.`);
  }
  const point = `${failures(progress.failures)} in a total time of ${number(progress.total_time)}`;
  if (decision === "continue") {
    return verdict("Continue", sure, `There is no decision after ${point}. A further ${number(progress.time_to_accept)} without a failure would accept.`);
  }
  return verdict(decision === "accept" ? "Accept" : "Reject", sure && decision === "accept", `The test was decided with ${point}.`);
}

async function run(signal, form) {
  const times = numbers(form, "failure_times");
  const total = optional(form, "total_time");
  const cut = ["most_failures", "most_time"].some((name) => optional(form, name) !== undefined);
  const body = {
    acceptable_mean: required(form, "acceptable"),
    unacceptable_mean: required(form, "unacceptable"),
    producer_risk: share(form, "producer"),
    consumer_risk: share(form, "consumer"),
    truncation: cut ? { failures: required(form, "most_failures"), total_time: required(form, "most_time") } : undefined,
    failure_times: times.length || total !== undefined ? times : undefined,
    total_time: total,
  };
  const call = { path: "v1/plans/sequential", json: body };
  const plan = await json(call, signal);
  return [
    headline(plan),
    warnings(plan, form),
    tiles([
      ["True producer's risk", percent(plan.true_producer_risk), `to reject a mean of ${number(body.acceptable_mean)}`],
      ["True consumer's risk", percent(plan.true_consumer_risk), `to accept a mean of ${number(body.unacceptable_mean)}`],
      ["Total time to expect", number(plan.expected_time_if_acceptable), `or ${number(plan.expected_time_if_unacceptable)} if unacceptable`],
      ["A fixed test would take", number(plan.fixed_test.total_time), `and reject at ${failures(plan.fixed_test.failures)}`],
    ]),
    charts(signal, ["sequential", "The boundaries, the chance of accepting and the time to expect", body]),
    table("The rule, in total time on test", ["Failures", "Reject if the last came by", "Accept at"],
      plan.boundaries.map((row) => [row.failures, number(row.reject_time), number(row.accept_time)])),
    commands(call),
  ];
}

new Panel("sequential", run);
