// A location's map. Clicks write the geometry field, and the map shows whatever that holds.

import { readJson } from "../../ogcapi/js/dom.js";
import { near } from "../../ogcapi/js/format.js";
import { boundsOf, createMap, dot, gather, label, onPick } from "../../ogcapi/js/map.js";

const { bbox, others, own } = readJson("surroundings");
const [element, tools, field] = ["picker", "tools", "id_geometry"].map((id) =>
  document.getElementById(id),
);
const map = createMap(element, own ? gather([structuredClone(own)]) : bbox);
const round = (degrees) => Number(degrees.toFixed(5));

/** It is drawn in the turn of the world that is in view. */
function layerOf(geometry, className) {
  const first = [geometry.coordinates].flat(3)[0];
  const turn = near(first, map.getCenter().lng) - first;
  return L.geoJSON(geometry, {
    style: geometry.type === "Point" ? undefined : { className },
    coordsToLatLng: ([x, y]) => L.latLng(y, x + turn),
    pointToLayer: (_, latlng) => dot(latlng, className),
  });
}

if (bbox) L.rectangle(boundsOf(bbox), { className: "ogc-shape broad", interactive: false }).addTo(map);
for (const other of others) label(layerOf(other.geometry, "ogc-shape"), other.label).addTo(map);

const drawn = L.layerGroup().addTo(map);
let corners = [];

function draw(geometry) {
  drawn.clearLayers();
  for (const corner of corners) drawn.addLayer(dot(corner, "ogc-drawn", { radius: 4 }));
  if (geometry) drawn.addLayer(layerOf(geometry, "ogc-drawn"));
}

function drawField() {
  const words = field.value.trim().split(/,?\s+|\s*;\s*/);
  const pair = (words.length === 1 ? words[0].split(",") : words).map((n) => +n.replace(",", "."));
  const typed = pair.length === 2 && pair.every(Number.isFinite);
  try {
    draw(typed ? { type: "Point", coordinates: pair } : JSON.parse(field.value));
  } catch {
    // Half-typed text draws nothing. The server explains it, if it is sent.
    draw(null);
  }
}

/** A polygon that crosses the antimeridian runs past 180. */
function geometryOf(type) {
  if (corners.length < (type === "Point" ? 1 : 3)) return null;
  const west = Math.min(...corners.map(({ lng }) => lng));
  const turn = near(west, 0) - west;
  const ring = corners.map(({ lng, lat }) => [round(lng + turn), round(lat)]);
  return { type, coordinates: type === "Point" ? ring[0] : [[...ring, ring[0]]] };
}

if (field) {
  const type = () => tools.querySelector(":checked").value;
  let before = field.value;
  const write = () => {
    const geometry = geometryOf(type());
    field.value = geometry ? JSON.stringify(geometry) : corners.length ? "" : before;
    drawField();
  };
  const set = (next) => {
    corners = next;
    write();
  };
  map.doubleClickZoom.disable();
  onPick(map, (latlng) => set(type() === "Point" ? [latlng] : [...corners, latlng]));
  document.getElementById("undo").addEventListener("click", () => set(corners.slice(0, -1)));
  tools.addEventListener("change", () => set([]));
  field.addEventListener("input", () => {
    [corners, before] = [[], field.value];
    drawField();
  });
  tools.hidden = false;
  drawField();
} else {
  draw(own);
}
