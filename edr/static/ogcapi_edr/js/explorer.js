// The collection's page: a map of its data, and the answer for a shape drawn on it.

import { colourScale } from "../../ogcapi/js/colours.js";
import { parts as partsOf, readJson } from "../../ogcapi/js/dom.js";
import { near } from "../../ogcapi/js/format.js";
import { boundsOf, createMap, dot, roomy, unwrapped } from "../../ogcapi/js/map.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { Pickers } from "../../ogcapi/js/pickers.js";
import { followState, navigateBy, readState, writeState } from "../../ogcapi/js/state.js";
import { bboxText, followPointer, setViewText, viewText } from "../../ogcapi/js/view.js";
import { Backdrop } from "./backdrop.js";
import { latest } from "./coverage.js";
import { describe, layerOf } from "./layers.js";
import { Outcome } from "./outcome.js";
import { Places } from "./places.js";
import { latlng, outline, shapeFromState, shapeState, shapeTitle } from "./shapes.js";
import { Tools } from "./tools.js";
import { TrackBackdrop, trackLayer } from "./tracks.js";

const settings = readJson("settings");
const parts = partsOf(document.getElementById("explorer"));
const box = settings.stations ? roomy(settings.bbox) : (settings.focus ?? settings.bbox);
const map = createMap(document.getElementById("map"), box);
const drawn = L.layerGroup().addTo(map);
const highlight = new Paint(map, "result");
const places = new Places(map);
let shape = null;
/** The map's middle and zoom, once the visitor has moved it. */
let view;

const pickers = new Pickers(parts.pickers, settings, (changed) => {
  backdrop.refresh({ steady: changed === "t" });
  outcome.ask(shape);
  save({ step: changed === "unit" });
});
const backdrop = settings.platforms
  ? new TrackBackdrop(map, parts, pickers, {
      url: settings.queries.cube.url,
      query: { bbox: bboxText(unwrapped(settings.bbox)) },
      count: settings.platforms,
    })
  : new Backdrop(map, parts, settings, pickers);
const outcome = new Outcome(parts, settings, pickers, {
  places,
  onChange: (options) => setShape(shape, options),
  onLoad: showOutcome,
});
const tools = new Tools(map, parts, {
  onStart: () => shape && setShape(null),
  cell: settings.cell,
  cellAt: (place) => backdrop.layer?.at(place),
  onShape(made) {
    const place = made.query === "position" && latlng(made.points[0]);
    const named = place && (onTrack(place) ?? placeAt(place));
    pick(named ? places.shape(named.source.id) : made);
  },
});

function onTrack(place) {
  return settings.platforms ? backdrop.layer?.at(place) : undefined;
}

/** The station near a click. On a grid, a named place counts only if it is in the clicked cell. */
function placeAt(place) {
  const named = places.layer.at(place);
  if (!named || settings.stations) return named;
  const [own, cell] = [L.latLng(named.y, near(named.x, place.lng)), backdrop.layer?.at(place)];
  return cell && backdrop.layer.at(own) === cell ? named : undefined;
}

function save({ step = false } = {}) {
  writeState({ ...pickers.state, ...shapeState(shape), ...outcome.state, view }, { step });
}

function drawShape() {
  drawn.clearLayers();
  if (places.list) places.list.value = shape?.id ?? "";
  if (!shape) return;
  parts.heading.textContent = shape.id ? places.label(shape.id) : shapeTitle(shape);
  if (!shape.id) return drawn.addLayer(outline(shape));
  const style = { className: "ogc-drawn", interactive: false };
  const coordsToLatLng = ([x, y]) => L.latLng(y, near(x, map.getCenter().lng));
  const pointToLayer = (_, place) =>
    dot(place, "ogc-drawn ring", { radius: 10, interactive: false });
  drawn.addLayer(L.geoJSON(places.features.get(shape.id), { style, coordsToLatLng, pointToLayer }));
}

function setShape(next, { step = false } = {}) {
  shape = next;
  drawShape();
  save({ step });
  return outcome.ask(shape);
}

