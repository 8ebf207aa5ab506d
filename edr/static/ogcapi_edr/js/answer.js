// A query's own page: its whole answer as a map and a chart.

import { colourScale } from "../../ogcapi/js/colours.js";
import { html, parts as partsOf, readJson, show } from "../../ogcapi/js/dom.js";
import { Loader } from "../../ogcapi/js/http.js";
import { createMap, gather, roomy } from "../../ogcapi/js/map.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { Pickers } from "../../ogcapi/js/pickers.js";
import { followState, writeState } from "../../ogcapi/js/state.js";
import { followPointer } from "../../ogcapi/js/view.js";
import { coordinate, distinctValues, inDegrees, latest, placeOf, readings } from "./coverage.js";
import { describe, layerOf } from "./layers.js";
import { answered } from "./parameters.js";
import { LINES, placeName, present } from "./results.js";
import { trackLayer } from "./tracks.js";

const settings = readJson("settings");
const parts = partsOf(document.getElementById("answer"));
const line = settings.query === "trajectory";
const moves = settings.platforms > 0;

/** A parameter with its readings, the axis to chart, and the axes that are left to choose on. */
function study(parameter, answer) {
  const all = readings(answer, parameter.name, { moves });
  const few = new Set(all.map(placeOf)).size <= LINES;
  const first = all.filter((reading) => placeOf(reading) === placeOf(all[0]));
  const axes = {};
  // A cycle, such as the month, is a dimension of the answer alone.
  const added = Object.keys(all[0]?.source.dimensions ?? {}).map((name) => [name, {}]);
  for (const [name, axis] of Object.entries({ ...Object.fromEntries(added), ...settings.axes })) {
    const values = distinctValues(all, name);
    // Where a line's vertices have their own times or levels, there is nothing to choose.
    if (values.length < 2 || (line && distinctValues(first, name).length < values.length)) continue;
    if (name === "t") values.sort();
    axes[name] = { ...axis, values: values.map(String), count: values.length };
  }
  if (axes.t && !line) {
    // Stations with their own clocks are shown together, in even slots of time.
    const own = [...Map.groupBy(all, placeOf).values()].map((at) => distinctValues(at, "t").length);
    const count = own.reduce((most, length) => Math.max(most, length), 3);
    const { values } = axes.t;
    if (values.length >= 2 * count)
      axes.t = { ...axes.t, values: [values[0], values.at(-1)], count };
  }
  const along = few && !line ? ["t", "z", ...Object.keys(axes)].find((name) => axes[name]) : null;
  return { ...parameter, all, axes, along };
}

function mapOf(all) {
  const points = (moves ? all : latest(all)).map(({ x, y }) => ({ type: "Point", coordinates: [x, y] }));
  const box = gather(points);
  const gridded = points.length > 3 && all[0].source.type === "Grid";
  const map = createMap(document.getElementById("map"), gridded ? box : roomy(box));
  return { map, paint: new Paint(map, "data") };
}

function begin(answer) {
  const parameters = answered(answer, settings.parameters).map((one) => study(one, answer));
  const held = parameters.filter(({ all }) => all.length);
  // The map is in longitude and latitude, and an answer in another CRS is only charted.
  const placed = held.length > 0 && inDegrees(answer);
  parts.stage.hidden = !placed;
  if (!held.length) return;
  const { map, paint } = placed ? mapOf(held[0].all) : {};
  let layer;

  const pickers = new Pickers(parts.pickers, { parameters: held }, () => {
    writeState(pickers.state);
    draw();
  });
  const matching = (open) => {
    const fixed = pickers.varying.filter((name) => name !== open);
    const matches = (reading) => (name) =>
      name === "t" && !pickers.steps.exact
        ? pickers.steps.holds(pickers.step, reading.t)
        : String(coordinate(reading, name)) === pickers.at[name];
    return pickers.parameter.all.filter((reading) => fixed.every(matches(reading)));
  };
  function draw() {
    const { parameter } = pickers;
    const { along, all } = parameter;
    parameter.scale ??= colourScale(
      parameter,
      all.map(({ value }) => value),
    );
    const { scale } = parameter;
    const onPick = (...pick) => pickers.set(...pick);
    const view = { pickers, scale, along, line: line && placed, onPick };
    const found = matching(along);
    const single = placed && latest(found).length === 1;
    const heading = html("h2", {}, single ? placeName(found[0]) : parameter.label);
    const focused = document.activeElement.closest(".chart");
    show(parts.result, heading, present(found, view));
    if (focused) parts.result.querySelector(".chart svg")?.focus();
    if (!map) return;
    layer = moves
      ? trackLayer(map, scale, { all, measured: matching("t"), current: latest(matching()) })
      : layerOf(map, matching(), scale);
    paint.set(layer.painter);
    show(parts.legend, scale.legend());
  }
  followState((state) => {
    pickers.restore(state);
    draw();
  });
  if (map)
    followPointer(map, parts.readout, (place) => describe(layer.at(place), pickers.parameter));
}

const refuse = (message) => show(parts.result, html("p", { class: "alert" }, message));
new Loader(parts.panel, refuse).run(async (get) => begin(await get(settings.url)));
