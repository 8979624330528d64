// Leads the data to the analysis of life that suits them, and offers the others.

import { currentReading, onData } from "./data.js";
import { el } from "./view.js";

// A stress outweighs the rest: modes or groups that are pooled over its levels describe none of them.
const ORDER = ["stress", "modes", "groups", "pooled"];
const bar = document.querySelector("#analyses");
const analyses = {};
let [offered, chosen, file, isWaiting] = [["pooled"], "pooled", null, false];

/** `analysis` is {label, panel, suits?, prepare?}. The last two take the reading. */
export const offer = (name, analysis) => (analyses[name] = analysis);

function show(name) {
  chosen = name;
  for (const [key, { panel }] of Object.entries(analyses)) {
    panel.clear();
    for (const node of [panel.form, panel.node]) node.classList.toggle("unused", key !== name);
  }
  for (const choice of bar.children) choice.ariaPressed = String(choice.name === name);
}

/** Returns open on their forecast, and their fit waits until it is looked at. */
function runIfSeen() {
  if (!isWaiting || location.hash !== "#fit") return;
  isWaiting = false;
  analyses[chosen].panel.run(undefined, { reveal: false });
}

function choose(name) {
  show(name);
  isWaiting = true;
  runIfSeen();
}

onData((data) => {
  bar.replaceChildren();
  isWaiting = false;
  if (!data) {
    for (const { panel } of Object.values(analyses)) panel.clear();
    return;
  }
  const reading = currentReading();
  const suited = ORDER.filter((name) => analyses[name].suits?.(reading) ?? true);
  const isSame = reading.file === file && String(suited) === String(offered);
  for (const name of suited) analyses[name].prepare?.(reading, reading.file === file);
  [offered, file] = [suited, reading.file];
  if (suited.length > 1) {
    bar.append(...suited.map((name) => el("button", { type: "button", className: "quiet", name, onclick: () => choose(name) }, analyses[name].label)));
  }
  choose(isSame ? chosen : suited[0]);
});
addEventListener("hashchange", runIfSeen);
