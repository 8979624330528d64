// The terms of a model, and a field for each one's value in service.

import { refuse, required } from "./forms.js";
import { el } from "./view.js";

const UNITS = { celsius: "°C", kelvin: "K", fahrenheit: "°F" };

export const described = (at) => Object.entries(at).map(([name, value]) => `${name} = ${value}`).join(", ");
export const isStress = ({ relation }) => relation !== "factor";

/** A term for each covariate of a reading, with a factor's levels. */
export const termsOf = ({ data, relations }) => Object.entries(relations).map(([column, role]) => {
  const [relation, unit] = role.split(":");
  return { column, relation, unit, levels: relation === "factor" ? [...new Set(data.covariates[column])].slice(0, 100) : [] };
});

export class Conditions {
  columns = [];

  /** `pooling` offers to leave a factor out. */
  constructor(form, { pooling = true } = {}) {
    Object.assign(this, { form, pooling });
  }

  /** With `keep`, a term that has not changed keeps its value. */
  offer(terms, keep) {
    const earlier = keep ? this.columns : [];
    this.columns = terms.map((term, place) => {
      const { column, relation, unit, levels } = term;
      const name = `at${place}`;
      const input = isStress(term) ? el("input", { name })
        : el("select", { name }, this.pooling && new Option("All pooled", ""), levels.map((level) => new Option(level)));
      input.value = earlier.find((one) => one.column === column && one.relation === relation && one.unit === unit)?.input.value ?? input.value;
      return { ...term, input, label: `${column} in service${relation === "arrhenius" ? `, ${UNITS[unit ?? "celsius"]}` : ""}` };
    });
    this.form.querySelector(".columns").replaceChildren(...this.columns.map(({ label, input }) => el("label", {}, label, input)));
  }

  /** The terms, and the condition of use if it is given. A factor takes part only once one of its levels is chosen. */
  chosen() {
    const used = this.columns.filter((one) => isStress(one) || one.input.value);
    const terms = used.map(({ column, relation, unit }) => ({ column, relation, unit }));
    if (!(used.some(isStress) ? used.filter(isStress) : used).some(({ input }) => input.value.trim())) return { terms, at: [] };
    const value = (one) => {
      if (!one.input.value.trim()) refuse(one.input, "give a value in service for every stress, or for none.");
      return isStress(one) ? required(this.form, one.input.name, { signed: true }) : one.input.value;
    };
    return { terms, at: [Object.fromEntries(used.map((one) => [one.column, value(one)]))] };
  }

  /** A sentence on the columns that are not among these terms, if there are any. */
  pooled(terms = []) {
    const names = this.columns.map(({ column }) => column).filter((name) => !terms.some(({ column }) => column === name));
    return names.length > 0 && `Units are pooled over ${names.join(" and ")}. Choose the one in service to allow for it.`;
  }
}
