// The chosen parameter drawn over the map.

import { formatTime } from "../../ogcapi/js/calendar.js";
import { colourScale } from "../../ogcapi/js/colours.js";
import { html, show, text } from "../../ogcapi/js/dom.js";
import { clamp } from "../../ogcapi/js/format.js";
import { address, Loader } from "../../ogcapi/js/http.js";
import { unwrapped } from "../../ogcapi/js/map.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { bboxText } from "../../ogcapi/js/view.js";
import { distinctValues, latest, readings } from "./coverage.js";
import { layerOf } from "./layers.js";

/** The most cells to fetch for one view. */
const CELLS = 90_000;

/** The part of the data's box that is in view, with a margin; null if there is none. */
function visible(map, [west, south, east, north], margin) {
  const view = map.getBounds();
  const [bottom, top] = [view.getSouth() - margin, view.getNorth() + margin];
  const [left, right] = [view.getWest() - margin, view.getEast() + margin];
  let across = [west, east];
  if (right - left < 360 && east - west >= 359) across = [left, right];
  else if (right - left < 360) {
    const turns = [0, 1].map((n) => 360 * (Math.floor((left - west) / 360) + n));
    const parts = turns.map((turn) => [Math.max(left - turn, west), Math.min(right - turn, east)]);
    const seen = parts.filter(([from, to]) => from <= to);
    if (seen.length < 2) [across] = seen;
  }
  const down = [Math.max(bottom, south), Math.min(top, north)];
  return across && down[0] <= down[1] ? [across[0], down[0], across[1], down[1]] : null;
}

export class Backdrop {
  constructor(map, { stage, legend }, settings, pickers) {
    Object.assign(this, { map, legend, settings, pickers });
    this.paint = new Paint(map, settings.stations ? "dots" : "data");
    this.loader = new Loader(stage, (message) => this.#draw([], message, false, "alert"));
  }

  /** With `steady` the colours keep the meaning that they had. */
  refresh({ steady = false } = {}) {
    return this.loader.run(async (get) => {
      const { name } = this.pickers.parameter;
      const where = this.#where();
      const query = { ...where, "parameter-name": name, ...this.pickers.selection() };
      const url = address(this.settings.queries.cube.url, { ...query, f: "CoverageJSON" });
      let found = where ? readings(await get(url), name) : [];
      if (this.pickers.steps?.exact === false) found = latest(found);
      this.#draw(found, where && !found.length && text("nothing"), steady);
    });
  }

  /** A grid's own cells where they are few and in rows, and otherwise a point for few pixels. */
  #where() {
    const { stations, cell, regular, bbox } = this.settings;
    if (stations) return { bbox: bboxText(unwrapped(bbox)) };
    const box = visible(this.map, unwrapped(bbox), regular ? 3 * cell : 0);
    if (!box) return null;
    const [west, south, east, north] = box;
    const query = { bbox: bboxText(box) };
    if (regular && ((east - west) / cell) * ((north - south) / cell) <= CELLS) return query;
    const { x, y } = this.map.project([south, east]).subtract(this.map.project([north, west]));
    const coarseness = Math.max(Math.sqrt((x * y) / CELLS), 1.5);
    const count = (pixels) => clamp(Math.round(pixels / coarseness), 2, 1000);
    return { ...query, "resolution-x": count(x), "resolution-y": count(y) };
  }

  /** The picker of an unlisted time axis is only near the steps, so their own times are shown. */
  #times(found) {
    const times = this.pickers.steps?.exact === false ? distinctValues(found, "t").sort() : [];
    const ends = times.length ? new Set([times[0], times.at(-1)].map(formatTime)) : [];
    return times.length > 0 && html("p", { class: "muted" }, [...ends].join(" – "));
  }

  #draw(found, message, steady = false, role = null) {
    const values = found.map(({ value }) => value);
    const { parameter } = this.pickers;
    const same = parameter.name === this.parameter?.name && parameter.unit === this.parameter.unit;
    this.parameter = parameter;
    this.scale = colourScale(parameter, values, steady && same ? this.scale : null);
    this.layer = layerOf(this.map, found, this.scale);
    this.paint.set(this.layer.painter);
    const legend = [this.scale.legend(), this.#times(found)];
    show(this.legend, message ? html("p", { class: "alert", role }, message) : legend);
    this.onDraw?.();
  }
}
