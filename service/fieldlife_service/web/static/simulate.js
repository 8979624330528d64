// A simulation job, with its progress and a way to cancel it.

import { json } from "./api.js";
import { numbers, optional, refuse, required } from "./forms.js";
import { ended, watch } from "./jobs.js";
import { charts, commands, download, list, number, Panel, percent, table, verdict } from "./view.js";

const panel = new Panel("simulate", run);
const { form } = panel;
const SCHEMES = ["Inspections", "Exact times"];

function request() {
  const inspections = numbers(form, "inspections");
  if (!inspections.length) refuse(form.elements.inspections, "give at least one time.");
  return {
    kind: "simulation",
    model: { distribution: "exponential", mean: required(form, "mean") },
    schemes: [{ kind: "grouped", inspections }, { kind: "censored", stop: inspections.at(-1) }],
    units: numbers(form, "units"),
    estimators: new FormData(form).getAll("estimators"),
    replications: required(form, "replications"),
    seed: optional(form, "seed"),
  };
}

async function run(signal) {
  const body = request();
  const job = await watch(body, signal, panel, "Simulating");
  if (job.status !== "succeeded") return ended(job, "The simulation");
  const resultCall = { path: `v1/jobs/${job.id}/result` };
  const { rows } = await json(resultCall, signal);
  return [
    verdict(
      `${number(body.replications)} simulated tests of each size`,
      true,
      "Bias is the average error, as a share of the true mean. Relative MSE is 1 for exact times with no stop; lower is worse.",
    ),
    list(rows.map((row) => row.reason).filter(Boolean), "warnings"),
    charts(signal, ["simulation", "Bias and relative MSE", { job: job.id }]),
    table("Results", ["Observed by", "Units", "Estimator", "Bias", "Relative MSE", "No estimate"], rows.map((row) => [
      SCHEMES[row.scheme], number(row.units), row.estimator.replace("_", " "),
      percent(row.relative_bias), row.relative_mse?.toFixed(3) ?? "–", percent(row.undefined_probability),
    ])),
    download("Download CSV", { path: `${resultCall.path}?format=csv` }, "simulation.csv"),
    commands([{ path: "v1/jobs", json: { ...body, seed: job.seed } }, resultCall]),
  ];
}