async function pick(next) {
  if (next.query !== shape?.query) delete outcome.state.along;
  await setShape(next, { step: true });
  // On a phone the answer is below the map.
  parts.result.firstElementChild?.scrollIntoView({ block: "nearest" });
}

/** The cells of a region stand out, and the rest of the map fades. */
function showOutcome() {
  if (outcome.pending) return;
  const region = shape && !["position", "trajectory"].includes(shape.query) && !outcome.along;
  const found = region && outcome.readings?.length > 1 ? latest(outcome.readings) : [];
  // The map may still be in another parameter or unit. Its next drawing comes here again.
  const { name, unit } = backdrop.parameter ?? {};
  const same = name === pickers.parameter.name && unit === pickers.parameter.unit;
  const scale = (same && backdrop.scale) || colourScale(pickers.parameter, []);
  highlight.set(found.length && scale === backdrop.scale ? layerOf(map, found, scale).painter : null);
  const followed = followedTrack();
  if (followed) highlight.set(followed.painter);
  backdrop.paint.canvas.classList.toggle("faded", found.length > 0);
  outcome.show(scale);
}

/** The chosen platform's track is drawn again, in the colour of what the visitor draws. */
function followedTrack() {
  if (!settings.platforms || !shape?.id || !backdrop.scale) return null;
  const all = backdrop.readings.filter(({ source }) => source.id === shape.id);
  return all.length ? trackLayer(map, backdrop.scale, { all, measured: [], colour: "drawn" }) : null;
}

backdrop.onDraw = () => (!outcome.along || settings.platforms) && showOutcome();
followPointer(map, parts.readout, (place) => {
  if (onTrack(place)) return describe(onTrack(place), backdrop.parameter);
  const [named, reading] = [placeAt(place), backdrop.layer?.at(place)];
  if (!named) return describe(reading, backdrop.parameter);
  const own = !settings.stations || reading?.source.id === named.source.id;
  return describe({ ...named, value: own ? reading?.value : undefined }, backdrop.parameter);
});

parts.clear.addEventListener("click", () => {
  setShape(null, { step: true });
  map.getContainer().focus({ preventScroll: true });
});
navigateBy(parts.instance, () => location.hash);
parts.width.addEventListener("change", ({ target }) => {
  if (!(target.valueAsNumber > 0)) target.value = target.defaultValue;
  if (shape?.query === "corridor") setShape({ ...shape, km: target.valueAsNumber });
});
parts.typed.addEventListener("submit", (event) => {
  event.preventDefault();
  const { longitude, latitude } = event.target.elements;
  const point = [near(longitude.valueAsNumber, map.getCenter().lng), latitude.valueAsNumber];
  map.panInside(latlng(point), { padding: [40, 40], animate: false });
  pick({ query: "position", points: [point] });
  map.getContainer().focus({ preventScroll: true });
});

const extent = boundsOf(settings.bbox);
const height = extent.getSouthWest().distanceTo(extent.getNorthWest()) / 1000;
parts.width.defaultValue = Number((height / 10 || 10).toPrecision(1));

const choose = (id) => (id ? pick(places.shape(id)) : setShape(null));
const listing = places.load(settings.queries.locations.url, parts.places, choose);
// A shape in the address may be a named place, or hold stations.
if (readState().id || (settings.stations && readState().query)) {
  parts.panel.ariaBusy = true;
  await listing;
}

followState((state) => {
  pickers.restore(state);
  outcome.restore(state);
  shape = state.id ? places.shape(state.id) : shapeFromState(state);
  if (shape?.query === "corridor") parts.width.value = shape.km;
  view = setViewText(map, state.view) ? state.view : undefined;
  tools.choose(shape?.points ? shape.query : "position");
  drawShape();
  backdrop.refresh();
  outcome.ask(shape);
});

map.on("moveend", () => {
  view = viewText(map);
  if (!settings.stations) backdrop.refresh();
  save();
});
