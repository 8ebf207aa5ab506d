// Asks for the data in the explorer's shape, and shows the answer and its request.

import { html, onPress, press, show, text } from "../../ogcapi/js/dom.js";
import { clamp } from "../../ogcapi/js/format.js";
import { address, Loader } from "../../ogcapi/js/http.js";
import { requestBox } from "../../ogcapi/js/request.js";
import { periodOf, typedEnds } from "./period.js";
import { Recipe } from "./recipes.js";
import { present, tabulate } from "./results.js";
import { boxOf, shapeQuery } from "./shapes.js";
import { presentStatistics, readingsOf, showControls } from "./statistics.js";

/** Until the visitor sets a period, a series has at most this many steps and values. */
const STEPS = { grid: 2_000, stations: 10_000, uncounted: 400 };
const VALUES = 200_000;
/** The same for what the server reads to summarise it. */
const READ = { grid: 20_000_000, stations: 2_000_000 };
const NONE = "-";
/** The members of the address that are an outcome's `state`. */
const KEYS = ["along", "from", "to", "area", "members", "period", "statistic", "timezone"];

export class Outcome {
  /** What the visitor has set: `along`, the axis to chart; `from` and `to`; and a Recipe's choices. */
  state = {};

  /** `onChange` is called when they set any of those, and `onLoad` when `readings` are new. */
  constructor(parts, settings, pickers, { places, onChange, onLoad }) {
    Object.assign(this, { parts, settings, pickers, places, onLoad });
    this.request = requestBox(parts);
    this.loader = new Loader(parts.panel, (message) => this.#refuse(message));
    const set = (values, options) => {
      Object.assign(this.state, values);
      onChange(options);
    };
    this.choose = (values) => set(values, { step: true });
    onPress(parts.along, (along) => set({ along }));
    parts.period.addEventListener("change", ({ target }) =>
      set(typedEnds(target.dataset.part, this.state, pickers.steps, parts)),
    );
  }

  restore(state) {
    this.state = Object.fromEntries(KEYS.map((key) => [key, state[key]]));
  }

  ask(shape) {
    const { parts, pickers, settings } = this;
    [this.shape, parts.outcome.hidden, parts.invitation.hidden] = [shape, !shape, Boolean(shape)];
    if (!shape) {
      this.loader.cancel();
      this.request(null);
      show(parts.result);
      return this.#loaded(null);
    }
    this.#offer();
    showControls(parts.recipe, this.recipe, this.choose);
    const { url: base, formats } = settings.queries[shape.query];
    const url = shape.id ? `${base}/${encodeURIComponent(shape.id)}` : base;
    const { datetime, problem } = this.along === "t" ? this.#period() : {};
    if (problem) {
      this.loader.cancel();
      this.request(null);
      return this.#refuse(problem);
    }
    const query = {
      ...shapeQuery(shape, settings.cell),
      "parameter-name": pickers.parameter.name,
      ...pickers.selection(this.along),
      ...(this.along === "t" && { datetime }),
      ...this.recipe.query,
      f: "CoverageJSON",
    };
    // An area's mean leaves no map.
    const possible = formats.filter((f) => f !== "GeoTIFF" || !this.recipe.chosen.area);
    this.request(url, query, possible);
    // A step along the chart's own axis changes nothing in the request.
    if (this.readings && address(url, query) === this.asked) {
      this.loader.cancel();
      return this.#loaded(this.readings);
    }
    // What is shown stays, dimmed, until the answer is here.
    [this.readings, this.pending] = [null, true];
    return this.loader.run(async (get) => {
      const answer = await get(address(url, query));
      this.asked = address(url, query);
      this.#loaded(readingsOf(answer, this.recipe, { moves: settings.platforms > 0 }));
    });
  }

  /** Bars take the colours of the map's `scale`. */
  show(scale) {
    const { pickers, along, readings, parts, recipe } = this;
    if (!readings) return;
    const line = this.shape.query === "trajectory";
    const view = { pickers, scale, along, line, onPick: (...pick) => pickers.set(...pick) };
    const focused = document.activeElement.closest(".chart");
    const open = parts.result.querySelector("details")?.open ?? false;
    const [drawn, rows] = recipe.summarises
      ? presentStatistics(readings, recipe, view)
      : [present(readings, view), tabulate(readings, pickers)];
    const words = [pickers.parameter.measurement, ...recipe.steps.map(([, said]) => said)];
    const said = words.filter(Boolean).join(" → ");
    const meaning = said && html("p", { class: "muted small meaning" }, said);
    if (rows) rows.open = open;
    const searched = this.settings.stations && this.shape.query === "position";
    const name = searched && readings[0]?.source.label;
    const nearest = name && html("p", { class: "muted" }, text("nearest", { name }));
    show(parts.result, nearest, meaning, drawn, rows);
    if (focused) parts.result.querySelector(".chart svg")?.focus();
  }

  #refuse(message) {
    this.#loaded(null);
    show(this.parts.result, html("p", { class: "alert", role: "alert" }, message));
  }

  #loaded(found) {
    [this.readings, this.pending] = [found, false];
    this.parts.offers.hidden = !found?.length;
    this.onLoad();
  }

  /** Settles which axis to chart, and shows the others that could be. */
  #offer() {
    const { parts, pickers, shape } = this;
    const single = shape.query === "position" || (shape.id && !shape.box);
    const order = (name) => ["z", "t"].indexOf(name);
    const axes = shape.query === "trajectory" ? [] : pickers.varying;
    axes.sort((a, b) => order(b) - order(a));
    const offered = single ? axes : [NONE, ...axes];
    const chosen = offered.includes(this.state.along) ? this.state.along : offered[0];
    this.along = chosen === NONE ? undefined : chosen;
    const kind = { region: !single, line: shape.query === "trajectory" };
    const chart = { settings: this.settings, pickers, shape: kind, along: this.along };
    this.recipe = new Recipe(this.state, chart);
    if (parts.along.dataset.offered !== offered.join()) {
      const keys = { [NONE]: "none", t: "t", z: "z" };
      const label = (name) => text(`along-${keys[name] ?? "other"}`, { name });
      show(
        parts.along,
        offered.map((value) => html("button", { value }, label(value))),
      );
      parts.along.dataset.offered = offered.join();
    }
    press(parts.along, chosen);
    [parts.along.hidden, parts.period.hidden] = [offered.length < 2, chosen !== "t"];
  }

  /** The `datetime` of a series, or the `problem` with the ends that were typed. */
  #period() {
    const { steps, step } = this.pickers;
    const { stations, cell } = this.settings;
    const [west, south, east, north] = boxOf(this.shape);
    const cells = stations
      ? this.places.count([west, south, east, north])
      : ((east - west) * (north - south)) / cell ** 2;
    const kind = stations ? "stations" : "grid";
    const { chosen, stepsInPeriod = 1 } = this.recipe;
    const most = steps.counted ? STEPS[kind] * stepsInPeriod : STEPS.uncounted;
    const members = chosen.members ? this.pickers.axes[this.settings.ensemble].count : 1;
    const read = READ[kind] / Math.max(cells, 1) / members;
    const returned = (VALUES * stepsInPeriod) / (chosen.area ? 1 : cells);
    const size = clamp(Math.floor(Math.min(read, returned)), 2, most);
    return periodOf(this.state, steps, { step, size }, this.parts);
  }
}
