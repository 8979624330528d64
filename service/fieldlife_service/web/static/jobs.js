// Following a job, with its progress and a way to cancel it.

import { json, Problem } from "./api.js";
import { button, el, verdict } from "./view.js";

/** The verdict on a job that has no result. `name` says what it was, such as "The simulation". */
export const ended = ({ status, error }, name) =>
  [verdict(`${name} ${status === "failed" ? "failed" : "was cancelled"}`, false, error ?? "It has no result.")];

/** Polls, because the browser's event streams cannot send a key. A job that is replaced on screen is cancelled. */
export async function watch(request, signal, panel, title) {
  // Not aborted with the rest: a job that was accepted must be known, so that it can be cancelled.
  let job = await json({ path: "v1/jobs", json: request });
  const path = `v1/jobs/${job.id}`;
  const bar = el("progress", { max: 1, value: 0, ariaLabel: "Progress" });
  const status = el("p", { className: "hint", ariaLive: "off" }, "Waiting for a worker…");
  let cancelling = false;
  if (!signal.aborted) panel.show(el("h2", {}, title), bar, status, button("Cancel", () => (cancelling = true)));
  while (job.finished_at === null) {
    await new Promise((resolve) => setTimeout(resolve, 250));
    try {
      job = await json(cancelling || signal.aborted ? { path: `${path}/cancel`, method: "POST" } : { path });
      bar.value = job.progress;
      if (job.started_at) status.textContent = `${Math.floor(100 * job.progress)}% done`;
    } catch (error) {
      if (!(error instanceof Problem && [409, 503].includes(error.body.status))) throw error;
      if (error.body.status === 409) job = await json({ path }); // It ended before the cancel came.
      else status.textContent = error.message;
    }
  }
  return job;
}
