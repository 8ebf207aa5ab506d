// The choice of a parameter, and of one value on each of its axes.

import { formatTime } from "./calendar.js";
import { field, html, select, show, text } from "./dom.js";
import { playButton } from "./player.js";
import { Steps } from "./steps.js";
import { UnitChoice } from "./units.js";

export const withUnit = (label, unit) => (unit && unit !== "1" ? `${label} (${unit})` : label);

/** The level nearest to the ground or the sea's surface. */
function surface({ values, units = "" }) {
  const depth = /pa$|bar/i.test(units) && !/^d(eci)?bar/i.test(units) ? (z) => -z : Math.abs;
  const nearer = (a, b) => depth(middle(a)) < depth(middle(b));
  return values.reduce((best, value) => (nearer(value, best) ? value : best));
}

/** A level is a number, or a layer that is written `low/high`. */
function middle(level) {
  const [low, high = low] = level.split("/").map(Number);
  return (low + high) / 2;
}

function holds(level, wanted) {
  const [low, high = low] = level.split("/").map(Number);
  return low <= wanted && wanted <= high;
}

export class Pickers {
  #wanted = {};
  #units = new UnitChoice();
  /** It says where what is shown is not what was asked for. */
  #note = html("p", { class: "note small", role: "status" });

  /** A parameter may list its own `axes`, with how they differ. `onChange` is told the name of what changed. */
  constructor(element, { parameters, axes = {} }, onChange) {
    Object.assign(this, { element, parameters, shared: axes, onChange });
  }

  /** Anything in the state that the data does not have gives way to a default. */
  restore(state) {
    const named = this.parameters.find(({ name }) => name === state.parameter);
    const entries = Object.entries(state).filter(([key]) => key.startsWith("at-"));
    this.#wanted = Object.fromEntries(entries.map(([key, value]) => [key.slice(3), value]));
    this.#units.restore(named ?? this.parameters[0], state.unit);
    this.#choose((named ?? this.parameters[0]).name);
    this.#render();
  }

  get state() {
    const at = this.varying.map((name) => [`at-${name}`, this.at[name]]);
    const { name, unit, storedUnit } = this.parameter;
    return { parameter: name, unit: storedUnit && unit, ...Object.fromEntries(at) };
  }

  /** Whether the chosen level is a layer, in which a profile may have several readings. */
  get layer() {
    return Boolean(this.at.z?.includes("/"));
  }

  /** The names of the axes that leave a choice. */
  get varying() {
    const length = (name) => (name === "t" ? this.steps : this.axes[name].values).length;
    return Object.keys(this.axes).filter((name) => length(name) > 1);
  }

  /** As request values by axis name, with `datetime` for the time. One axis may be left open. */
  selection(open) {
    const entry = (name) =>
      name === "t" ? ["datetime", this.steps.query(this.step)] : [name, this.at[name]];
    const query = Object.fromEntries(this.varying.filter((name) => name !== open).map(entry));
    const { name, unit, storedUnit } = this.parameter;
    return storedUnit ? { ...query, units: `${name}:${unit}` } : query;
  }

  set(name, value) {
    if (name === "t" && this.steps.find(value).step < 0) {
      this.sync.t?.();
      return show(this.#note, text("no-time", { typed: value }));
    }
    this.#wanted[name] = value;
    this.#choose(this.parameter.name);
    this.sync[name]?.();
    this.onChange(name);
  }

  #choose(chosen) {
    const parameter = this.parameters.find(({ name }) => name === chosen);
    this.parameter = this.#units.apply(parameter);
    const own = Object.entries(parameter.axes ?? this.shared);
    this.axes = Object.fromEntries(
      own.map(([name, axis]) => [name, { ...this.shared[name], ...axis }]),
    );
    this.steps = this.axes.t && new Steps(this.axes.t);
    this.at = {};
    const notes = [];
    for (const [name, axis] of Object.entries(this.axes)) {
      const wanted = this.#wanted[name];
      if (name === "t") {
        const { step, within } = this.steps.find(wanted ?? "");
        this.step = step < 0 ? this.steps.nearestToNow() : step;
        this.at.t = this.steps.text(this.step);
        const typed = wanted && formatTime(wanted);
        if (wanted && !within) notes.push(text(step < 0 ? "no-time" : "no-step", { typed }));
        if (!this.steps.exact) notes.push(text("slot", { times: this.steps.label(this.step) }));
      } else {
        let same = axis.values.find((value) => value === wanted || +value === +wanted);
        if (name === "z") same ??= axis.values.find((level) => holds(level, +wanted));
        this.at[name] = same ?? (name === "z" ? surface(axis) : axis.values[0]);
        const lacking = { parameter: parameter.label, name, typed: wanted };
        if (wanted && !same) notes.push(text("no-level", lacking));
      }
    }
    show(this.#note, notes.join(" "));
  }

  #render() {
    this.sync = {};
    const control = (name) => (name === "t" ? this.#timeField() : this.#axisField(name));
    const labels = this.parameters.map(({ label }) => label);
    const options = this.parameters.map(({ name, label }) => {
      const shared = labels.indexOf(label) !== labels.lastIndexOf(label);
      return [name, shared ? `${label} (${name})` : label];
    });
    const others = html("div");
    const fill = () => {
      const timeLast = this.varying.sort((a, b) => (a === "t") - (b === "t"));
      const unit = this.#units.field(this.parameter, () => {
        this.#choose(this.parameter.name);
        this.onChange("unit");
      });
      show(others, unit, timeLast.map(control));
    };
    const chooser = select(options, this.parameter.name, (name) => {
      this.#choose(name);
      fill();
      this.onChange("parameter");
    });
    fill();
    show(this.element, field(text("parameter"), chooser), others, this.#note);
  }

  #axisField(name) {
    const { values, label, units } = this.axes[name];
    const options = values.map((value) => [value, name === "z" ? value.replace("/", " – ") : value]);
    const chooser = select(options, this.at[name], (value) => this.set(name, value));
    this.sync[name] = () => (chooser.value = this.at[name]);
    return field(withUnit(name === "z" ? text("z") : label || name, units), chooser);
  }

  #timeField() {
    const go = (step) => this.set("t", this.steps.text(step));
    const button = (key, sign, by) =>
      html("button", { "aria-label": text(key), onclick: () => go(this.step + by) }, sign);
    const [earlier, later] = [button("earlier", "‹", -1), button("later", "›", 1)];
    const typed = html("input", { type: "text", "aria-label": text("t") });
    const last = this.steps.length - 1;
    const slider = html("input", { type: "range", max: last, "aria-label": text("step") });
    typed.addEventListener("change", () => this.set("t", typed.value));
    slider.addEventListener("input", () => go(slider.valueAsNumber));
    this.sync.t = () => {
      [typed.value, slider.value] = [formatTime(this.at.t), this.step];
      slider.setAttribute("aria-valuetext", typed.value);
      [earlier.disabled, later.disabled] = [this.step === 0, this.step === last];
    };
    this.sync.t();
    const row = html("div", { class: "row" }, earlier, typed, later, playButton(this, go), slider);
    return html("div", { class: "field steps" }, html("span", {}, text("t")), row);
  }
}
