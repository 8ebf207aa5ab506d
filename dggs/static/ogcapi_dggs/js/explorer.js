// A grid's page: the zones in view at one level, coloured by value. A click goes down a level.

import { colourScale, formatValue } from "../../ogcapi/js/colours.js";
import { html, parts as partsOf, readJson, show, text } from "../../ogcapi/js/dom.js";
import { clamp, formatNumber, formatPlace, near } from "../../ogcapi/js/format.js";
import { address, Loader } from "../../ogcapi/js/http.js";
import { createMap, fit, onPick, roomy } from "../../ogcapi/js/map.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { Pickers } from "../../ogcapi/js/pickers.js";
import { requestBox } from "../../ogcapi/js/request.js";
import { encode, followState, navigateBy, writeState } from "../../ogcapi/js/state.js";
import { figures } from "../../ogcapi/js/summary.js";
import { bboxText, followPointer, setViewText, viewText } from "../../ogcapi/js/view.js";
import { Threshold } from "./threshold.js";
import { outlinePainter, zoneAt, zonePainter } from "./zones.js";

/** About how wide a zone is drawn. */
const PIXELS = 26;
const METRES_PER_DEGREE = 111_195;

const settings = readJson("settings");
const { areas, url: zonesUrl } = settings;
const parts = partsOf(document.getElementById("explorer"));
const map = createMap(document.getElementById("map"), roomy(settings.focus ?? settings.bbox));
const [paint, outline] = [new Paint(map, "data"), new Paint(map, "result")];
const request = requestBox(parts);
const alert = (element) => (message) =>
  show(element, html("p", { class: "alert", role: "alert" }, message));
const mapLoader = new Loader(parts.stage, (message) => {
  features = [];
  paint.set(null);
  if (threshold) threshold.report();
  alert(parts.legend)(message);
});
const zoneLoader = new Loader(parts.panel, (message) => {
  parts.offers.hidden = true;
  alert(parts.result)(message);
});
const pickers =
  settings.parameters.length > 0 &&
  new Pickers(parts.pickers, settings, (changed) => {
    threshold.follow(pickers.parameter);
    paintZones({ steady: changed === "t" });
    describe();
    save({ step: changed === "unit" });
  });
const threshold =
  pickers &&
  new Threshold(parts, () => {
    paintZones({ steady: true });
    save({ step: true });
  });
const choices = () => ({ ...pickers.state, ...threshold.state });
const first = viewText(map);
let [features, scale, level, zoneId, zoom] = [[], null, 0, undefined, null];

/** The parameter, in its unit, whose values the `features` have. */
let drawn = null;

const zoneUrl = (id) => `${zonesUrl}/${encodeURIComponent(id)}`;
const valueOf = (feature, parameter = pickers.parameter) =>
  feature?.properties[parameter?.name] ?? null;
const squareKm = (metres) => formatNumber(metres / 1e6, 3);
const related = (zone, rel) => zone.links.filter((link) => link.rel.includes(`zone-${rel}`));

/** The zoom at which a level's zones are the right size. */
function zoomFor(wanted) {
  const latitude = clamp(map.getCenter().lat, -60, 60);
  const [south, north] = [-0.5, 0.5].map((step) => map.project([latitude + step, 0], 0).y);
  return Math.log2((PIXELS * METRES_PER_DEGREE) / Math.sqrt(areas[wanted]) / (south - north));
}

function levelInView() {
  const misses = areas.map((_, candidate) => Math.abs(zoomFor(candidate) - map.getZoom()));
  return misses.indexOf(Math.min(...misses));
}

function selection() {
  if (!pickers) return {};
  const { datetime, ...others } = pickers.selection();
  // Otherwise `units` can only be a custom dimension.
  const units = pickers.parameter.storedUnit && others.units;
  if (units) delete others.units;
  const slice = ([name, value]) => `${name}(${Number.isNaN(+value) ? `"${value}"` : value})`;
  const subset = Object.entries(others).map(slice).join();
  return { properties: pickers.parameter.name, datetime, subset, units };
}

/** A zone's value is a mean over time too, where a step is a slot that may hold several readings. */
const pooling = () =>
  pickers.steps?.exact === false &&
  html("p", { class: "muted" }, text("pooled", { times: pickers.steps.label(pickers.step) }));

function save({ step = false } = {}) {
  writeState({ ...choices(), zone: zoneId, level, view: viewText(map) }, { step });
}

