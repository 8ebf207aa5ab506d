// Drawing with clicks, taps or the Enter key.

import { onPress, press, text } from "../../ogcapi/js/dom.js";
import { onPick } from "../../ogcapi/js/map.js";
import { kilometres, latlng, NEEDS, outline } from "./shapes.js";

/** A click this many pixels from a corner is on it. */
const REACH = 9;
const rounded = (km) => Number(km.toPrecision(3));

export class Tools {
  #points = [];
  #sketch = L.layerGroup();

  /**
   * `onShape` gets each finished shape, and `onStart` is called when a new one is begun.
   * A grid's cells are `cell` degrees wide, and `cellAt(latlng)` gives the one that is drawn.
   */
  constructor(map, parts, { onStart, onShape, cell, cellAt }) {
    Object.assign(this, { map, parts, onStart, onShape, cell, cellAt });
    this.#sketch.addTo(map);
    onPress(parts.tools, (query) => this.choose(query));
    onPick(map, (place) => this.#add(this.#point(place)));
    map.on("mousemove", ({ latlng }) => this.#preview(this.#point(latlng)));
    map.on("keyup", () => this.#preview(this.#point(map.getCenter())));
    parts.finish.addEventListener("click", () => this.#finish());
    addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(this.query));
  }

  choose(query) {
    const { tools, hint, breadth, finish } = this.parts;
    [this.query, this.#points] = [query, []];
    this.#sketch.clearLayers();
    press(tools, query);
    hint.textContent = text(`hint-${query}`);
    [breadth.hidden, finish.hidden] = [query !== "corridor", true];
    this.map.doubleClickZoom[query === "position" ? "enable" : "disable"]();
  }

  /** With no more digits than it takes to tell the pixel, and to stay in the cell. */
  #point({ lng, lat }) {
    const pixels =
      this.map.getSize().x / (this.map.getBounds().getEast() - this.map.getBounds().getWest());
    const exact = [lng, Math.max(Math.min(lat, 90), -90)];
    let decimals = Math.ceil(Math.log10(Math.max(pixels, 10, 10 / (this.cell ?? Infinity))));
    const short = () => exact.map((value) => Number(value.toFixed(decimals)));
    while (decimals < 6 && this.cellAt(latlng(short())) !== this.cellAt(latlng(exact))) decimals++;
    return short();
  }

  #shape(points) {
    const { query } = this;
    if (query === "radius") {
      return { query, points: [points[0]], km: rounded(kilometres(points[0], points.at(-1))) };
    }
    return { query, points, km: query === "corridor" ? this.parts.width.valueAsNumber : undefined };
  }

  #preview(point) {
    if (!this.#points.length) return;
    this.#sketch.clearLayers().addLayer(outline(this.#shape([...this.#points, point])));
  }

  #add(point) {
    const pixel = (p) => this.map.project(latlng(p));
    const on = (corner) => corner && pixel(corner).distanceTo(pixel(point)) < REACH;
    const [points, open] = [this.#points, !["position", "radius", "cube"].includes(this.query)];
    if (on(points.at(-1)) || (this.query === "area" && on(points[0]))) {
      if (open && points.length >= NEEDS[this.query]) this.#finish();
      return;
    }
    points.push(point);
    if (this.query === "position" || (!open && points.length === 2)) return this.#finish();
    if (points.length === 1) this.onStart();
    this.parts.finish.hidden = !open || points.length < NEEDS[this.query];
    this.#preview(point);
  }

  #finish() {
    const shape = this.#shape(this.#points);
    this.choose(this.query);
    this.onShape(shape);
  }
}
