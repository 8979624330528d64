// The first rows of a file, under the role of each column.

import { el } from "./view.js";

const COVARIATES = {
  arrhenius: "Heat in °C (Arrhenius)",
  "arrhenius:kelvin": "Heat in kelvin (Arrhenius)",
  "arrhenius:fahrenheit": "Heat in °F (Arrhenius)",
  log: "Stress (power law)",
  linear: "Stress (linear)",
  factor: "Group",
};
const IN_LISTS = {
  time: "Age",
  status: "Failed or working",
  count: "Number of units",
  lower: "Last seen working",
  upper: "Failed by",
  left_truncation: "Watched from age",
  right_truncation: "Recorded up to age",
  id: "Name of the unit",
  mode: "Failure mode",
  ...COVARIATES,
};
const IN_CHARTS = { ship: "Shipment", count: "Units shipped" };
const IN_LEDGERS = {
  ship: "Ship date",
  return: "Return date",
  count: "Number of units",
  status: "Failed or working",
  sale: "Date of sale",
  claim: "Date of claim",
};
const ROLES = { lives: IN_LISTS, intervals: IN_LISTS, ledger: IN_LEDGERS };

/** `choices` are {answers, relations}: the import's options, and the relation of each covariate by its name. */
export function withRole({ answers, relations }, { name, role }, chosen) {
  const next = { answers: { ...answers }, relations: { ...relations } };
  delete next.relations[name];
  if (role === "mode") delete next.answers.mode_column;
  else if (role && role !== "covariate") next.answers[`${role}_column`] = "none";
  if (chosen in COVARIATES) next.relations[name] = chosen;
  else if (chosen) next.answers[`${chosen}_column`] = name;
  if (role === "status" || chosen === "status") {
    // These told how to read the old column's values.
    delete next.answers.failed;
    delete next.answers.one_means;
  }
  return next;
}

/** The roles that the headers of unused columns suggest. */
export function guesses({ roles, mode_column: modes }) {
  return [
    ...roles.filter((column) => column.suggested_relation).map(({ name, suggested_relation: role }) => ({ name, role })),
    ...(modes ? [{ name: modes, role: "mode" }] : []),
  ];
}

export const guessWarning = (made) => made.length > 0
  && `Guessed from the headers: ${made.map(({ name, role }) => `"${name}" as ${IN_LISTS[role].replace(/^./, (letter) => letter.toLowerCase())}`).join(", ")}. If that is wrong, change it in the table.`;

export function columnTable({ preview, roles, layout }, relations, change) {
  const offered = { "": "Not used", ...(ROLES[layout] ?? IN_CHARTS) };
  const control = (column, place) => {
    const role = column.role === "covariate" ? relations[column.name] : (column.role ?? "");
    if (!(role in offered)) return el("span", {}, role === "returns" ? "Returns" : "Used: see the notes");
    const options = Object.entries(offered).map(([value, text]) => new Option(text, value, false, value === role));
    return el("select", {
      ariaLabel: `Role of ${preview.columns[place]}`,
      onchange: ({ target }) => change(column, target.value),
    }, options);
  };
  const look = (place) => ({ className: roles[place].role ? "" : "left-out" });
  return el("div", { className: "scroll preview", tabIndex: 0, role: "group", ariaLabel: "The first rows" },
    el("table", {},
      el("thead", {}, el("tr", {}, roles.map((column, place) =>
        el("th", { scope: "col", ...look(place) }, control(column, place), preview.columns[place])))),
      el("tbody", {}, preview.rows.map((row) => el("tr", {}, row.map((text, place) => el("td", look(place), text)))))));
}