function paintZones({ steady = false } = {}) {
  parts.level.textContent = text("level", { level, area: squareKm(areas[level]) });
  parts.up.disabled = level === 0;
  const seen = map.getBounds();
  const [south, north] = [seen.getSouth(), seen.getNorth()].map((y) => clamp(y, -90, 90));
  const bbox = bboxText([seen.getWest(), south, seen.getEast(), north]);
  const query = { "zone-level": level, "compact-zones": false, bbox, limit: 10_000 };
  mapLoader.run(async (get) => {
    const { filter } = threshold;
    const ask = (further) => get(address(zonesUrl, { ...query, ...selection(), ...further }));
    const [all, passing] = await Promise.all([ask({ f: "geojson" }), filter && ask({ filter })]);
    const passes = new Set(passing?.zones);
    features = all.features;
    const same = drawn?.name === pickers.parameter?.name && drawn?.unit === pickers.parameter?.unit;
    drawn = pickers.parameter;
    const values = features.map((feature) => valueOf(feature));
    scale = pickers && colourScale(drawn, values, steady && same ? scale : null);
    const colourOf = (feature) =>
      valueOf(feature, drawn) === null || (filter && !passes.has(feature.properties.zoneID))
        ? null
        : scale.colour(valueOf(feature, drawn));
    paint.set(zonePainter(features, colourOf));
    show(parts.legend, scale && scale.legend(), pooling());
    const everywhere = { ...query, bbox: null, ...selection(), filter, f: "html" };
    if (threshold) threshold.report(passing?.zones.length, address(zonesUrl, everywhere));
  });
}

/** Show a level around a place, with one zone chosen. */
function go(wanted, centre, id, { step = true } = {}) {
  [level, zoneId] = [clamp(wanted, 0, areas.length - 1), id];
  zoom = null;
  const whole = map.getBoundsZoom([
    [-1, -180],
    [1, 180],
  ]);
  if (zoomFor(level) > whole) map.setView(centre, zoomFor(level), { animate: false });
  else fit(map, [centre.lng - 180, -90, centre.lng + 180, 90]);
  zoom = map.getZoom();
  paintZones();
  describe();
  save({ step });
}

function enter({ id, level: own, centroid: [x, y] }, options) {
  go(own + 1, L.latLng(y, near(x, map.getCenter().lng)), id, options);
}

/** The chosen zone's description, once it has arrived. */
let chosen = null;

/** With `centre`, the map goes to the zone. */
function describe({ centre = false } = {}) {
  [parts.invitation.hidden, parts.result.hidden] = [Boolean(zoneId), !zoneId];
  const url = zoneId && zoneUrl(zoneId);
  request(pickers && url && `${url}/data`, { ...selection(), f: "json" }, settings.formats);
  if (!zoneId) {
    zoneLoader.cancel();
    return outline.set(null);
  }
  zoneLoader.run(async (get) => {
    if (chosen?.id !== zoneId) chosen = await get(address(url, { ...selection(), f: "json" }));
    if (centre) return enter(chosen, { step: false });
    outline.set(outlinePainter(chosen));
    const own = { "parent-zone": zoneId, "zone-level": chosen.level, ...selection(), f: "geojson" };
    const found = pickers ? (await get(address(zonesUrl, own))).features : [];
    const child = ({ title }) =>
      html("li", {}, html("a", { href: `#${encode({ ...choices(), zone: title })}` }, title));
    parts.offers.hidden = false;
    const page = address(url, selection());
    const children = related(chosen, "child").map(child);
    show(
      parts.result,
      html("h2", {}, html("a", { href: page }, text("zone", { id: zoneId }))),
      pickers && html("p", { class: "figure" }, formatValue(pickers.parameter, valueOf(found[0]))),
      pickers.parameter?.measurement && html("p", { class: "muted" }, pickers.parameter.measurement),
      pooling(),
      figures([
        [text("zone-level"), chosen.level],
        [text("zone-area"), `${squareKm(chosen.areaMetersSquare)} km²`],
        [text("zone-centre"), formatPlace(...chosen.centroid)],
      ]),
      children.length > 0 && html("p", { class: "muted small" }, text("zone-children")),
      html("ul", { class: "tags zones" }, children),
    );
  });
}

onPick(map, (place) => {
  // Until the new level has arrived, the zones on the map are still the old one's.
  const feature = zoneAt(features, place);
  if (feature) go(feature.properties.level + 1, place, feature.properties.zoneID);
});
map.doubleClickZoom.disable();
parts.up.addEventListener("click", () => {
  const inside = chosen && chosen.id === zoneId && chosen.level === level - 1;
  go(level - 1, map.getCenter(), inside ? related(chosen, "parent")[0]?.title : undefined);
});
followPointer(map, parts.readout, (place) => {
  const feature = zoneAt(features, place);
  const value = pickers && feature && formatValue(drawn, valueOf(feature, drawn));
  return [feature?.properties.zoneID, value];
});
for (const chooser of [parts.grid, parts.instance]) {
  navigateBy(chooser, () => `#${encode({ ...choices(), view: viewText(map) })}`);
}
navigateBy(parts.collection, () => "");

map.on("moveend", () => {
  // While `zoom` is null the script itself is moving the map.
  if (zoom === null) return;
  if (zoom !== map.getZoom()) [level, zoom] = [levelInView(), map.getZoom()];
  paintZones();
  save();
});

followState((state) => {
  zoom = null;
  const placed = setViewText(map, state.view);
  if (!placed && !state.zone) setViewText(map, first);
  level = placed && /^\d+$/.test(state.level) ? Number(state.level) : levelInView();
  [level, zoom, zoneId] = [Math.min(level, areas.length - 1), map.getZoom(), state.zone];
  if (pickers) {
    pickers.restore(state);
    threshold.restore(state, pickers.parameter);
  }
  paintZones();
  describe({ centre: !placed });
});
