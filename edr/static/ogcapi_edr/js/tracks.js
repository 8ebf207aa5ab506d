// The tracks of moving platforms, with each value where it was measured.

import { formatTime } from "../../ogcapi/js/calendar.js";
import { colourScale, css } from "../../ogcapi/js/colours.js";
import { html, show, text } from "../../ogcapi/js/dom.js";
import { clamp, near, range } from "../../ogcapi/js/format.js";
import { address, Loader } from "../../ogcapi/js/http.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { latest, placeOf, readings } from "./coverage.js";
import { dots } from "./layers.js";
import { layerStep } from "./recipes.js";

/** About the most values to fetch and draw at once. */
const VALUES = 40_000;
/** The most slots of time to fetch where nobody has counted what they hold. */
const UNCOUNTED_SLOTS = 30;
const LATER_OPACITY = 0.35;

/** The readings of each location that moved, in the order of time. */
function routesOf(found) {
  const byTime = (a, b) => (a.t > b.t) - (a.t < b.t);
  const routes = [...Map.groupBy(found, placeOf).values()];
  const moved = routes.filter((own) => own.some(({ x, y }) => x !== own[0].x || y !== own[0].y));
  return moved.map((own) => own.sort(byTime));
}

/** A route's longitudes, which run on past the antimeridian instead of jumping. */
function unbroken(route) {
  let last = route[0].x;
  return route.map(({ x }) => (last = near(x, last)));
}

/**
 * A layer of lines through `all` readings. The `measured` ones are small dots on them, and the
 * `current` ones are large. Those for which `isLater` holds are faint. `colour` is the lines'.
 */
export function trackLayer(map, scale, options) {
  const { all, measured = all, current = [], isLater, colour = "muted" } = options;
  const routes = routesOf(all);
  const moving = new Set(routes.map(([first]) => placeOf(first)));
  const marks = measured.filter((one) => one.value !== null && moving.has(placeOf(one)));
  const radius = clamp(60 / Math.sqrt(marks.length), 1.5, 4);
  const [large, small] = [dots(map, current, scale), dots(map, marks, scale)];

  function drawRoute(context, view, route) {
    const longitudes = unbroken(route);
    context.beginPath();
    for (const turn of view.turns(...range(longitudes))) {
      context.moveTo(view.x(longitudes[0] + turn), view.y(route[0].y));
      route.forEach(({ y }, i) => context.lineTo(view.x(longitudes[i] + turn), view.y(y)));
    }
    context.stroke();
  }

  function drawMark(context, view, mark) {
    context.fillStyle = css(scale.colour(mark.value));
    context.globalAlpha = isLater?.(mark) ? LATER_OPACITY : 1;
    for (const turn of view.turns(mark.x, mark.x)) {
      context.beginPath();
      context.arc(view.x(mark.x + turn), view.y(mark.y), radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  return {
    at: (latlng) => large.at(latlng) ?? small.at(latlng),
    painter(context, view, paint) {
      Object.assign(context, { strokeStyle: paint.colour(colour), lineJoin: "round" });
      context.lineWidth = routes.length > 20 ? 0.6 : 1.5;
      for (const route of routes) drawRoute(context, view, route);
      for (const mark of marks) drawMark(context, view, mark);
      context.globalAlpha = 1;
      large.painter(context, view, paint);
    },
  };
}

/** Takes the place of a Backdrop where locations move. */
export class TrackBackdrop {
  #held = {};

  /** It asks `url` with `query` for the values of about `count` locations. */
  constructor(map, { stage, legend }, pickers, { url, query, count }) {
    Object.assign(this, { map, legend, pickers, url, query, count });
    this.paint = new Paint(map, "dots");
    this.loader = new Loader(stage, (message) => this.#refuse(message));
  }

  refresh() {
    return this.loader.run(async (get) => {
      const { parameter, layer } = this.pickers;
      const query = { ...this.query, "parameter-name": parameter.name, datetime: this.#period() };
      const urlOf = (further) => address(this.url, { ...query, ...further, f: "CoverageJSON" });
      const read = async (url) => readings(await get(url), parameter.name, { moves: true });
      const aggregate = layer ? layerStep(parameter)[0] : undefined;
      const url = urlOf({ ...this.pickers.selection("t"), aggregate });
      if (url !== this.#held.url) {
        const found = await read(url);
        // A track also runs through the profiles that lack the chosen level.
        const levelled = this.pickers.varying.includes("z");
        const all = levelled ? await read(urlOf({ aggregate: "z:count" })) : found;
        const values = found.map(({ value }) => value);
        this.#held = { url, all, found, parameter, scale: colourScale(parameter, values) };
      }
      this.#draw();
    });
  }

  /** The block of steps that holds the chosen one, so that most steps need no new request. */
  #period() {
    const { steps, step } = this.pickers;
    if (!steps) return undefined;
    const most = steps.counted ? Infinity : UNCOUNTED_SLOTS;
    const size = clamp(Math.floor(VALUES / this.count), 2, most);
    if (size >= steps.length) return undefined;
    const last = steps.length - 1 - size * Math.floor((steps.length - 1 - step) / size);
    return steps.query(last - size + 1, last);
  }

  #draw() {
    const { all, found, parameter, scale } = this.#held;
    const { steps, step, layer } = this.pickers;
    let [current, isLater] = [found, null];
    if (steps?.length > 1) {
      const seconds = (time) => steps.calendar.parse(time);
      const [start, end = start] = steps.query(step).split("/").map(seconds);
      for (const reading of found) reading.seconds ??= seconds(reading.t ?? "");
      current = found.filter((reading) => reading.seconds >= start && reading.seconds <= end);
      isLater = (reading) => reading.seconds > end;
    }
    Object.assign(this, { parameter, scale, readings: all });
    const shown = { all, measured: found, current: latest(current), isLater };
    this.layer = trackLayer(this.map, scale, shown);
    this.paint.set(this.layer.painter);

    const times = all.flatMap(({ t }) => t ?? []).sort();
    const notes = [];
    if (times.length) {
      notes.push(text("tracks", { from: formatTime(times[0]), to: formatTime(times.at(-1)) }));
    }
    if (layer) notes.push(layerStep(parameter)[1]);
    const legend = [scale.legend(), html("p", { class: "muted" }, notes.join(" · "))];
    show(this.legend, found.length ? legend : html("p", { class: "alert" }, text("nothing")));
    this.onDraw?.();
  }

  #refuse(message) {
    Object.assign(this, { layer: null, scale: null, readings: [] });
    this.paint.set(null);
    show(this.legend, html("p", { class: "alert", role: "alert" }, message));
    this.onDraw?.();
  }
}
