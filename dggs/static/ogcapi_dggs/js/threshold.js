// Finding the zones where a value passes a threshold, without writing CQL2.

import { html, select, show, text } from "../../ogcapi/js/dom.js";
import { formatNumber } from "../../ogcapi/js/format.js";

const SIGNS = { above: ">", below: "<", is: "=" };

export class Threshold {
  #test = "above";
  #value = "";

  /** `onChange` is called when the visitor changes it. */
  constructor({ threshold, matches }, onChange) {
    Object.assign(this, { element: threshold, matches, onChange });
  }

  restore({ test, threshold = "" }, parameter) {
    const tests = parameter.categories ? ["is"] : ["above", "below"];
    this.#test = tests.includes(test) ? test : tests[0];
    this.#value = Number.isFinite(Number(threshold)) ? threshold.trim() : "";
    this.parameter = parameter;
    this.#render();
  }

  /** A number means nothing for another parameter or unit, so it is then dropped. */
  follow(parameter) {
    const { name, unit } = this.parameter;
    if (parameter.name !== name || parameter.unit !== unit) this.restore({}, parameter);
  }

  get state() {
    return this.#value ? { test: this.#test, threshold: this.#value } : {};
  }

  /** The condition in CQL2, which compares in the stored unit. */
  get filter() {
    if (!this.#value) return undefined;
    const { name, unit, conversions } = this.parameter;
    const [scale, offset] = conversions?.[unit] ?? [1, 0];
    const stored = Number(((Number(this.#value) - offset) / scale).toPrecision(12));
    return `"${name.replaceAll('"', '""')}" ${SIGNS[this.#test]} ${stored}`;
  }

  /** Say how many zones in view pass, with a link to all that do. */
  report(count, href) {
    const said = count !== undefined && text("passing", { count: formatNumber(count) });
    show(this.matches, said && [said, " ", html("a", { href }, text("list-passing"))]);
  }

  #render() {
    const { categories, unit } = this.parameter;
    const set = (value) => {
      this.#value = value;
      this.onChange();
    };
    if (categories) {
      const chooser = select([["", "–"], ...Object.entries(categories)], this.#value, set);
      chooser.ariaLabel = text("threshold");
      show(this.element, text("test-is"), chooser);
      return;
    }
    const options = ["above", "below"].map((test) => [test, text(`test-${test}`)]);
    const chooser = select(options, this.#test, (test) => {
      this.#test = test;
      this.onChange();
    });
    chooser.ariaLabel = text("test");
    const input = html("input", { type: "number", step: "any", value: this.#value });
    input.ariaLabel = text("threshold");
    input.addEventListener("change", () => set(input.value));
    show(this.element, chooser, input, unit !== "1" && unit);
  }
}
