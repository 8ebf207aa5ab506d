// Maps, for the element that the `map` template tag writes. Leaflet is the global `L`.

import { addBasemap } from "./basemap.js";
import { html } from "./dom.js";
import { clamp, near } from "./format.js";

const WORLD = [-180, -90, 180, 90];
const DOUBLE_CLICK_MS = 300;

/** West, south, east and north, with east past 180 if the box crosses the antimeridian. */
export function unwrapped(bbox) {
  const [west, south, east, north] = bbox.length === 6 ? [0, 1, 3, 4].map((i) => bbox[i]) : bbox;
  return [west, south, east < west ? east + 360 : east, north];
}

export function boundsOf(bbox) {
  const [west, south, east, north] = unwrapped(bbox);
  return L.latLngBounds([south, west], [north, east]);
}

/** Unlike Web Mercator it reaches the poles. Shapes are true at the given latitude. */
function equirectangular(latitude) {
  const squeeze = Math.cos((clamp(latitude, -65, 65) * Math.PI) / 180);
  const transformation = new L.Transformation(squeeze / 180, 1, -1 / 180, 0.5);
  return L.extend({}, L.CRS.EPSG4326, { transformation });
}

/** With some land around a small box, which says where in the world it is. */
export function roomy(bbox) {
  const box = unwrapped(bbox);
  const size = Math.max(box[2] - box[0], box[3] - box[1]);
  const margin = size > 180 ? 0 : Math.max(size * 0.05, 0.6 - size / 2);
  return box.map((edge, i) => edge + (i < 2 ? -margin : margin));
}

/** Show a box. One that is a point gets some surroundings. */
export function fit(map, bbox) {
  const bounds = boundsOf(bbox);
  const point = bounds.getSouthWest().equals(bounds.getNorthEast());
  const margin = bounds.getEast() - bounds.getWest() > 300 ? 0 : 24;
  map.fitBounds(bounds, { padding: [margin, margin], maxZoom: point ? 6 : 17, animate: false });
  // Show more of the world rather than the space beyond a pole.
  const [top, bottom] = [90, -90].map((y) => map.latLngToContainerPoint([y, 0]).y);
  const spare = map.getSize().y - bottom;
  const shift = top + spare > 0 ? (top - spare) / 2 : Math.max(top, 0) - Math.max(spare, 0);
  if (shift) map.panBy([0, shift], { animate: false });
}

export function createMap(element, bbox = null) {
  const { tileUrl, attribution, coastline, fineCoastline, zoomIn, zoomOut } = element.dataset;
  const [west, south, east, north] = unwrapped(bbox ?? WORLD);
  const map = L.map(element, {
    crs: tileUrl ? L.CRS.EPSG3857 : equirectangular(east - west > 180 ? 0 : (south + north) / 2),
    maxZoom: 18,
    minZoom: -1,
    zoomSnap: tileUrl ? 1 : 0,
    zoomAnimation: false,
    zoomControl: false,
    // The wheel scrolls the page until the map has been chosen.
    scrollWheelZoom: false,
  });
  element.addEventListener("pointerdown", () => element.classList.add("pointed"));
  element.addEventListener("keyup", () => element.classList.remove("pointed"));
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  L.control.zoom({ zoomInTitle: zoomIn, zoomOutTitle: zoomOut }).addTo(map);
  map.attributionControl.setPrefix(false).addAttribution(attribution);
  fit(map, bbox ?? WORLD);
  if (tileUrl) L.tileLayer(tileUrl, { minZoom: -1, minNativeZoom: 0 }).addTo(map);
  else addBasemap(map, coastline, fineCoastline);
  new ResizeObserver(() => map.invalidateSize()).observe(element);
  return map;
}

/** Call `handler(latlng)` on a click, and on Enter for the middle of the map. */
export function onPick(map, handler) {
  const element = map.getContainer();
  const pick = ({ lat, lng }) => Math.abs(lat) <= 90 && handler(L.latLng(lat, lng));
  element.classList.add("picking");
  element.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target === element) pick(map.getCenter());
  });
  const waiting = new Set();
  const forget = (timer) => {
    clearTimeout(timer);
    waiting.delete(timer);
    element.ariaBusy = waiting.size > 0;
  };
  map.on("click", ({ latlng }) => {
    if (!map.doubleClickZoom.enabled()) return pick(latlng);
    // It may yet be the first half of a double click, which only zooms.
    const timer = setTimeout(() => {
      pick(latlng);
      forget(timer);
    }, DOUBLE_CLICK_MS);
    waiting.add(timer);
    element.ariaBusy = true;
  });
  map.on("dblclick", () => waiting.forEach(forget));
}

export function dot(latlng, className, options = {}) {
  return L.circleMarker(latlng, { radius: 6, className: `${className} dot`, ...options });
}

/** Leaflet reads a string as HTML, so a label goes in as an element. */
export function label(layer, content) {
  return layer.bindTooltip(() => html("span", {}, content), { sticky: true, direction: "top" });
}

/** Call `visit` with each list of positions in a GeoJSON geometry. */
export function eachPart(geometry, visit) {
  const walk = (list) => (typeof list[0]?.[0] === "number" ? visit(list) : list.forEach(walk));
  if (geometry.geometries) geometry.geometries.forEach((part) => eachPart(part, visit));
  else walk(geometry.type === "Point" ? [geometry.coordinates] : geometry.coordinates);
}

/** The narrowest box around geometries. Their parts move by whole turns to lie within it. */
export function gather(geometries) {
  const lists = [];
  for (const geometry of geometries) eachPart(geometry, (list) => lists.push(list));
  if (!lists.length) return null;
  const middles = lists.map((list) => list.reduce((sum, [x]) => sum + x, 0) / list.length);
  const around = (centre) => {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    const turns = middles.map((middle) => near(middle, centre) - middle);
    lists.forEach((list, i) => {
      for (const [x, y] of list) {
        [box[0], box[2]] = [Math.min(box[0], x + turns[i]), Math.max(box[2], x + turns[i])];
        [box[1], box[3]] = [Math.min(box[1], y), Math.max(box[3], y)];
      }
    });
    return { box, turns, width: box[2] - box[0] };
  };
  const [usual, pacific] = [around(0), around(180)];
  const { box, turns } = pacific.width < Math.min(usual.width - 1, 270) ? pacific : usual;
  lists.forEach((list, i) => list.forEach((position) => (position[0] += turns[i])));
  return box;
}
