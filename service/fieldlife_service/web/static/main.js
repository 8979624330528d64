// Shows the task that the address names.

import "./accelerated.js";
import "./demonstration.js";
import "./fit.js";
import "./forecast.js";
import "./groups.js";
import "./modes.js";
import "./plan.js";
import "./portfolio.js";
import "./predict.js";
import "./sequential.js";
import "./simulate.js";
import "./stresses.js";

function showTask() {
  const links = [...document.querySelectorAll('nav a[href^="#"]')];
  const current = links.find((link) => link.hash === location.hash) ?? links[0];
  const task = links.find((link) => link.hash === current.hash.split("/")[0]);
  for (const link of links) link.ariaCurrent = link === task || link.hash === current.hash ? "page" : null;
  for (const node of document.querySelectorAll("[data-views]")) {
    node.hidden = !node.dataset.views.split(" ").includes(current.hash.slice(1));
  }
}

addEventListener("hashchange", showTask);
showTask();
